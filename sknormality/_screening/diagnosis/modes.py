"""Separate modes, by three tests on a sample cut into 40 slices of equal count.

One looks for a run of slices with denser runs on both sides, which finds small modes.
One is Müller and Sawitzki's excess mass, or twice Hartigan's dip, which finds large
ones. Each errs on about 2% of uniform samples, which of all laws with one mode are the
easiest to mistake. The third finds two bells that overlap. It asks for tails, which a
flat law lacks, and so can do with a shallower valley.
"""

import math

import numpy as np

from sknormality._screening.diagnosis.slices import SLICES, slice_ranks
from sknormality._support.typing import BoolArray, FloatArray, IntArray

MIN_SIZE = 41

_VALLEYS, _PEAKS = (1, 2, 4), (2, 5, 10)  # widths, in slices
_LEVELS = np.linspace(2, 30, 8).astype(int)  # densities to cut at, as ranks of slices
# Critical values; tests/_screening/test_diagnosis.py measures what they give.
_VALLEY_SCORE, _EXCESS_SCORE, _BELLS_SCORE = 3.6, 0.9, 1.6
# A small sample that comes this near is not called skewed or flat either.
_SMALL, _DOUBT = 80, 0.75
UNSURE = -1
# In a large sample, a shallow dip is real and yet no valley.
_MIN_DEPTH, _MIN_EXCESS = math.log(1.4), 0.03
_MIN_RATIO = 1.25  # of the lower bell to the valley

_SPLITS = np.arange(4, SLICES - 3)  # slices in the lower bell
_MIN_BETWEEN = 0.73  # share of the variance; halving a normal law gives 0.64
# In distances between the centres, from the lower one. A flat law has a range of 2.
_PLACES, _WINDOW = np.array([0, 1, 0.4, 0.5, 0.6]), 0.2
_MIN_RANGE, _MIN_TAIL = 2.15, 0.4


def valley_scores(edges: FloatArray, n: IntArray) -> FloatArray:
    """Score each slice as part of a valley, given the values at `slice_ranks`."""
    ranks, edges = slice_ranks(n).T, np.ascontiguousarray(edges.T)
    densities = {
        # Single precision is ample for a score, and quicker.
        w: (np.log(ranks[w:] - ranks[:-w]) - np.log(edges[w:] - edges[:-w])).astype(
            "f4"
        )
        for w in {*_VALLEYS, *_PEAKS}
    }
    # The densest run so far, from either end and for each width.
    peaks = np.full((SLICES + 1, 2, len(_PEAKS), edges.shape[1]), -np.inf, np.float32)
    for i, width in enumerate(_PEAKS):
        peaks[width:, 0, i], peaks[width:, 1, i] = (
            densities[width],
            densities[width][::-1],
        )
    peaks = _running(np.maximum, peaks)
    before, after = peaks[:, 0], peaks[::-1, 1]

    scores, count = np.zeros((SLICES, edges.shape[1]), np.float32), (n - 1) / SLICES
    # The log of a short span has a long tail, which the 0.9 allows for.
    variances = 1 / (np.multiply.outer(_PEAKS, count) - 0.9)
    for width in _VALLEYS:
        depths = np.array([before[:-width], after[width:]]) - densities[width][:, None]
        depths *= depths > _MIN_DEPTH
        depths /= np.sqrt(1 / (width * count) + variances).astype(np.float32)
        found = np.fmax.reduce(depths, axis=2, initial=0).min(axis=0)
        for shift in range(width):
            covered = scores[shift : shift + len(found)]
            np.maximum(covered, found, out=covered)
    return scores.T


def excess_mass(edges: FloatArray, n: IntArray) -> FloatArray:
    """Return how much more mass two intervals hold than one, above some density."""
    mass = (slice_ranks(n).T / n)[:, None]
    widths = np.sort(np.diff(edges), axis=1)
    levels = 1 / (SLICES * (widths[:, _LEVELS] + widths[:, _LEVELS + 2]).T / 2)
    totals = mass - levels * (edges - edges[:, [SLICES // 2]]).T[:, None]
    left = _running(np.maximum, totals - _running(np.minimum, totals))
    backwards = totals[::-1]
    right = _running(np.maximum, _running(np.maximum, backwards) - backwards)[::-1]
    return np.fmax.reduce((left + right).max(axis=0) - left[-1], axis=0)


def has_two_bells(edges: FloatArray, n: IntArray) -> BoolArray:
    """Compare the counts near the centres of the best split with those between."""
    edges = (edges - edges[:, :1]) / (edges[:, -1:] - edges[:, :1])
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    mean = middles.mean(axis=1)
    middles -= mean[:, None]
    sums = middles.cumsum(axis=1)[:, _SPLITS - 1]
    between = sums**2 * (SLICES / (_SPLITS * (SLICES - _SPLITS)))
    best = np.arange(len(edges)), between.argmax(axis=1)
    size = _SPLITS[best[1]]
    low = sums[best] / size
    gap = low * SLICES / (size - SLICES)
    found = (
        (between[best] > _MIN_BETWEEN * np.einsum("ij,ij->i", middles, middles))
        & (np.minimum(mean + low, 1 - mean - low - gap) > _MIN_TAIL * gap)
        & (_MIN_RANGE * gap < 1)
    )
    if found.any():
        n = np.broadcast_to(n, found.shape)[found]
        places = (middles[found] - low[found, None]) / gap[found, None]
        weights = 1 - ((places - _PLACES[:, None, None]) / _WINDOW) ** 2
        counts = np.maximum(weights, 0).sum(axis=2) * (n / SLICES)
        peak, valley = counts[:2].min(axis=0), counts[2:].min(axis=0)
        error = np.sqrt(0.8 * (peak + valley))  # 0.8 is Σw² / Σw
        needed = _BELLS_SCORE + 45 / n  # in a small sample, a dome dips by chance
        found[found] = (peak - valley > needed * error) & (peak > _MIN_RATIO * valley)
    return found


def _running(extreme: np.ufunc, rows: FloatArray) -> FloatArray:
    """As `accumulate`, which is slow along the first axis of a wide array."""
    if rows[0].size < 200:
        return extreme.accumulate(rows)
    result = rows.copy()
    for i in range(1, len(rows)):
        extreme(result[i - 1], result[i], out=result[i])
    return result


def count_modes(edges: FloatArray, n: IntArray) -> IntArray:
    """Return each row's number of modes, or `UNSURE`. `n` has one size, or each's."""
    valleys = valley_scores(edges, n) / _VALLEY_SCORE
    excess = excess_mass(edges, n) / np.maximum(_EXCESS_SCORE / np.sqrt(n), _MIN_EXCESS)
    n_valleys = np.count_nonzero((valleys[:, 1:] > 1) & (valleys[:, :-1] <= 1), axis=1)
    counts = 1 + np.maximum(n_valleys, (excess > 1) | has_two_bells(edges, n))
    is_doubtful = (n < _SMALL) & ((valleys.max(axis=1) > _DOUBT) | (excess > 0.83))
    return np.where((counts == 1) & is_doubtful, UNSURE, counts)
