"""Screen a table, whole or by class, and flag its non-normal columns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sknormality._input.containers.table import Loaded, SomeRows, Source
from sknormality._input.labels import Classes
from sknormality._screening.judging.by_class import combine_classes
from sknormality._screening.judging.columns import judge_columns, judge_piece
from sknormality._screening.judging.judge import Screening
from sknormality._screening.judging.measure import measure_table
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.multiplicity import adjust_pvalues
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.samples.unround import rounding_steps
from sknormality._support.typing import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Decision:
    """Which columns are flagged, and the screening of each class, if by class."""

    screening: Screening
    adjusted_pvalues: FloatArray
    flagged: BoolArray
    classes: list[tuple[Any, Screening]]
    #: Each column's least normal class, by its place in `classes`.
    worst: IntArray | None = None

    @property
    def groups(self) -> list[tuple[str, Measurements]]:
        """The measurements, with words that say which rows each is of."""
        by_class = [(f" in class {k!r}", found.measured) for k, found in self.classes]
        return by_class or [("", self.screening.measured)]


@dataclass(frozen=True)
class Rule:
    """A selector as a value: a procedure, and when its results flag a column."""

    procedure: Procedure
    alpha: float
    correction: str | None = None
    min_effect: float = 0.0

    def decide(self, table: Source, classes: Classes | None) -> Decision:
        parts, worst = [], None
        if classes is None:
            screening = judge_columns(self.procedure, table)
        else:
            parts = list(
                zip(classes.labels, self._by_class(table, classes), strict=True)
            )
            screening, worst = combine_classes(
                [found for _, found in parts], self.procedure.dependence is None
            )
        adjusted, flagged = self.flag(screening)
        if self.procedure.diagnoses:
            self._complete(screening.measured.findings, flagged, table)
        return Decision(screening, adjusted, flagged, parts, worst)

    def _by_class(self, table: Source, classes: Classes) -> list[Screening]:
        members = [
            np.flatnonzero(classes.codes == i) for i in range(len(classes.labels))
        ]
        thorough, rows = self._thorough(), self.procedure.rows
        procedures = [replace(thorough, rows=rows and rows.take(at)) for at in members]

        def screen_classes(piece: Loaded, columns: IntArray) -> list[Screening]:
            steps = rounding_steps(piece, columns)  # a small class cannot show them
            return [
                judge_piece(procedure, SomeRows(piece, at), columns, steps)
                for procedure, at in zip(procedures, members, strict=True)
            ]

        progress = "Testing classes" if self.procedure.settings.verbose else None
        pieces = table.map_loaded(screen_classes, np.arange(table.shape[1]), progress)
        return list(map(Screening.concatenate, zip(*pieces, strict=True)))

    def _complete(
        self, findings: np.ndarray, flagged: BoolArray, table: Source
    ) -> None:
        """Describe the flagged columns that at first looked too normal for that."""

        def describe(piece: Source, columns: IntArray) -> None:
            found = measure_table(self._thorough(), piece, columns=columns).findings
            for field in ("shape", "n_modes", "effects"):
                findings[field][columns] = found[field]

        if (left := np.flatnonzero(flagged & ~findings["is_complete"])).size:
            table.map_pieces(describe, left)

    def _thorough(self) -> Procedure:
        return replace(self.procedure.quiet(), diagnoses_all=True)

    def flag(self, screening: Screening) -> tuple[FloatArray, BoolArray]:
        """Return the adjusted p-values, and which columns they flag."""
        adjusted = adjust_pvalues(screening.pvalues, self.correction)
        is_large = screening.measured.effect_sizes >= self.min_effect
        return adjusted, (adjusted <= self.alpha) & is_large
