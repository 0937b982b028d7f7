"""From measurements to p-values."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sknormality._screening.judging.measurements import ByColumn, Measurements
from sknormality._screening.judging.multiplicity import adjust_pvalues
from sknormality._screening.judging.procedure import Procedure
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.calibration._distribution import NullDistribution, significance
from sknormality.calibration._engine import calibrate_sizes
from sknormality.calibration._nulls.calibration import Calibration

#: Groups of columns, each with the calibration that judges it.
Calibrations = Iterable[tuple[IntArray, Calibration[NullDistribution]]]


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
    nulls = np.full(k if procedure.rows or procedure.models else 0, None)
    if procedure.models:
        measured.follows_order[:] = False  # such values are linked by construction
        calibrations = (
            (np.array([j]), replace(procedure, model=procedure.models[j]).calibrate(n))
            for n, columns in measured.by_size
            for j in columns
        )
    elif calibrations is None:
        calibrations = calibrate_sizes(
            statistic, procedure.model, measured.by_size, procedure.settings
        )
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
