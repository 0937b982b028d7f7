"""Words and numbers as people read them: lists of names, counts and p-values."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from sknormality._support.typing import FloatArray

#: How many names a list has at most, as a rule and where room is short.
MAX_NAMED, FEW_NAMED = 10, 3
_SMALLEST_SHOWN = 1e-300  # a smaller p-value has underflowed, or nearly


def printable(text: str) -> str:
    """Escape line breaks and control codes, which would garble a table or a plot."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def list_some(items: Iterable[object], most: int = MAX_NAMED, last: str = "and") -> str:
    """Return "a, b and c", or of too many items "a, b and 7 more"."""
    items = list(items)
    texts = [printable(str(item)) for item in items[:most]]
    if len(items) > most:
        return f"{', '.join(texts)} and {len(items) - most:,} more"
    return f" {last} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def count(n: int, noun: str, plural: str = "") -> str:
    """Return "1 column" or "2 columns"."""
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def percent(share: float) -> str:
    return f"{100 * share:.6g}%"


def check_feature_names(names: Sequence[str], n_features: int) -> list[str]:
    if len(names) != n_features:
        raise ValueError(
            f"feature_names must be {n_features} names, one for each column; "
            f"got {len(names)}."
        )
    return list(names)


class Bound(float):
    """A number that a p-value is known to be under. It prints rounded up."""

    def __str__(self) -> str:
        return f"<{self.rounded_up()}"

    def rounded_up(self) -> str:
        unit = 10.0 ** math.floor(math.log10(max(self, _SMALLEST_SHOWN)))
        return f"{max(math.ceil(self / unit - 1e-6), 1) * unit:.1g}"


def with_bounds(pvalues: FloatArray, bounds: FloatArray | None) -> list[float]:
    """Put each bound that is not NaN in place of its p-value."""
    shown = pvalues.tolist()
    if bounds is not None:
        for j in np.flatnonzero(~np.isnan(bounds)):
            shown[j] = Bound(bounds[j])
    return shown


def format_pvalue(pvalue: float, alpha: float = 0.05) -> str:
    """Return two digits, or as many more as show on which side of `alpha` it lies."""
    if math.isnan(pvalue):
        return ""
    if is_bound(pvalue):
        return f"<{_bound(pvalue, alpha)}"
    for digits in range(2, 17):
        text = f"{pvalue:.{digits}g}"
        if float(text) != alpha and (float(text) < alpha) == (pvalue < alpha):
            break
    return text


def p_equals(pvalue: float, alpha: float = 0.05) -> str:
    """Return "p = 0.03" or "p < 1e-14"."""
    if is_bound(pvalue):
        return f"p < {_bound(pvalue, alpha)}"
    return f"p = {format_pvalue(pvalue, alpha)}"


def is_bound(pvalue: float) -> bool:
    """Tell whether only an upper bound can be given for a p-value."""
    return isinstance(pvalue, Bound) or pvalue < _SMALLEST_SHOWN


def _bound(pvalue: float, alpha: float) -> str:
    """Round a bound up, but not past `alpha`."""
    text = Bound(pvalue).rounded_up()
    return f"{alpha:g}" if pvalue <= alpha < float(text) else text


def format_number(value: float) -> str:
    """Return three significant digits, and nothing for NaN."""
    if math.isnan(value):
        return ""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:#.3g}".rstrip(".")
