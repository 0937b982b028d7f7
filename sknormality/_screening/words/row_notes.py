"""What a summary says of the rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.words.summary import check_feature_names, first_few


@dataclass(frozen=True)
class RowNotes:
    """What the p-values allow for, and the columns that follow their row order."""

    null: str = ""
    ordered: tuple[int, ...] = ()

    @classmethod
    def of(cls, procedure: Procedure, measured: Measurements, note: str) -> RowNotes:
        is_ordered = measured.follows_order & (procedure.dependence is None)
        null = procedure.rows.describe() if procedure.rows else ""
        return cls(
            "; ".join(filter(None, [note, null])),
            tuple(np.flatnonzero(is_ordered).tolist()),
        )

    def lines(self, own: np.ndarray, given: Sequence[str] | None) -> list[str]:
        """Word the notes, with the `given` names in place of the columns' `own`."""
        lines = [self.null] if self.null else []
        if self.ordered:
            names = own if given is None else check_feature_names(given, own.size)
            at = np.array(self.ordered)
            count = f"{at.size:,} columns follow" if at.size > 1 else "1 column follows"
            lines += [
                f"note: {count} the row order ({first_few(names, at)}); unless the "
                "rows are merely sorted, set dependence='serial' or 'groups'"
            ]
        return lines
