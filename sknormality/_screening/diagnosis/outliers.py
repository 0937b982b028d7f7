"""Values that lie far from a rest that they do not continue."""

import math

import numpy as np

from sknormality._numerics.normal import chance_effect, effect_size
from sknormality._support.typing import BoolArray, FloatArray, IntArray

_MAX_SHARE, _MAX_CODE_SHARE = 0.05, 0.2  # on one side; a code is one repeated value
# An outlier is at least this many interquartile ranges from the median: 4 s.d.
_FAR = 3.0
_JUMP = 1.3  # the least that its distance is of the next value's
_HUGE_JUMP = math.log(10)  # where most values are one, and there is no spread to go by
# The score of a gap is about exponential if the tail goes on as it began. A rest that
# is normal vouches for its own tail, and then a smaller one will do.
_CLEAR, _CLEAR_OF_A_NORMAL_REST = 8.0, 2.6
# A small rest vouches for little, so one value must then be this many s.d. away.
_SMALL, _VERY_FAR = 150, 7.5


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
    return found


def count_outliers(x: FloatArray) -> IntArray:
    """Return the numbers at the lower and upper end of sorted rows, as (k, 2)."""
    n = x.shape[1]
    if n < 10:
        return np.zeros((len(x), 2), dtype=int)
    scores = [_gap_scores(side) for side in (x, -x[:, ::-1])]
    counts, likely = (
        np.transpose([_last(found > needed) for found in scores])
        for needed in (_CLEAR, _CLEAR_OF_A_NORMAL_REST * min(n / _SMALL, 1))
    )
    is_open = (likely != counts).any(axis=1) & (n < _SMALL or _has_normal_body(x))
    for i in np.flatnonzero(is_open):
        rest = x[i, likely[i, 0] : n - likely[i, 1]]
        reach = np.abs(x[i, [0, -1]] - rest.mean()).max() / rest.std()
        is_normal = effect_size(rest) < chance_effect(
            rest.size, 2.3 if n >= _SMALL else 1.6
        )
        if is_normal and (n >= _SMALL or reach > _VERY_FAR):
            counts[i] = likely[i]
    return counts


def _has_normal_body(x: FloatArray) -> np.ndarray:
    """A quick look, which spares skewed columns the full one."""
    n = x.shape[1]
    low, median, high = x[:, [n // 8, n // 2, n - 1 - n // 8]].T
    return np.maximum(high - median, median - low) < 0.62 * (high - low)


def _last(accepted: np.ndarray) -> IntArray:
    return (accepted * np.arange(1, accepted.shape[1] + 1)).max(axis=1)


def _gap_scores(x: FloatArray) -> FloatArray:
    """Score the gap after each of the lowest values, against those that follow.

    In a power-law tail, k times the k-th gap in log distance is exponential. Its mean
    is Hill's estimate, which is generous to any lighter tail.
    """
    n = x.shape[1]
    few, window = max(int(_MAX_SHARE * n), 2), min(max(math.isqrt(n), 10), n // 5)
    is_code = x[:, : int(_MAX_CODE_SHARE * n)] == x[:, :1]
    most = max(few, np.count_nonzero(is_code, axis=1).max())
    distances = x[:, n // 2, None] - x[:, : most + window + 1]
    spread = (x[:, 3 * n // 4] - x[:, n // 4])[:, None]
    is_far = distances[:, :most] > _FAR * spread
    is_far[:, few:] &= is_code[:, few:most]
    if not is_far.any():
        return np.zeros((len(x), 1))
    logs = np.log(distances)
    totals = np.cumsum(logs, axis=1)
    hill = (totals[:, window:-1] - totals[:, :most]) / window - logs[:, window + 1 :]
    jumps = logs[:, :most] - logs[:, 1 : most + 1]
    scores = np.arange(1, most + 1) * jumps / np.maximum(hill, 0.1)
    return np.where(
        is_far & (jumps > np.where(spread > 0, math.log(_JUMP), _HUGE_JUMP)), scores, 0
    )
