"""Screen a table, whole or by class, and flag its non-normal columns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sknormality._input.containers.table import Loaded, SomeRows, Source
from sknormality._input.labels import Classes
from sknormality._screening.diagnosis.whole import inspect_whole
from sknormality._screening.judging.by_class import combine_classes
from sknormality._screening.judging.columns import judge_columns, judge_piece
from sknormality._screening.judging.judge import Screening
from sknormality._screening.judging.measure import measure_table
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.multiplicity import adjust_pvalues
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.judging.verdicts import (
    PURPOSES,
    SAFE,
    UNKNOWN,
    judge_purposes,
)
from sknormality._support.typing import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Decision:
    """Which columns are flagged, and the same for each class, if by class."""

    screening: Screening
    adjusted_pvalues: FloatArray
    flagged: BoolArray
    #: As from `judge_purposes`; None unless the procedure diagnoses.
    verdicts: Any
    classes: list[tuple[Any, "Decision"]]
    #: Each column's least normal class, by its place in `classes`.
    worst: IntArray | None = None

    @property
    def groups(self) -> list[tuple[str, Measurements]]:
        """The measurements, with words that say which rows each is of."""
        by_class = [
            (f" in class {k!r}", one.screening.measured) for k, one in self.classes
        ]
        return by_class or [("", self.screening.measured)]


@dataclass(frozen=True)
class Rule:
    """A selector as a value: a procedure, and when its results flag a column."""

    procedure: Procedure
    alpha: float
    correction: str | None = None
    min_effect: float = 0.0
    purpose: str | None = None

    def decide(self, table: Source, classes: Classes | None) -> Decision:
        if classes is None:
            decision = self._flag(judge_columns(self.procedure, table))
            if self.procedure.diagnoses:
                findings = decision.screening.measured.findings
                self._complete(findings, decision.flagged, table)
            return decision
        screenings = self._by_class(table, classes)
        parts = list(map(self._flag, screenings))
        whole, worst = combine_classes(screenings, self.procedure.dependence is None)
        decision = self._flag(whole, [part.verdicts for part in parts])
        return replace(
            decision, classes=list(zip(classes.labels, parts, strict=True)), worst=worst
        )

    def _by_class(self, table: Source, classes: Classes) -> list[Screening]:
        members = [
            np.flatnonzero(classes.codes == i) for i in range(len(classes.labels))
        ]
        thorough, rows = self._thorough(), self.procedure.rows
        procedures = [replace(thorough, rows=rows and rows.take(at)) for at in members]

        def screen_classes(piece: Loaded, columns: IntArray) -> list[Screening]:
            whole = inspect_whole(piece, columns, self.procedure.censoring)
            found = [
                judge_piece(
                    procedure, SomeRows(piece, at), columns, whole.steps, whole.limits
                )
                for procedure, at in zip(procedures, members, strict=True)
            ]
            for screening in found if self.procedure.diagnoses else ():
                findings = screening.measured.findings
                findings["lowest"] = whole.lowest[columns]
                findings["is_index"] = whole.is_index[columns] & (
                    not thorough.are_errors
                )
            return found

        progress = "Testing classes" if self.procedure.settings.verbose else None
        pieces = table.map_loaded(screen_classes, np.arange(table.shape[1]), progress)
        return list(map(Screening.concatenate, zip(*pieces, strict=True)))

    def _complete(
        self, findings: np.ndarray, flagged: BoolArray, table: Source
    ) -> None:
        """Describe the flagged columns that at first looked too normal for that."""

        def describe(piece: Source, columns: IntArray) -> None:
            found = measure_table(self._thorough(), piece, columns=columns).findings
            for field in ("shape", "n_modes", "effects", "after"):
                findings[field][columns] = found[field]

        if (left := np.flatnonzero(flagged & ~findings["is_complete"])).size:
            table.map_pieces(describe, left)

    def _thorough(self) -> Procedure:
        return replace(self.procedure.quiet(), diagnoses_all=True)

    def _flag(self, screening: Screening, of_classes: Any = None) -> Decision:
        measured, verdicts = screening.measured, None
        adjusted = adjust_pvalues(screening.pvalues, self.correction)
        flagged = (adjusted <= self.alpha) & (measured.effect_sizes >= self.min_effect)
        if self.procedure.diagnoses:
            verdicts = (
                np.max(of_classes, axis=0) if of_classes else judge_purposes(measured)
            )
            if self.procedure.why_no_verdicts:
                verdicts[:] = UNKNOWN
            verdicts *= (measured.status == "ok")[:, None]
            if self.purpose:
                flagged &= verdicts[:, PURPOSES.index(self.purpose)] != SAFE
        return Decision(screening, adjusted, flagged, verdicts, [])
