"""From measurements to p-values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sknormality._screening.measure import measure_table
from sknormality._screening.measurements import Measurements
from sknormality._screening.multiplicity import adjust_pvalues
from sknormality._screening.procedure import Procedure
from sknormality._support.typing import BoolArray, FloatArray
from sknormality._tables.table import Table
from sknormality.calibration._engine import calibrate_sizes
from sknormality.calibration._null import significance


@dataclass
class Screening:
    """The results of one test, one entry per column.

    `log_bounds` are the log p-values, raised to their floor where extrapolated.
    """

    measured: Measurements
    statistics: FloatArray
    pvalues: FloatArray
    log_pvalues: FloatArray
    log_bounds: FloatArray
    extrapolated: BoolArray
    component_pvalues: FloatArray

    def pvalue_bounds(self, correction: str | None = None) -> FloatArray:
        """Return what each extrapolated p-value is known to be under; else NaN."""
        if not self.extrapolated.any():
            return np.full(self.pvalues.size, np.nan)
        adjusted = adjust_pvalues(np.exp(self.log_bounds), correction)
        return np.where(self.extrapolated, adjusted, np.nan)


def screen(
    procedure: Procedure, table: Table, steps: FloatArray | None = None
) -> Screening:
    """Test the columns of `table`."""
    return judge(procedure, measure_table(procedure, table, steps))


def judge(procedure: Procedure, measured: Measurements) -> Screening:
    """Turn measurements into p-values, with one calibration for each sample size."""
    statistic, k = procedure.statistic, len(measured.status)
    statistics, pvalues, log_pvalues, log_bounds = np.full((4, k), np.nan)
    extrapolated = np.zeros(k, dtype=bool)
    component_pvalues = np.full((k, len(statistic.parts)), np.nan)
    for columns, calibration in calibrate_sizes(
        statistic, procedure.model, measured.by_size, procedure.settings
    ):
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
    )
