"""From measurements to p-values."""

from dataclasses import dataclass

import numpy as np

from sknormality._screening.judging.measurements import ByColumn, Measurements
from sknormality._screening.judging.multiplicity import adjust_pvalues
from sknormality._screening.judging.nulls import Calibrations, choose_nulls
from sknormality._screening.judging.procedure import Procedure
from sknormality._support.typing import BoolArray, FloatArray
from sknormality.calibration._distribution import significance


@dataclass
class Screening(ByColumn):
    """The results of one test, one entry per column.

    `log_bounds` are the log p-values, raised to their floor where extrapolated.
    `nulls` is empty unless the rows are linked, and each column has its own.
    """

    measured: Measurements
    statistics: FloatArray
    pvalues: FloatArray
    log_pvalues: FloatArray
    log_bounds: FloatArray
    extrapolated: BoolArray
    component_pvalues: FloatArray
    nulls: np.ndarray

    def pvalue_bounds(self, correction: str | None = None) -> FloatArray:
        """Return what each extrapolated p-value is known to be under; else NaN."""
        if not self.extrapolated.any():
            return np.full(self.pvalues.size, np.nan)
        adjusted = adjust_pvalues(np.exp(self.log_bounds), correction)
        return np.where(self.extrapolated, adjusted, np.nan)


def judge(
    procedure: Procedure,
    measured: Measurements,
    calibrations: Calibrations | None = None,
) -> Screening:
    """Turn measurements into p-values; by default, with one null for each size."""
    statistic, k = procedure.statistic, len(measured.status)
    statistics, pvalues, log_pvalues, log_bounds = np.full((4, k), np.nan)
    extrapolated = np.zeros(k, dtype=bool)
    component_pvalues = np.full((k, len(statistic.parts)), np.nan)
    has_own_nulls = procedure.rows or procedure.models or procedure.censoring
    nulls = np.full(k if has_own_nulls else 0, None)
    if calibrations is None:
        calibrations = choose_nulls(procedure, measured)
    for columns, calibration in calibrations:
        if nulls.size:
            nulls[columns] = calibration.null
        components = measured.components[columns]
        values = statistic.value(components, calibration.components)
        found = significance(calibration.null, values)
        statistics[columns], extrapolated[columns] = values, found.extrapolated
        pvalues[columns], log_pvalues[columns] = found.pvalue, found.log_pvalue
        log_bounds[columns] = np.maximum(found.log_pvalue, found.log_floor)
        for j, null in enumerate(calibration.components if statistic.parts else ()):
            component_pvalues[columns, j] = null.pvalue(components[:, j])
    return Screening(
        measured,
        statistics,
        pvalues,
        log_pvalues,
        log_bounds,
        extrapolated,
        component_pvalues,
        nulls,
    )
