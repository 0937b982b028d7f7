"""Result tables for people to read, as text and as HTML."""

import html
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sknormality._screening.results import FitDetails
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality._support.validation import check_integer

_TEXT_COLUMNS = {
    "feature",
    "verdict",
    "departure",
    "method",
    "cause",
    "class",
    "component",
}
# These hold one short mark each, and stand close together.
_MARK_COLUMNS = {"mean", "var", "3sd"}
_PVALUE_COLUMNS = {"p-value", "adjusted p"}


class Summary(str):
    """A table as plain text, which notebooks show as HTML."""

    _html: str

    def __new__(cls, text: str, html: str = "") -> "Summary":
        self = super().__new__(cls, text)
        self._html = html
        return self

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def summarize(
    title: str,
    columns: Mapping[str, Sequence[Any] | NDArray[Any]],
    log_pvalues: FloatArray,
    max_rows: int | None,
    feature_names: Sequence[str] | None,
    status: NDArray[np.str_],
    notes: Sequence[str] = (),
) -> Summary:
    """Lay out the tested columns; of many, those with the smallest p-values."""
    if max_rows is not None:
        check_integer("max_rows", max_rows, 1, also="None")
    if feature_names is not None:
        columns = {
            **columns,
            "feature": check_feature_names(feature_names, len(log_pvalues)),
        }
    tested = np.flatnonzero(status == "ok")
    shown = np.sort(tested[np.argsort(log_pvalues[tested], kind="stable")[:max_rows]])
    cells = {
        name: [format_cell(values[i], name in _PVALUE_COLUMNS) for i in shown]
        for name, values in columns.items()
    }
    lines = []
    if hidden := len(tested) - len(shown):
        lines.append(f"{hidden:,} more with larger p-values; max_rows=None shows all.")
    if len(tested) < len(status):
        lines.append(describe_untested(columns["feature"], status))
    lines += map(printable, notes)
    return lay_out(title, cells, lines)


def lay_out(
    title: str, cells: Mapping[str, list[str]], notes: Sequence[str]
) -> Summary:
    return Summary(_as_text(title, cells, notes), _as_html(title, cells, notes))


def describe_untested(
    names: Sequence[Any] | NDArray[Any], status: NDArray[np.str_]
) -> str:
    """Count the untested columns by status, and name the first few, in one line."""
    parts = []
    for kind in dict.fromkeys(status[status != "ok"].tolist()):
        at = np.flatnonzero(status == kind)
        parts.append(f"{at.size:,} {kind} ({first_few(names, at)})")
    return f"not tested: {'; '.join(parts)}"


def first_few(names: Sequence[Any] | NDArray[Any], at: IntArray) -> str:
    listed = ", ".join(printable(str(names[j])) for j in at[:3])
    return listed + ", ..." * (at.size > 3)


def check_feature_names(names: Sequence[str], n_features: int) -> list[str]:
    if len(names) != n_features:
        raise ValueError(
            f"feature_names must be {n_features} names, one for each column; "
            f"got {len(names)}."
        )
    return list(names)


def verdicts(status: NDArray[np.str_], flagged: BoolArray) -> list[str]:
    """Word each decision. "Normal" is avoided: no test can show it."""
    tested = np.where(flagged, "non-normal", "not flagged")
    return np.where(status == "ok", tested, status).tolist()


class Bound(float):
    """A number that a p-value is known to be under."""

    def __str__(self) -> str:
        unit = 10.0 ** math.floor(math.log10(max(self, 1e-300)))
        return f"<{max(math.ceil(self / unit - 1e-6), 1) * unit:.1g}"


def with_bounds(pvalues: FloatArray, bounds: FloatArray | None) -> list[float]:
    """Put each bound that is not NaN in place of its p-value."""
    shown = pvalues.tolist()
    if bounds is not None:
        for j in np.flatnonzero(~np.isnan(bounds)):
            shown[j] = Bound(bounds[j])
    return shown


def printable(text: str) -> str:
    """Escape line breaks and control codes, which would garble a table or a plot."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def format_cell(value: Any, is_pvalue: bool) -> str:
    if isinstance(value, float) and not isinstance(value, Bound):
        if value == 0 and is_pvalue:
            return "<1e-300"
        return "" if np.isnan(value) else f"{value:#.3g}".rstrip(".")
    return printable(str(value))


def _as_text(title: str, cells: Mapping[str, list[str]], notes: Sequence[str]) -> str:
    padded = []
    for name, values in cells.items():
        width = max(map(len, [name, *values]))
        pad = str.ljust if name in _TEXT_COLUMNS | _MARK_COLUMNS else str.rjust
        gap = " " if name in _MARK_COLUMNS - {"3sd"} else "  "
        padded.append([pad(text, width) + gap for text in [name, *values]])
    lines = ["".join(row).rstrip() for row in zip(*padded, strict=True)]
    return "\n".join([title, *lines, *notes]).rstrip()


def _as_html(title: str, cells: Mapping[str, list[str]], notes: Sequence[str]) -> str:
    def row(tag: str, texts: Sequence[str]) -> str:
        inner = "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)
        return f"<tr>{inner}</tr>"

    caption = html.escape(title).replace("\n", "<br>")
    body = "".join(row("td", texts) for texts in zip(*cells.values(), strict=True))
    return (
        # The classes stop notebooks from typesetting a name with dollar signs.
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{caption}</caption>"
        f"<thead>{row('th', list(cells))}</thead><tbody>{body}</tbody></table>"
        + "".join(
            f'<p class="tex2jax_ignore mathjax_ignore">{html.escape(note)}</p>'
            for note in notes
        )
    )


def notes_on_rows(details: FitDetails, names: Sequence[str] | np.ndarray) -> list[str]:
    """Word what was tested, and what the rows show."""
    lines = details.description.splitlines()
    if details.is_duration.any():
        listed = first_few(names, np.flatnonzero(details.is_duration))
        lines += [
            f"to test durations ({listed}), convert them, as with "
            "column.dt.total_seconds()"
        ]
    at = np.flatnonzero(details.follows_order)
    if at.size:
        count = f"{at.size:,} columns follow" if at.size > 1 else "1 column follows"
        remedy = details.traits.row_order_remedy
        where = "" if details.traits.has_independent_rows else " within the groups"
        lines += [
            f"note: {count} the row order{where} ({first_few(names, at)}); unless "
            f"the rows are merely sorted, set dependence={remedy}"
        ]
    return lines
