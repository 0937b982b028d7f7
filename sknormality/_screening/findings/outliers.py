"""Values that lie far from a rest that they do not continue."""

import math

import numpy as np

from sknormality._numerics.normal import blom_scores, chance_effect, effect_size
from sknormality._support.typing import BoolArray, FloatArray, IntArray

_MAX_SHARE, _MAX_CODE_SHARE = 0.05, 0.2  # on one side; a code is one repeated value
# The farthest outlier is at least this many interquartile ranges out: 4 s.d.
_FAR = 3.0
_JUMP = 1.3  # the least that its distance is of the next value's
_HUGE_JUMP = 10.0  # where most values are one, and there is no spread to go by
# The score of a gap is about exponential if the tail goes on as it began. A rest that
# is normal vouches for its own tail, and then a smaller one will do.
_CLEAR, _CLEAR_OF_A_NORMAL_REST = 8.0, 2.6
# A small sample has too little tail to score a gap by, so its rest is weighed whole.
_SMALL = 150
_MOST_STRAYS = 7
_NEAREST_STRAY, _HEAVIEST_REST = 3.5, 1.8  # in s.d. of the rest; in standard errors


def may_have_outliers(values: FloatArray, sizes: IntArray) -> BoolArray:
    """Tell from a few values of each sorted row whether it can have outliers."""
    n, first = sizes[:, None], np.arange(4)

    def at(ranks: IntArray) -> FloatArray:
        return np.take_along_axis(values, ranks.clip(0, values.shape[1] - 1), axis=1)

    found = np.zeros(len(values), dtype=bool)
    with np.errstate(all="ignore"):
        for start, step in [(0 * n, 1), (n - 1, -1)]:
            ranks = start + step * np.hstack(
                [first + 0 * n, n // 2, n // 4, 3 * n // 4]
            )
            ends, (median, near, far) = at(ranks[:, :4]), at(ranks[:, 4:]).T
            distances = np.abs(ends - median[:, None])
            is_far = distances > _FAR * np.abs(far - near)[:, None]
            jumps = distances[:, :-1] > _JUMP * distances[:, 1:]
            found |= is_far[:, -1] | (is_far[:, :-1] & jumps).any(axis=1)
            found |= is_far[:, 0] & (sizes < _SMALL)
    return found


def count_outliers(x: FloatArray) -> IntArray:
    """Return the numbers at the lower and upper end of sorted rows, as (k, 2)."""
    n, counts = x.shape[1], np.zeros((len(x), 2), dtype=int)
    ranks = np.array([0, n // 2, n // 4, 3 * n // 4])
    end, median, near, far = x.T[np.array([ranks, n - 1 - ranks]).T]
    is_far = np.abs(end - median) > _FAR * np.abs(far - near)
    if n < 10 or not is_far.any():
        return counts
    likely = counts.copy()
    for side in is_far.any(axis=1).nonzero()[0].tolist():
        scores = _gap_scores(x[:, ::-1] if side else x)
        if scores is not None:
            counts[:, side] = _last(scores > _CLEAR)
            likely[:, side] = _last(scores > _CLEAR_OF_A_NORMAL_REST)
    if n < _SMALL:
        rows = is_far.any(axis=0)
        counts[rows] = np.maximum(counts[rows], _count_strays(x[rows]))
        return counts
    if not (is_open := (likely != counts).any(axis=1)).any():
        return counts
    for i in np.flatnonzero(is_open & _has_normal_body(x)):
        rest = x[i, likely[i, 0] : n - likely[i, 1]]
        if effect_size(rest) < chance_effect(rest.size, 2.3):
            counts[i] = likely[i]
    return counts


def _count_strays(x: FloatArray) -> IntArray:
    """Take out the k values farthest from the median, for the most k that will do.

    The weights were fitted on drawn samples, to find strays beside a normal rest and
    pass over lognormal, exponential and t laws: see tools/studies/causes.py.
    """
    n = x.shape[1]
    k = np.arange(1, min((n + 2) // 4, _MOST_STRAYS) + 1)
    d = x - x[:, n // 2, None]
    d = d[np.arange(len(d))[:, None], np.abs(d).argsort(axis=1, kind="stable")]
    taken, kept = d[:, : -k.size - 1 : -1], slice(-2, -k.size - 2, -1)
    is_gap = np.abs(taken) > _JUMP * np.abs(d[:, kept])
    if not is_gap.any():
        return np.zeros((len(x), 2), dtype=int)

    # Sums run outwards, so that a huge value spoils no rest that is without it.
    unit = np.abs(d[:, -k.size - 1, None])
    d, taken, size = d / unit, taken / unit, n - k
    squares = d * d
    powers = np.array([d, squares, squares * d, squares * squares])
    mean, second, third, fourth = powers.cumsum(axis=2)[:, :, kept] / size
    sd = np.sqrt(second - mean**2)
    fourth -= mean * (4 * third - mean * (6 * second - 3 * mean**2))
    above = (taken > 0).cumsum(axis=1)
    lean = 2 * above / k - 1
    low, high = (f.accumulate(d, axis=1)[:, kept] for f in (np.minimum, np.maximum))
    other_end = np.where(lean > 0, mean - low, high - mean) / sd

    # In about standard errors: a skewed law stops short on the side away from its
    # tail, and a t law leaves a rest with heavy tails.
    short = np.log(blom_scores(n)[-1] / other_end) * np.abs(lean) * 1.7 * math.log(n)
    heavy = np.log(fourth / (3 * sd**4)) * np.sqrt(size / 2.7)
    nearest, logs = np.abs(taken - mean) / sd, np.log(np.abs(taken))
    beyond = np.minimum(logs.cumsum(axis=1) - k * logs, 2)
    gap = logs - np.log(np.abs(d[:, kept]))
    support = k * np.log(nearest / 5.2) + 0.45 * beyond + 0.35 * gap
    doubt = 2 * np.maximum(short - 1, 0) ** 2 + 0.1 * np.maximum(heavy + 0.5, 0) ** 2
    needed = 0.55 + 0.2 * math.log(30 / n)
    is_apart = is_gap & (nearest > _NEAREST_STRAY) & (heavy < _HEAVIEST_REST)
    count = _last(is_apart & (support - doubt > needed))
    upper = (above * (k == count[:, None])).sum(axis=1)
    return np.array([count - upper, upper]).T


def _has_normal_body(x: FloatArray) -> np.ndarray:
    """A quick look, which spares skewed columns the full one."""
    n = x.shape[1]
    low, median, high = x[:, [n // 8, n // 2, n - 1 - n // 8]].T
    return np.maximum(high - median, median - low) < 0.62 * (high - low)


def _last(accepted: np.ndarray) -> IntArray:
    return (accepted * np.arange(1, accepted.shape[1] + 1)).max(axis=1)


def _gap_scores(x: FloatArray) -> FloatArray | None:
    """Score the gap after each of the first values, against those that follow.

    In a power-law tail, k times the k-th gap in log distance is exponential. Its mean
    is Hill's estimate, which is generous to any lighter tail.
    """
    n = x.shape[1]
    few, window = max(int(_MAX_SHARE * n), 2), min(max(math.isqrt(n), 10), n // 5)
    is_long = (x[:, few] == x[:, 0]).any()
    is_code = x[:, : int(_MAX_CODE_SHARE * n) if is_long else few] == x[:, :1]
    most = max(few, np.count_nonzero(is_code, axis=1).max())
    distances = np.abs(x[:, n // 2, None] - x[:, : most + window + 1])
    spread = np.abs(x[:, 3 * n // 4] - x[:, n // 4])[:, None]
    is_far = distances[:, :most] > _FAR * spread
    is_far[:, few:] &= is_code[:, few:most]
    least = np.where(spread > 0, _JUMP, _HUGE_JUMP)
    is_far &= distances[:, :most] > least * distances[:, 1 : most + 1]
    if not is_far.any():
        return None
    most = is_far.nonzero()[1].max() + 1
    is_far, distances = is_far[:, :most], distances[:, : most + window + 1]
    logs = np.log(distances)
    totals = np.cumsum(logs, axis=1)
    hill = (totals[:, window:-1] - totals[:, :most]) / window - logs[:, window + 1 :]
    jumps = logs[:, :most] - logs[:, 1 : most + 1]
    scores = np.arange(1, most + 1) * jumps / np.maximum(hill, 0.1)
    return np.where(is_far, scores, 0)
