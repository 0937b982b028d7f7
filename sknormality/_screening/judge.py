"""From measurements to p-values."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sknormality._screening.measure import Measurements, measure_table
from sknormality._screening.procedure import Procedure
from sknormality._support.typing import BoolArray, FloatArray
from sknormality._tables.table import Table
from sknormality.calibration._null import significance


@dataclass
class Screening:
    """The results of one test, one entry per column."""

    measured: Measurements
    statistics: FloatArray
    pvalues: FloatArray
    log_pvalues: FloatArray
    extrapolated: BoolArray
    component_pvalues: FloatArray


def screen(procedure: Procedure, table: Table) -> Screening:
    """Test the columns of `table`."""
    return judge(procedure, measure_table(procedure, table))


def judge(procedure: Procedure, measured: Measurements) -> Screening:
    """Turn measurements into p-values, with one calibration for each sample size."""
    statistics, pvalues, log_pvalues = np.full((3, len(measured.status)), np.nan)
    extrapolated = np.zeros(len(measured.status), dtype=bool)
    component_pvalues = np.full(measured.components.shape, np.nan)
    for n, columns in measured.testable_by_size():
        calibration = procedure.calibrate(n)
        components = measured.components[columns]
        statistics[columns] = procedure.statistic.value(
            components, calibration.components
        )
        pvalues[columns], log_pvalues[columns], extrapolated[columns] = significance(
            calibration.null, statistics[columns]
        )
        for j, null in enumerate(calibration.components):
            component_pvalues[columns, j] = null.pvalue(components[:, j])
    return Screening(
        measured, statistics, pvalues, log_pvalues, extrapolated, component_pvalues
    )
