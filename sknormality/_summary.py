"""Result tables for people to read, as text and as HTML."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sknormality._columns import Measurements
from sknormality._ties import is_rounded
from sknormality._typing import BoolArray, FloatArray
from sknormality._validation import check_integer

_TEXT_COLUMNS = {"feature", "verdict", "departure", "method"}
_PVALUE_COLUMNS = {"p-value", "adjusted p"}


class Summary(str):
    """A table as plain text, which notebooks show as HTML."""

    _html: str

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
) -> Summary:
    """Lay out a table; of a long one, show the rows with the smallest p-values."""
    if max_rows is not None:
        check_integer("max_rows", max_rows, 1, also="None")
    if feature_names is not None:
        columns = {
            **columns,
            "feature": check_feature_names(feature_names, len(log_pvalues)),
        }
    shown = np.sort(np.argsort(log_pvalues, kind="stable")[:max_rows])
    cells = {
        name: [_cell(values[i], name in _PVALUE_COLUMNS) for i in shown]
        for name, values in columns.items()
    }
    note = ""
    if hidden := len(log_pvalues) - len(shown):
        note = f"{hidden:,} more with larger or no p-values; max_rows=None shows all."
    summary = Summary(_as_text(title, cells, note))
    summary._html = _as_html(title, cells, note)
    return summary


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


def describe_departure(found: Measurements, column: int) -> str:
    """Say in a few words how a column departs from normality."""
    n, n_distinct = found.n_samples[column], found.n_distinct[column]
    skewness, kurtosis = found.skewness[column], found.kurtosis[column]
    if n_distinct <= min(n // 2, 20) and not is_rounded(found.steps[column], n):
        return f"discrete ({n_distinct} values)"
    words = []
    if abs(skewness) > max(2 * np.sqrt(6 / n), 0.05):
        words.append("right-skewed" if skewness > 0 else "left-skewed")
    # Skew alone raises the kurtosis, by 1.5 skewness² in the gamma family.
    margin = max(1.5 * np.sqrt(24 / n), 0.05)
    if kurtosis - 3 - 1.5 * skewness**2 > margin:
        words.append("heavy tails")
    elif kurtosis - 3 < -margin:
        words.append("light tails")
    return ", ".join(words) or "irregular shape"


def printable(text: str) -> str:
    """Escape line breaks and control codes, which would garble a table or a plot."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _cell(value: Any, is_pvalue: bool) -> str:
    if isinstance(value, float):
        if value == 0 and is_pvalue:
            return "<1e-300"
        return "" if np.isnan(value) else f"{value:#.3g}".rstrip(".")
    return printable(str(value))


def _as_text(title: str, cells: Mapping[str, list[str]], note: str) -> str:
    padded = []
    for name, values in cells.items():
        width = max(map(len, [name, *values]))
        pad = str.ljust if name in _TEXT_COLUMNS else str.rjust
        padded.append([pad(text, width) for text in [name, *values]])
    lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
    return "\n".join([title, *lines, note]).rstrip()


def _as_html(title: str, cells: Mapping[str, list[str]], note: str) -> str:
    def row(tag: str, texts: Sequence[str]) -> str:
        inner = "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)
        return f"<tr>{inner}</tr>"

    body = "".join(row("td", texts) for texts in zip(*cells.values(), strict=True))
    return (
        # The classes stop notebooks from typesetting a name with dollar signs.
        '<table class="tex2jax_ignore mathjax_ignore">'
        f"<caption>{html.escape(title)}</caption>"
        f"<thead>{row('th', list(cells))}</thead><tbody>{body}</tbody></table>"
        + (note and f"<p>{html.escape(note)}</p>")
    )
