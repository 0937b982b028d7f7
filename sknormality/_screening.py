"""Test every column of a table, and warn about those that need attention."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sknormality._columns import Measurements, explain_status, measure_table
from sknormality._numbers import NOT_NUMBERS
from sknormality._table import FrameTable, Table
from sknormality._ties import is_rounded
from sknormality._typing import BoolArray, FloatArray
from sknormality.calibration._engine import calibrate
from sknormality.exceptions import TiesWarning, UntestableColumnWarning

if TYPE_CHECKING:
    from sknormality._base import BaseNormalityTest

_MAX_NAMED = 10


@dataclass
class Screening:
    """The results of one test, one entry per column."""

    measured: Measurements
    statistics: FloatArray
    pvalues: FloatArray
    log_pvalues: FloatArray
    extrapolated: BoolArray
    component_pvalues: FloatArray


def screen(test: BaseNormalityTest, table: Table) -> Screening:
    """Test the columns of `table` with a working copy of a test."""
    return judge(test, measure_table(test, table))


def judge(test: BaseNormalityTest, measured: Measurements) -> Screening:
    """Turn measurements into p-values, with one calibration for each sample size."""
    statistics, pvalues, log_pvalues = np.full((3, len(measured.status)), np.nan)
    extrapolated = np.zeros(len(measured.status), dtype=bool)
    component_pvalues = np.full(measured.components.shape, np.nan)
    for n, columns in measured.testable_by_size():
        calibration = calibrate(test, n)
        components = measured.components[columns]
        statistics[columns] = test._statistic_from(components, calibration)
        pvalues[columns], log_pvalues[columns], extrapolated[columns] = (
            calibration.null._evaluate(statistics[columns])
        )
        for j, null in enumerate(calibration.components):
            component_pvalues[columns, j] = null.pvalue(components[:, j])
    return Screening(
        measured, statistics, pvalues, log_pvalues, extrapolated, component_pvalues
    )


def warn_about_columns(
    test: BaseNormalityTest,
    table: Table,
    groups: Sequence[tuple[str, Measurements]],
    stacklevel: int = 3,
) -> None:
    """Give at most one warning of each kind. A group's label follows its names."""
    untestable: dict[str, dict[str, None]] = defaultdict(dict)
    rounded: dict[str, None] = {}
    # Text and dates beside numbers are what a frame is for, and need no warning.
    expected = np.any([found.problems == NOT_NUMBERS for _, found in groups], axis=0)
    expected &= isinstance(table, FrameTable) and not expected.all()
    for label, found in groups:
        for j in np.flatnonzero((found.status != "ok") & ~expected):
            reason = explain_status(
                found.status[j], found.problems[j], test.min_samples
            )
            where = "" if found.status[j] == "non_numeric" else label
            untestable[reason][f"{table.names[j]!r}{where}"] = None
        is_felt = found.n_samples * found.steps**2 > test._rounding_tolerance
        for j in np.flatnonzero(is_felt & is_rounded(found.steps, found.n_samples)):
            rounded[repr(table.names[j])] = None

    if untestable:
        listed = "; ".join(
            f"{_some(list(names))} ({why})" for why, names in untestable.items()
        )
        warnings.warn(
            f"Some columns were not tested: {listed}.",
            UntestableColumnWarning,
            stacklevel=stacklevel,
        )
    if rounded and test.ties == "keep":
        warnings.warn(
            "Rounding alone can make a test reject these columns: "
            f"{_some(list(rounded))}. Pass ties='jitter' to test the values behind "
            "the rounding.",
            TiesWarning,
            stacklevel=stacklevel,
        )


def _some(names: list[str]) -> str:
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more:,} more" if more > 0 else "")
