"""Screen a table, whole or by class, and flag its non-normal columns."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sknormality._screening.by_class import combine_classes
from sknormality._screening.judge import Screening
from sknormality._screening.measure import measure_table
from sknormality._screening.measurements import Measurements
from sknormality._screening.multiplicity import adjust_pvalues
from sknormality._screening.procedure import Procedure
from sknormality._screening.screen import screen
from sknormality._screening.unround import rounding_steps
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality._tables.labels import Classes
from sknormality._tables.table import Table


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
    correction: str | None
    min_effect: float

    def decide(self, table: Table, classes: Classes | None) -> Decision:
        parts, worst, rows = [], None, self.procedure.rows
        thorough = replace(self.procedure, diagnoses_all=True)
        if classes is None:
            screening = screen(self.procedure, table)
        else:
            # A small class cannot show how its column was rounded.
            steps = rounding_steps(table)
            for code, label in enumerate(classes.labels):
                at = np.flatnonzero(classes.codes == code)
                within = replace(thorough, rows=rows and rows.take(at))
                parts.append((label, screen(within, table.take_rows(at), steps)))
            screening, worst = combine_classes(
                [found for _, found in parts], self.procedure.dependence is None
            )
        adjusted, flagged = self.flag(screening)
        if self.procedure.diagnoses:
            findings = screening.measured.findings
            if (left := np.flatnonzero(flagged & ~findings["is_complete"])).size:
                found = measure_table(thorough, table, columns=left).findings
                for field in ("shape", "n_modes", "effects"):
                    findings[field][left] = found[field]
        return Decision(screening, adjusted, flagged, parts, worst)

    def flag(self, screening: Screening) -> tuple[FloatArray, BoolArray]:
        """Return the adjusted p-values, and which columns they flag."""
        adjusted = adjust_pvalues(screening.pvalues, self.correction)
        is_large = screening.measured.effect_sizes >= self.min_effect
        return adjusted, (adjusted <= self.alpha) & is_large
