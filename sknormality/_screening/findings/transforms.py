"""Name a simple transform that removes most of a column's departure, if one does.

`effects_after` tries each of `TRANSFORMS` that suits the sign of the column's minimum,
and measures the effect size that is left. `name_transforms` then picks the most
familiar one that is about as good as the best, provided that it helps enough.

The reflected logarithm and the logit need a bound, which `find_bounds` takes from the
column, so they are not in `TRANSFORMS`. They come last in the order of familiarity.

Each row of an array of values here holds one of the table's columns, sorted.
"""

import numpy as np
from scipy.special import ndtr

from sknormality._numerics.effect_size import (
    chance_effect,
    effect_against,
    squared_effect,
)
from sknormality._numerics.normal import blom_scores
from sknormality._numerics.standardize import batches
from sknormality._numerics.transforms import EXPRESSIONS, TRANSFORMS, suits_minimum
from sknormality._screening.records import Findings
from sknormality._support.cache import cached_array
from sknormality._support.typing import (
    BoolArray,
    FloatArray,
    IntArray,
    ObjectArray,
)

# tools/constants/transforms.py checks these constants.

# A transform may leave this share of the effect size. First, a term over n, up to a
# cap, is added to the square of what it leaves, for the bias of selecting the best.
_MAX_SHARE_LEFT, _SELECTION_BIAS, _MAX_SELECTION_BIAS = 0.69, 1.5, 0.025
# A transform is as good as the best if it adds no more than this to the effect size,
# or this over n to its square, as the true one does in 95% of samples.
_EFFECT_MARGIN, _SAMPLING_MARGIN = 0.005, 1.3
# Effect sizes are computed from at most this many order statistics.
_MAX_KNOTS = 100

# A ceiling lies this many times farther above the maximum than the fifth largest value
# lies below it, or than this share of the range. The farthest is preferred, since new
# values are least likely to exceed it.
_CEILING_MARGINS, _MIN_TOP_SHARE = np.array([80, 30, 12, 3]), 0.005
# Ceilings are tried where the values reach this much farther below their median.
_MIN_SIDE_RATIO = 1.3
# The logit is tried on values that reach this near to both 0 and their bound.
_MAX_SHARE_FROM_BOUND = 0.35
#: A power of ten as a ceiling, the fitted ceilings, and the bound of a logit.
N_BOUNDS = _CEILING_MARGINS.size + 2


def name_transforms(
    findings: Findings, before: FloatArray, n: FloatArray | IntArray
) -> tuple[ObjectArray, FloatArray]:
    """Return each column's transform and the effect size after it, or "" and NaN.

    `before` is the effect size without a transform. All arrays have shape (columns,).
    """
    after = np.where(
        suits_minimum(findings.minimum), findings.effect_sizes_after, np.nan
    )
    if findings.effect_sizes_after_bounds is not None:
        after = np.hstack([after, findings.effect_sizes_after_bounds])
    is_good = _is_good(after, before, n)
    # A transform could hide outliers, so the other values have to need it.
    if (at := np.flatnonzero(findings.n_outliers)).size:
        of_rest = findings.effect_sizes_after_without_outliers[at]
        rest_before = findings.effect_size_without_outliers[at]
        helps_all = after[at, : len(TRANSFORMS)] < before[at, None]
        # They have a shape only if they are significantly non-normal themselves.
        helps_all &= ((findings.shape[at, 0] > 0) | findings.spike_leads[at])[:, None]
        is_good[at] = False
        is_good[at, : len(TRANSFORMS)] = _is_good(
            np.where(helps_all, of_rest, np.nan), rest_before, n[at]
        )

    is_good[findings.is_index | (findings.n_discrete_values > 0)] = False

    first, is_named = is_good.argmax(axis=1), is_good.any(axis=1)
    expressions = expressions_of(np.where(is_named, first, -1), findings.bounds)
    effects = np.where(is_named, after[np.arange(first.size), first], np.nan)
    is_chosen = np.not_equal(findings.transform, np.array(None))
    expressions[is_chosen] = findings.transform[is_chosen]
    effects[is_chosen] = findings.effect_size_after[is_chosen]
    return expressions, np.where(expressions != "", effects, np.nan)


def expressions_of(choices: IntArray, bounds: FloatArray | None) -> ObjectArray:
    """Write out each column's choice: -1, one of `TRANSFORMS`, or then a bound."""
    named = EXPRESSIONS.take(choices, mode="clip")
    expressions = np.where(choices >= 0, named, "").astype(object)
    for j in np.flatnonzero(choices >= len(TRANSFORMS)).tolist():
        assert bounds is not None
        i = choices[j] - len(TRANSFORMS)
        form = "log(x / ({} - x))" if i == N_BOUNDS - 1 else "-log({} - x)"
        expressions[j] = form.format(f"{bounds[j, i] + 0.0:.15g}")
    return expressions


def with_bound(
    x: FloatArray, bound: FloatArray, i: int
) -> tuple[FloatArray, FloatArray]:
    """Return x after the transform of the i-th kind of bound, and its log slopes."""
    reflected = -np.log(bound - x)
    if i < N_BOUNDS - 1:
        return reflected, reflected
    return np.log(x) + reflected, np.log(bound / x) + reflected


def helps_enough(
    after: FloatArray, before: FloatArray, n: FloatArray | IntArray | float
) -> BoolArray:
    """Tell whether a transform cuts the effect size of n values enough to be named."""
    selection_bias = np.minimum(_SELECTION_BIAS / n, _MAX_SELECTION_BIAS)
    return after**2 + selection_bias <= (_MAX_SHARE_LEFT * before) ** 2


def _is_good(
    after: FloatArray, before: FloatArray, n: FloatArray | IntArray
) -> BoolArray:
    """Tell which transforms are about the best and help enough."""
    best, n = np.fmin.reduce(after, axis=1, keepdims=True), n[:, None]
    is_near_best = after <= np.maximum(
        best + _EFFECT_MARGIN, np.sqrt(best**2 + _SAMPLING_MARGIN / n)
    )
    return is_near_best & helps_enough(after, before[:, None], n)


def effects_after(x: FloatArray, offsets: FloatArray, minima: FloatArray) -> FloatArray:
    """Return each row's effect size after each transform, or NaN if it is not tried.

    x has shape (rows, n), and the result (rows, transforms). The `minima` decide what
    is tried. If a row is one class of a column, its minimum is that of the column.
    """
    ranks, weights, scores = _knots(x.shape[1], _MAX_KNOTS)
    x = x.take(ranks.astype(int), axis=1) + offsets[:, None]
    is_tried = suits_minimum(minima)
    after = np.full(is_tried.shape, np.nan)
    in_use = np.flatnonzero(is_tried.any(axis=0))
    # Few rows go through all the transforms at once, and many through one at a time.
    for batch in batches(in_use.size, x.size):
        some = in_use[batch]
        images = [
            TRANSFORMS[i].function(x if at.all() else x[at])
            for i, at in zip(some.tolist(), is_tried.T[some], strict=True)
        ]
        transforms, rows = is_tried.T[some].nonzero()
        y = images[0] if some.size == 1 else np.concatenate(images)
        after[rows, some[transforms]] = _effects_at_knots(y, weights, scores)
    return after


def find_bounds(x: FloatArray, offsets: FloatArray) -> FloatArray:
    """Return the bounds to try on sorted rows, as (rows, `N_BOUNDS`), or NaN.

    The last bound is 1 for shares and 100 for percentages, and the others are ceilings.
    """
    n = x.shape[1]
    low, median, near_top, top = x[:, [0, n // 2, max(n - 5, 0), n - 1]].T + offsets
    bounds, span = np.full((len(x), N_BOUNDS), np.nan), top - low
    leans_left = median - low > _MIN_SIDE_RATIO * (top - median)
    rows = np.flatnonzero(leans_left & (span > 1e-9 * np.abs(top)))
    if rows.size:
        power = 10 ** (np.floor(np.log10(top[rows])) + 1)
        bounds[rows, 0] = np.where(power < (top + span)[rows], power, np.nan)
        margins = np.outer(
            np.maximum(top - near_top, _MIN_TOP_SHARE * span)[rows], _CEILING_MARGINS
        )
        units = 10 ** np.floor(
            np.log10(margins / 2)
        )  # so that a ceiling is a round number
        bounds[rows, 1:-1] = np.ceil((top[rows, None] + margins) / units) * units
    whole = np.where(top < 1, 1, 100)
    reach = _MAX_SHARE_FROM_BOUND * whole
    is_share = (low > 0) & (low < reach) & (top < whole) & (top > whole - reach)
    bounds[is_share, -1] = whole[is_share]
    return bounds


def try_bounds(
    x: FloatArray, offsets: FloatArray, effects: FloatArray, given: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    """Return the bounds of sorted rows, and the effect sizes after their transforms.

    `effects` are the rows' effect sizes. One class of a column is `given` the bounds of
    the whole. Both results have the shape (rows, `N_BOUNDS`).
    """
    with np.errstate(all="ignore"):
        bounds = find_bounds(x, offsets) if given is None else given
        if given is None:  # a row that looks this normal is not worth the time
            bounds[effects < chance_effect(x.shape[1], 1)] = np.nan
        return bounds, _effects_after_bounds(x, offsets, bounds)


def _effects_after_bounds(
    x: FloatArray, offsets: FloatArray, bounds: FloatArray
) -> FloatArray:
    """As `effects_after`, for the transforms that each row's `bounds` stand for."""
    after = np.full(bounds.shape, np.nan)
    rows, kinds = np.isfinite(bounds).nonzero()
    if rows.size:
        ranks, weights, scores = _knots(x.shape[1], _MAX_KNOTS)
        values = x[rows[:, None], ranks.astype(int)] + offsets[rows, None]
        ratios = np.where((kinds == N_BOUNDS - 1)[:, None], values, 1)
        ratios /= bounds[rows, kinds, None] - values
        after[rows, kinds] = _effects_at_knots(np.log(ratios), weights, scores)
    return after


def _effects_at_knots(
    y: FloatArray, weights: FloatArray, scores: FloatArray
) -> FloatArray:
    """Return the effect size of each row of y, (rows, knots), which it overwrites."""
    y -= y[:, [y.shape[1] // 2]]
    spans = y[:, -1:] - y[:, :1]
    if not ((abs(spans) > 1e-100) & (abs(spans) < 1e100)).all():  # for the squares
        np.ldexp(y, -np.frexp(spans)[1], out=y)  # exact, so that no row affects another
    is_even = (weights == weights[0]).all()
    squares = np.vecdot(y, y) * weights[0] if is_even else np.vecdot(y * y, weights)
    variance = squares - np.vecdot(y, weights) ** 2
    return np.sqrt(squared_effect(np.vecdot(y, weights * scores), variance, 1))


def uncensored_effects_after(x: FloatArray, uncensored: slice) -> FloatArray:
    """As `effects_after`, for the uncensored values of one sorted column of shape (n,).

    The result has shape (transforms,).
    """
    values, scores = x[uncensored], blom_scores(x.size)[uncensored]
    possible_minima = np.array([values[0], min(values[0], 0), -1])
    after = np.full(len(TRANSFORMS), np.nan)
    for i in np.flatnonzero(suits_minimum(possible_minima).any(axis=0)).tolist():
        after[i] = effect_against(TRANSFORMS[i].function(values), scores)
    return after


@cached_array
def _knots(n: int, max_knots: int) -> FloatArray:
    """Pick order statistics that are evenly spread in normal score.

    The result has shape (3, knots). It holds their ranks, the shares of the sample that
    they stand for, and their normal scores, standardised with those shares as weights.
    """
    b = blom_scores(n)
    if n <= max_knots:
        ranks, weights = np.arange(n), np.full(n, 1 / n)
    else:
        positions = ndtr(np.linspace(b[0], b[-1], max_knots))
        # The inverse of Blom's plotting positions.
        ranks = np.rint(positions * (n + 0.25) - 0.625).astype(int)
        ranks = ranks[np.append(True, ranks[1:] > ranks[:-1])]
        borders = np.concatenate([[-0.5], (ranks[1:] + ranks[:-1]) / 2, [n - 0.5]])
        weights = (borders[1:] - borders[:-1]) / n
    scores = b[ranks] - weights @ b[ranks]
    return np.array([ranks, weights, scores / np.sqrt(weights @ scores**2)])
