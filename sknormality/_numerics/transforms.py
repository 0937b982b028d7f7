"""The simple transforms that can be named for a column or for a model's target."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sknormality._support.typing import BoolArray, FloatArray

Function = Callable[[FloatArray], FloatArray]

#: A transform is about as likely as the best within this: half the 95% point of χ²₁.
LOG_LIKELIHOOD_MARGIN = 1.92


class Transform(NamedTuple):
    """An increasing function that may make a column more normal."""

    expression: str
    function: Function
    #: It is tried on columns whose minimum has one of these signs.
    signs: tuple[int, ...]
    #: The log of its derivative, unless it is a power.
    log_slope: Function | None = None
    #: Its λ, if it is in the Box-Cox family.
    power: float = math.nan

    def log_slopes(self, x: FloatArray, logs: FloatArray) -> FloatArray:
        """Return the log of its derivative at x, whose `logs` are given."""
        if self.log_slope:
            return self.log_slope(x)
        return math.log(abs(self.power) or 1) + (self.power - 1) * logs


def _power(expression: str, function: Function, p: float) -> Transform:
    return Transform(expression, function, (0, 1) if p > 0 else (1,), power=p)


def _shifted_log(c: float) -> Transform:
    text = f"log(x + {c:g})"
    return Transform(text, lambda x: np.log(x + c), (0,), lambda x: -np.log(x + c))


def _arcsinh(c: float) -> Transform:
    text = "arcsinh(x)" if c == 1 else f"arcsinh(x / {c:g})"
    return Transform(
        text, lambda x: np.arcsinh(x / c), (-1,), lambda x: -np.log(np.hypot(x, c))
    )


_SCALES = (1, 10, 0.1, 100, 0.01, 1000)
#: An earlier one is preferred to a later one that is only a little better.
TRANSFORMS = [
    _power("log(x)", np.log, 0),
    _shifted_log(1),
    _power("sqrt(x)", np.sqrt, 1 / 2),
    _power("-1 / x", lambda x: -1 / x, -1),
    _power("x**2", np.square, 2),
    _power("cbrt(x)", np.cbrt, 1 / 3),
    _power("-1 / sqrt(x)", lambda x: -1 / np.sqrt(x), -1 / 2),
    _power("x**3", lambda x: x * x * x, 3),
    _power("x**(2 / 3)", lambda x: np.cbrt(x) ** 2, 2 / 3),
    _power("-1 / x**2", lambda x: -1 / (x * x), -2),
    _power("x**4", lambda x: np.square(x * x), 4),
    *map(_shifted_log, _SCALES[1:]),
    *map(_arcsinh, _SCALES),
]
#: Each expression's Box-Cox λ, or NaN.
POWERS = {one.expression: one.power for one in TRANSFORMS} | {"": math.nan}
EXPRESSIONS = np.array([one.expression for one in TRANSFORMS])
# (3, transforms): which to try for a negative, a zero and a positive minimum.
_IS_TRIED_BY_SIGN = np.array([np.isin((-1, 0, 1), one.signs) for one in TRANSFORMS]).T


def apply_transform(expression: str, x: FloatArray) -> FloatArray:
    """Apply a named transform, with no warning for values outside its domain."""
    bounded = re.fullmatch(r"(-log\(|log\(x / \()(\S+) - x\)+", expression)
    with np.errstate(all="ignore"):
        if bounded:
            is_logit = bounded[1] != "-log("
            return np.log((x if is_logit else 1) / (float(bounded[2]) - x))
        return TRANSFORMS[EXPRESSIONS.tolist().index(expression)].function(x)


def suits_minimum(minimum: FloatArray) -> BoolArray:
    """Tell which transforms suit each minimum, as (*minimum.shape, transforms)."""
    return _IS_TRIED_BY_SIGN[(minimum >= 0).astype(int) + (minimum > 0)]


def without_zeros(x: FloatArray, minimum: FloatArray) -> FloatArray:
    """Raise the zeros of rows whose `minimum` is 0 to half their next value.

    They would make the slope of a root infinite, and so decide a likelihood alone.
    """
    floor = np.min(x, axis=1, where=x > 0, initial=np.inf) / 2
    return np.where((minimum == 0)[:, None], np.maximum(x, floor[:, None]), x)


def in_terms_of(expression: str, name: str) -> str:
    """Write a transform's formula with `name` for its variable x."""
    return re.sub(r"\bx\b", lambda _: name, expression)
