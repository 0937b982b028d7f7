"""The shape of a column's body: its skew, its tails and its number of modes.

Modes are found by three tests on a sample cut into 40 slices of equal count.
One looks for a run of slices with denser runs on both sides, which finds small modes.
One is Müller and Sawitzki's excess mass, or twice Hartigan's dip, which finds large
ones. Each errs on about 2% of uniform samples, which of all laws with one mode are the
easiest to mistake. The third finds two bells that overlap. It asks for tails, which a
flat law lacks, and so can do with a shallower valley.
"""

import math

import numpy as np

from sknormality._numerics.normal import blom_scores, quantile, ranks
from sknormality._numerics.standardize import dot
from sknormality._screening.values.sorted_columns import DistinctValues, has_repeats
from sknormality._support.cache import cached_array
from sknormality._support.typing import BoolArray, FloatArray, IntArray

RIGHT, LEFT, HEAVY, LIGHT, IRREGULAR = range(1, 6)

_SKEW_SCORE, _TAIL_SCORE = 2.3, 2.0  # in standard errors, to be spoken of
_MIN_SHARE = 0.25  # of the squared effect size, that the two must explain
_LOPSIDED = 2.2  # one side this much longer than the other is skew, whatever else


def shape_figures(z: FloatArray) -> FloatArray:
    """Return what `describe_shape` needs of standardised rows, as (7, rows)."""
    n, found = z.shape[1], np.empty((7, len(z)))
    found[:3] = dot(z, _polynomials(n)[:, None]) / n
    found[3] = (1 + np.einsum("ij,ij->i", z, z[:, ::-1]) / n) / 2
    found[4:] = z.T[[n // 20, n // 2, n - 1 - n // 20]]
    return found


def describe_shape(figures: FloatArray, n: IntArray) -> tuple[IntArray, IntArray]:
    """Return the main and the lesser departure of each row; 0 is none.

    The gap from the Q-Q line has a part that is the same at both ends, which is
    skew, and an opposite part, which is the tails.
    """
    line, bow, twist, even, low, median, high = figures
    odd = 1 - line**2 - even
    is_lopsided = np.maximum(high - median, median - low) > _LOPSIDED * np.minimum(
        high - median, median - low
    )
    # In a small sample, a few far values on one side are no sign of skew.
    leans = (high + low - 2 * median) * np.sign(bow) > (high - low) * 1.5 / np.sqrt(n)

    has_skew = (np.abs(bow) * np.sqrt(3 * n) > _SKEW_SCORE) & (
        leans | (even > 2.5 * odd)
    )
    has_tails = np.abs(twist) * np.sqrt(4 * n) > _TAIL_SCORE
    skew = np.where(bow > 0, RIGHT, LEFT) * has_skew
    tails = np.where(twist > 0, HEAVY, LIGHT) * has_tails
    is_skew = has_skew & ((even > odd) | (is_lopsided & (twist > 0)) | ~has_tails)
    main = np.where(is_skew, skew, tails * (odd > even / 2))
    is_smooth = (bow**2 + twist**2 > _MIN_SHARE * (even + odd)) | (twist > 0)
    # A long tail on one side twists the plot too, so it is not named again.
    lesser = np.where(
        is_skew,
        tails * (twist < 0) * (odd > even / 3),
        skew * (even > odd / 3) * (twist < 0),
    )
    main = np.where(is_smooth & (main > 0), main, IRREGULAR)
    return main, lesser * (main != IRREGULAR)


@cached_array
def _polynomials(n: int) -> FloatArray:
    """Return the first three orthogonal polynomials in the normal scores."""
    b = blom_scores(n)
    squares = b * b
    rows = np.array(
        [
            b,
            squares - squares.mean(),
            b * (squares - dot(squares, squares) / squares.sum()),
        ]
    )
    return rows / np.sqrt(np.maximum(dot(rows, rows) / n, 1e-300))[:, None]


SLICES = 40
_STEPS = np.arange(SLICES + 1)
_SHOWS_HEAPS, _BLUR, _GOLDEN = 800, 0.12, (5**0.5 - 1) / 2


def slice_ranks(n: int | IntArray) -> IntArray:
    """Return the ranks of the slices' edges; a row of them for each size."""
    return (np.multiply.outer(n - 1, _STEPS) + SLICES // 2) // SLICES


def slice_edges(levels: DistinctValues) -> FloatArray:
    """Return the values at those ranks. Ties are spread, or each would be a mode."""
    values, n, starts, ends = levels.values, levels.sizes, levels.starts, levels.ends
    # The rows lie along one axis, far apart, each with a knot more at either end.
    origins, shifts = 4 * n.max() * np.arange(n.size), 2 * np.arange(n.size)
    middles = levels.ranks + (levels.counts - 1) / 2
    at, knots = np.empty((2, values.size + 2 * n.size))
    inner = np.arange(1, values.size + 1) + shifts[levels.row]
    at[inner], knots[inner] = middles + origins[levels.row], values
    # The two outer values reach as far outwards as inwards.
    at[starts + shifts] = origins - 1 - middles[starts]
    at[ends + shifts + 2] = origins + 2 * n - 1 - middles[ends]
    knots[starts + shifts] = 2 * values[starts] - values[np.minimum(starts + 1, ends)]
    knots[ends + shifts + 2] = 2 * values[ends] - values[np.maximum(ends - 1, starts)]

    edges = np.interp(slice_ranks(n) + origins[:, None], at, knots)
    # A blur adds no mode, and takes away those of a liking for round numbers.
    is_blurred = (n > _SHOWS_HEAPS) & has_repeats(levels.lengths, n)
    for size in set(n[is_blurred].tolist()):
        rows = is_blurred & (n == size)
        x = np.interp(np.arange(float(size)) + origins[rows, None], at, knots)
        x -= x.mean(axis=1, keepdims=True)
        deviation = np.sqrt(np.vecdot(x, x) / size)
        spread = np.minimum(deviation, x[:, 3 * size // 4] - x[:, size // 4])
        x += spread[:, None] * _blur(size)
        x.sort(axis=1)
        edges[rows] = x[:, slice_ranks(size)]
    return edges


@cached_array
def _blur(n: int) -> FloatArray:
    return _BLUR * quantile(ranks(n) * _GOLDEN % 1)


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
