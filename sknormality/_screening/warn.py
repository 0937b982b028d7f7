"""Warn about the columns that need attention."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from sknormality._screening.measure import Measurements, explain_status
from sknormality._screening.procedure import Procedure
from sknormality._tables.frame import FrameTable
from sknormality._tables.numbers import NOT_NUMBERS
from sknormality._tables.table import Table
from sknormality._tables.ties import is_rounded
from sknormality.exceptions import TiesWarning, UntestableColumnWarning

_MAX_NAMED = 10


def warn_about_columns(
    procedure: Procedure,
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
                found.status[j], found.problems[j], procedure.statistic.min_samples
            )
            where = "" if found.status[j] == "non_numeric" else label
            untestable[reason][f"{table.names[j]!r}{where}"] = None
        is_felt = (
            found.n_samples * found.steps**2 > procedure.statistic.rounding_tolerance
        )
        for j in np.flatnonzero(is_felt & is_rounded(found.steps, found.n_samples)):
            rounded[repr(table.names[j])] = None

    if untestable:
        listed = "; ".join(
            f"{list_some(list(names))} ({why})" for why, names in untestable.items()
        )
        warnings.warn(
            f"Some columns were not tested: {listed}.",
            UntestableColumnWarning,
            stacklevel=stacklevel,
        )
    if rounded and procedure.ties == "keep":
        warnings.warn(
            "Rounding alone can make a test reject these columns: "
            f"{list_some(list(rounded))}. Pass ties='jitter' to test the values behind "
            "the rounding.",
            TiesWarning,
            stacklevel=stacklevel,
        )


def list_some(names: list[str]) -> str:
    more = len(names) - _MAX_NAMED
    return ", ".join(names[:_MAX_NAMED]) + (f" and {more:,} more" if more > 0 else "")
