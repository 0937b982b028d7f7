"""Separate modes, by two tests on a sample that is cut into 40 slices of equal count.

One looks for a run of slices with denser runs on both sides, which finds small modes.
The other is Müller and Sawitzki's excess mass, or twice Hartigan's dip, which finds
large ones that are close. Each errs on about 2% of uniform samples, which of all laws
with one mode are the easiest to mistake.
"""

import numpy as np

from sknormality._support.typing import FloatArray, IntArray

MIN_SIZE = 41

_SLICES = 40
_VALLEYS, _PEAKS = (1, 2, 4), (2, 5, 10)  # widths, in slices
_LEVELS = np.linspace(2, 30, 8).astype(int)  # densities to cut at, as ranks of slices
# Critical values; tests/_screening/test_diagnosis.py measures what they give.
_VALLEY_SCORE, _EXCESS_SCORE = 3.6, 0.88
# A small sample that comes this near is not called skewed or flat either.
_SMALL, _DOUBT = 80, 0.75
UNSURE = -1
# In a large sample, a shallow dip is real and yet no valley.
_MIN_DEPTH, _MIN_EXCESS = np.log(1.4), 0.03


def slice_ranks(n: int) -> IntArray:
    return (np.arange(_SLICES + 1) * (n - 1) + _SLICES // 2) // _SLICES


def valley_scores(edges: FloatArray, n: int) -> FloatArray:
    """Score each slice as part of a valley, given the values at `slice_ranks`."""
    ranks, edges = slice_ranks(n)[:, None], np.ascontiguousarray(edges.T)

    def log_density(width: int) -> FloatArray:
        spans = edges[width:] - edges[:-width]
        return np.log(ranks[width:] - ranks[:-width]) - np.log(spans)

    peaks = {}
    for width in _PEAKS:
        density, blank = log_density(width), np.full((width, edges.shape[1]), -np.inf)
        before = np.vstack([blank, _running(np.maximum, density)])
        after = np.vstack([_running(np.maximum, density[::-1])[::-1], blank])
        peaks[width] = before, after

    scores = np.zeros((_SLICES, edges.shape[1]))
    for width in _VALLEYS:
        density, sides = (
            log_density(width),
            np.zeros((2, _SLICES + 1 - width, edges.shape[1])),
        )
        for other, (before, after) in peaks.items():
            depths = np.array([before[:-width], after[width:]]) - density
            counts = np.array([width, other]) * (n - 1) / _SLICES
            # The log of a short span has a long tail, which the 0.9 allows for.
            error = np.sqrt(np.sum(1 / (counts - [0, 0.9])))
            np.fmax(sides, depths * (depths > _MIN_DEPTH) / error, out=sides)
        for shift in range(width):
            covered = scores[shift : shift + sides.shape[1]]
            np.maximum(covered, sides.min(axis=0), out=covered)
    return scores.T


def excess_mass(edges: FloatArray, n: int) -> FloatArray:
    """Return how much more mass two intervals hold than one, above some density."""
    mass = slice_ranks(n)[:, None, None] / n
    widths = np.sort(np.diff(edges), axis=1)
    levels = 1 / (_SLICES * (widths[:, _LEVELS] + widths[:, _LEVELS + 2]).T / 2)
    totals = mass - levels * (edges - edges[:, [_SLICES // 2]]).T[:, None]
    left = _running(np.maximum, totals - _running(np.minimum, totals))
    backwards = totals[::-1]
    right = _running(np.maximum, _running(np.maximum, backwards) - backwards)[::-1]
    return np.fmax.reduce((left + right).max(axis=0) - left[-1], axis=0)


def _running(extreme: np.ufunc, rows: FloatArray) -> FloatArray:
    """As `accumulate`, which is slow along the first axis of a wide array."""
    if rows[0].size < 200:
        return extreme.accumulate(rows)
    result = rows.copy()
    for i in range(1, len(rows)):
        extreme(result[i - 1], result[i], out=result[i])
    return result


def count_modes(edges: FloatArray, n: int) -> IntArray:
    """Return each row's number of modes, or `UNSURE`."""
    valleys = valley_scores(edges, n) / _VALLEY_SCORE
    excess = excess_mass(edges, n) / max(_EXCESS_SCORE / np.sqrt(n), _MIN_EXCESS)
    n_valleys = np.count_nonzero((valleys[:, 1:] > 1) & (valleys[:, :-1] <= 1), axis=1)
    counts = 1 + np.maximum(n_valleys, excess > 1)
    is_doubtful = (n < _SMALL) & ((valleys.max(axis=1) > _DOUBT) | (excess > 0.85))
    return np.where((counts == 1) & is_doubtful, UNSURE, counts)
