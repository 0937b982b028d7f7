"""The plain transform that takes away most of a column's departure, if one does."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, xlogy

from sknormality._numerics.censoring import effect_against
from sknormality._numerics.normal import blom_scores
from sknormality._screening.records import Findings
from sknormality._support.cache import cached_array
from sknormality._support.typing import BoolArray, FloatArray

Function = Callable[[FloatArray], FloatArray]


class Transform(NamedTuple):
    """An increasing function, to try where a column's least value has these `signs`."""

    expression: str
    function: Function
    signs: tuple[int, ...]
    log_slope: Function
    #: As Box and Cox have it, if it is one of their family.
    power: float = math.nan


def _power(expression: str, function: Function, p: float) -> Transform:
    signs, constant = (0, 1) if p > 0 else (1,), math.log(abs(p) or 1)
    return Transform(
        expression, function, signs, lambda x: constant + xlogy(p - 1, x), p
    )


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
_NAMES = np.array([one.expression for one in TRANSFORMS])
POWERS = {one.expression: one.power for one in TRANSFORMS} | {"": math.nan}
_IS_TRIED = np.array([[sign in t.signs for t in TRANSFORMS] for sign in (-1, 0, 1)])

# The share of the effect size that may be left, once this over n is added to its
# square for the luck of choosing.
_MUCH, _LUCK, _MOST_LUCK = 0.69, 1.5, 0.025
# A transform is as good as the best if it adds no more than this to the effect size,
# or this over n to its square, which the true one does on all but 5% of samples.
_MARGIN, _CHANCE = 0.005, 1.3
_LIKELIHOOD_MARGIN = 1.92  # the same, as half of the 95% point of χ²₁
_KNOTS = 100


def applicable(lowest: FloatArray) -> BoolArray:
    """Tell which transforms to try on each column, given its least value."""
    return _IS_TRIED[(lowest >= 0).astype(int) + (lowest > 0)]


def effects_after(x: FloatArray, offsets: FloatArray, is_part: bool) -> FloatArray:
    """Return the effect size of each sorted row after each transform; else NaN.

    A row that `is_part` of a column also gets those of a column that reaches lower.
    """
    ranks, weights, scores = _knots(x.shape[1])
    x = x[:, ranks.astype(int)] + offsets[:, None]
    is_tried = applicable(x[:, 0])
    if is_part:
        is_tried = is_tried | applicable(np.minimum(x[:, 0], 0)) | _IS_TRIED[0]
    after = np.full(is_tried.shape, np.nan)
    which, rows = is_tried.T.nonzero()
    y = np.concatenate(
        [
            TRANSFORMS[i].function(x[is_tried[:, i]])
            for i in dict.fromkeys(which.tolist())
        ]
    )
    y -= y[:, [x.shape[1] // 2]]
    y /= y[:, -1:] - y[:, :1]
    variance = np.vecdot(y * y, weights) - np.vecdot(y, weights) ** 2
    fit = np.vecdot(y, weights * scores) ** 2 / variance
    after[rows, which] = np.sqrt(np.maximum(1 - fit, 0))
    return after


def uncensored_effects_after(x: FloatArray, at: slice) -> FloatArray:
    """Return the same for the inner values of one sorted column that is censored."""
    scores, lowest = blom_scores(x.size)[at], x[at][0]
    is_defined = applicable(np.array([lowest, min(lowest, 0), -1])).max(axis=0)
    return np.array(
        [
            effect_against(one.function(x[at]), scores) if is_tried else np.nan
            for one, is_tried in zip(TRANSFORMS, is_defined.tolist(), strict=True)
        ]
    )


def name_transforms(
    findings: Findings, before: FloatArray, n: FloatArray, has_outliers: BoolArray
) -> tuple[np.ndarray, FloatArray]:
    """Return each column's expression and its effect size after; else "" and NaN."""
    after = np.where(applicable(findings.minimum), findings.effect_sizes_after, np.nan)
    best, n = np.fmin.reduce(after, axis=1, keepdims=True), n[:, None]
    is_good = after <= np.maximum(best + _MARGIN, np.sqrt(best**2 + _CHANCE / n))
    luck = np.minimum(_LUCK / n, _MOST_LUCK)
    is_good &= after**2 + luck <= (_MUCH * before[:, None]) ** 2
    # It would only hide outliers, unless it does better than leaving them out.
    is_good &= ~has_outliers[:, None] | (
        after < findings.effect_size_without_outliers[:, None]
    )
    first, is_named = is_good.argmax(axis=1), is_good.any(axis=1)
    found = after[np.arange(first.size), first]
    return np.where(is_named, _NAMES[first], ""), np.where(is_named, found, np.nan)


def apply_transform(expression: str, x: FloatArray) -> FloatArray:
    with np.errstate(all="ignore"):
        return TRANSFORMS[_NAMES.tolist().index(expression)].function(x)


def box_cox_choice(y: FloatArray, residuals_of: Function) -> tuple[int, FloatArray]:
    """Return Box and Cox's choice for the target of a regression, and its residuals.

    The place is -1 unless the data reject y as it is.
    """
    tried = np.flatnonzero(applicable(y.min())).tolist()
    images = np.array([y, *(TRANSFORMS[i].function(y) for i in tried)])
    residuals = residuals_of(images)
    # Zeros would make the slope of a root infinite, and so win by themselves.
    inner = np.maximum(y, y[y > 0].min() / 2) if y.min() == 0 else y
    slopes = [0, *(TRANSFORMS[i].log_slope(inner).sum() for i in tried)]
    likelihood = slopes - y.size * np.log(np.hypot.reduce(residuals, axis=1))
    likelihood[~np.isfinite(likelihood)] = -np.inf
    first = int(np.argmax(likelihood >= likelihood.max() - _LIKELIHOOD_MARGIN))
    return [-1, *tried][first], residuals[first]


@cached_array
def _knots(n: int) -> FloatArray:
    """Return ranks that are evenly spread in normal score, with weights and scores."""
    b = blom_scores(n)
    ranks = np.arange(n)
    if n > _KNOTS:
        positions = ndtr(np.linspace(b[0], b[-1], _KNOTS))
        ranks = np.unique(np.rint(positions * (n + 0.25) - 0.625).astype(int))
    weights = np.diff(np.r_[-0.5, (ranks[1:] + ranks[:-1]) / 2, n - 0.5]) / n
    scores = b[ranks] - weights @ b[ranks]
    return np.array([ranks, weights, scores / np.sqrt(weights @ scores**2)])
