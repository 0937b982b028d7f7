"""What releases up to 0.3.0 kept for summaries and plots, beside `results_`."""

from typing import Any

import numpy as np

from sknormality._screening.records import DesignTraits
from sknormality._screening.results import FitDetails


class RowNotes:
    """The notes of 0.2.0 and 0.3.0. The defaults are for what 0.2.0 did not store."""

    null = why_no_verdicts = advice = ""
    ordered: tuple[int, ...] = ()
    durations: tuple[int, ...] = ()
    are_errors = are_grouped = False


class Details:
    """The record in which 0.3.0 kept what earlier releases had as attributes."""


# Each field of `Details`, and the attribute that it was before.
_FIELDS = {
    "bounds": "_pvalue_bounds",
    "adjusted_bounds": "_adjusted_bounds",
    "fences": "_fences",
    "nulls": "_nulls",
    "notes": "_row_notes",
}


def pop_details(state: dict[str, Any]) -> FitDetails:
    """Take the old details out of an estimator's state, and return today's."""
    old = {field: state.pop(name) for field, name in _FIELDS.items() if name in state}
    if "_details" in state:
        old = vars(state.pop("_details"))
    k, notes = len(state["status_"]), old.get("notes", RowNotes())
    unknown, nulls = np.full((k, 2), np.nan), old.get("nulls", ())
    is_independent = getattr(state.get("test_"), "dependence", None) is None
    traits = DesignTraits(
        why_no_verdicts=notes.why_no_verdicts,
        tests_residuals=notes.are_errors or "residuals_" in state,
        has_independent_rows=is_independent and not state.get("dependence"),
        row_order_remedy="'panel'" if notes.are_grouped else "'serial' or 'groups'",
        advice=notes.advice,
    )
    if "residuals_" in state:
        state["_residuals_after"] = old.get("residuals_after")
    return FitDetails(
        traits=traits,
        description=notes.null,
        bounds=old.get("bounds", unknown[:, 0]),
        adjusted_bounds=old.get("adjusted_bounds", unknown[:, 0]),
        fences=unknown if state.get("by_class") else old.get("fences", unknown),
        nulls=nulls if len(nulls) else np.full(k, None),
        follows_order=np.isin(np.arange(k), notes.ordered),
        is_duration=np.isin(np.arange(k), notes.durations),
    )
