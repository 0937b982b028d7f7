"""What a summary says of the rows, and of what was tested."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sknormality._input.containers.table import Table
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.samples.rows import IN_TIME
from sknormality._screening.words.summary import check_feature_names, first_few
from sknormality.calibration._nulls.tabulated import TabulatedNull


@dataclass(frozen=True)
class RowNotes:
    """What the p-values allow for, and the columns that a note names."""

    null: str = ""
    ordered: tuple[int, ...] = ()
    durations: tuple[int, ...] = ()
    why_no_verdicts: str = ""
    are_errors: bool = False
    are_grouped: bool = False
    advice: str = ""

    @classmethod
    def of(
        cls,
        procedure: Procedure,
        measured: Measurements,
        table: Table,
        note: str,
        nulls: Iterable[Any],
    ) -> RowNotes:
        is_ordered = measured.follows_order & (procedure.dependence not in IN_TIME)
        if procedure.diagnoses:  # that an index does is no news
            is_ordered &= ~measured.findings["is_index"]
        is_tabulated = any(isinstance(one, TabulatedNull) for one in nulls)
        null = procedure.rows.describe(is_tabulated) if procedure.rows else ""
        if measured.piles.any():
            null = "a censored column is judged by the law behind its limit"
        return cls(
            "; ".join(filter(None, [note, null])),
            tuple(np.flatnonzero(is_ordered).tolist()),
            tuple(table.durations()),
            procedure.why_no_verdicts if procedure.diagnoses else "",
            procedure.are_errors,
            procedure.dependence == "groups",
            procedure.advice,
        )

    def lines(self, own: np.ndarray, given: Sequence[str] | None) -> list[str]:
        """Word the notes, with the `given` names in place of the columns' `own`."""
        lines = self.null.splitlines()
        names = own if given is None else check_feature_names(given, own.size)
        if self.why_no_verdicts:
            lines += [f"the verdicts are unknown: {self.why_no_verdicts}"]
        if self.durations:
            lines += [
                f"to test durations ({first_few(names, np.array(self.durations))}), "
                "convert them, as with column.dt.total_seconds()"
            ]
        if self.ordered:
            at = np.array(self.ordered)
            count = f"{at.size:,} columns follow" if at.size > 1 else "1 column follows"
            where, remedy = "", "'serial' or 'groups'"
            if self.are_grouped:
                where, remedy = " within the groups", "'panel'"
            lines += [
                f"note: {count} the row order{where} ({first_few(names, at)}); unless "
                f"the rows are merely sorted, set dependence={remedy}"
            ]
        return lines
