"""Screen a table, whole or by class, and flag its non-normal columns."""

from dataclasses import dataclass
from typing import Any

from sknormality._screening.by_class import combine_classes, split_by_class
from sknormality._screening.judge import Screening, screen
from sknormality._screening.measure import Measurements
from sknormality._screening.multiplicity import adjust_pvalues
from sknormality._screening.procedure import Procedure
from sknormality._support.typing import BoolArray, FloatArray
from sknormality._tables.table import Table


@dataclass(frozen=True)
class Decision:
    """Which columns are flagged, and why. `groups` has each class's measurements."""

    screening: Screening
    groups: list[tuple[str, Measurements]]
    adjusted_pvalues: FloatArray
    flagged: BoolArray


@dataclass(frozen=True)
class Rule:
    """A selector as a value: a procedure, and when its results flag a column."""

    procedure: Procedure
    alpha: float
    correction: str | None
    min_effect: float
    by_class: bool

    def decide(self, table: Table, y: Any) -> Decision:
        if self.by_class:
            parts = [
                (f" in class {label!r}", screen(self.procedure, table.take_rows(rows)))
                for label, rows in split_by_class(y, table.shape[0])
            ]
            screening = combine_classes([found for _, found in parts])
        else:
            screening = screen(self.procedure, table)
            parts = [("", screening)]
        adjusted = adjust_pvalues(screening.pvalues, self.correction)
        is_large = screening.measured.effect_sizes >= self.min_effect
        groups = [(label, found.measured) for label, found in parts]
        return Decision(
            screening, groups, adjusted, (adjusted <= self.alpha) & is_large
        )
