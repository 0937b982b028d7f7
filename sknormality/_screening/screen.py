"""The way in: screening, as a plain function of a request."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sknormality._input.containers.table import Source, Table
from sknormality._input.labels import Classes
from sknormality._screening.judging.decision import Decision, Rule
from sknormality._screening.words.row_notes import RowNotes
from sknormality._screening.words.warn import warn_about_columns
from sknormality._support.typing import FloatArray


class Request(NamedTuple):
    """A table, and the rule to judge it by."""

    table: Table
    rule: Rule
    classes: Classes | None = None
    #: Where to read the table's values, if not in the table itself.
    source: Source | None = None
    #: For the summary: what the values are, where the caller knows more.
    note: str = ""


@dataclass(frozen=True)
class Details:
    """What summaries and displays need of a screening, beyond its results."""

    #: What each extrapolated p-value is known to be under, and NaN for the others.
    bounds: FloatArray
    adjusted_bounds: FloatArray
    #: Each column's range without its outliers; NaN where it has none.
    fences: FloatArray
    #: Each column's own null; empty where it is the plain one of its size.
    nulls: np.ndarray
    notes: RowNotes
    #: Those of a least-squares model, fitted again to the transform that is named.
    residuals_after: FloatArray | None = None


class Screened(NamedTuple):
    request: Request
    decision: Decision
    details: Details


def screen(request: Request) -> Screened:
    """Test and flag the columns, and warn of those that need attention."""
    table, rule, classes, source, note = request
    decision = rule.decide(source or table, classes)
    warn_about_columns(rule.procedure, table, decision.groups)
    screening, measured = decision.screening, decision.screening.measured
    adjusted = screening.pvalue_bounds(rule.correction)
    has_fences = rule.procedure.diagnoses and classes is None
    nulls = [null for _, one in decision.classes for null in one.screening.nulls]
    details = Details(
        screening.pvalue_bounds(),
        # A short simulation's bound, once corrected, may say less than the flag does.
        np.where(decision.flagged, np.minimum(adjusted, rule.alpha), adjusted),
        measured.findings["fences"].copy()
        if has_fences
        else np.full((adjusted.size, 2), np.nan),
        screening.nulls,
        RowNotes.of(rule.procedure, measured, table, note, nulls or screening.nulls),
    )
    return Screened(request, decision, details)
