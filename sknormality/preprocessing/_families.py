"""The kinds of curve, each fitted to a batch of sorted columns of one size."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from sknormality._numerics.normal import blom_scores
from sknormality._support.typing import FloatArray
from sknormality.preprocessing._curves import NormalScores, Power
from sknormality.preprocessing._maps import moments

MAX_KNOTS = 1000
_SHIFT_SHARE = 0.2  # of the distance from the minimum to the median of the rest


def box_cox(x: FloatArray, offsets: FloatArray, ends: FloatArray) -> Power:
    """Return the logarithm, of rows that are positive once `offsets` are added."""
    median = x[:, [x.shape[1] // 2]]
    is_wide = (ends[:, :1] < median / 2) & (offsets == 0)
    return Power("box-cox", median, median + offsets, np.zeros_like(median), is_wide)


def yeo_johnson(x: FloatArray, offsets: FloatArray, ends: FloatArray) -> Power:
    """Return the identity, on a unit scale: on the raw one, powers collapse columns."""
    median = x[:, [x.shape[1] // 2]]
    return _mirrored(median, moments(x - median)[1], exponent=1)


def shifted_log(x: FloatArray, offsets: FloatArray, ends: FloatArray) -> Power:
    """Return ln(x - minimum + c), which is Yeo-Johnson about the minimum."""
    low, n = ends[:, :1], x.shape[1]
    middle = (n + np.count_nonzero(x == low, axis=1)) // 2
    shift = _SHIFT_SHARE * (x[np.arange(len(x)), np.minimum(middle, n - 1), None] - low)
    digit = 10 ** np.floor(np.log10(shift))
    return _mirrored(low, np.round(shift / digit) * digit, exponent=0)


def _mirrored(centre: FloatArray, unit: FloatArray, exponent: float) -> Power:
    """Return a Yeo-Johnson curve. `centre` and `unit` have shape (k, 1)."""
    exponents, wide = np.full_like(unit, exponent), np.zeros(unit.shape, dtype=bool)
    return Power("yeo-johnson", centre, unit, exponents, wide)


def knot_counts(n: int) -> list[int]:
    """Return numbers of knots to try: few follow a column's shape and not its noise."""
    return sorted({9, min(3 + int(3 * math.sqrt(n)), 200)})


def normal_scores(x: FloatArray, n_knots: int) -> NormalScores:
    """Return the quantile map, with knots that are evenly spread in normal score."""
    n, quantiles, scores = x.shape[1], [], []
    # Ties share the mean of their scores, which fits the Q-Q line best.
    totals, even = np.append(0, np.cumsum(blom_scores(n))), None
    if n > n_knots:
        end = ndtri(0.625 / (n + 0.25))
        even = (ndtr(np.linspace(end, -end, n_knots)) * (n + 0.25) - 0.125).astype(int)
    for row in x:
        values = np.unique(row if even is None else row[even])
        first, last = row.searchsorted(values), row.searchsorted(values, "right")
        quantiles.append(values)
        scores.append((totals[last] - totals[first]) / (last - first))
    return NormalScores(quantiles, scores, n_knots)
