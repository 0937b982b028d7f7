"""The shape of a column: its skew, its tails and its number of modes.

Skew and tails are read from the normal Q-Q plot, by projecting the sorted values on
polynomials in the normal scores. The quadratic term measures skew, and the cubic term
the weight of the tails.

Modes are counted by three tests on a sample cut into 40 slices of equal count:

1. The valley test looks for a run of slices with denser runs on both sides. It finds
   small modes.
2. Müller and Sawitzki's excess mass, which is twice Hartigan's dip, finds large ones.
3. The overlap test finds two modes that run into each other. It requires tails, which a
   flat distribution lacks, and so can accept a shallower valley.

The first two each err on about 2% of uniform samples, which of all unimodal
distributions are the easiest to mistake.

Each row of an array here holds one of the table's columns, sorted.
"""

import math

import numpy as np

from sknormality._numerics.normal import blom_scores, quantile, ranks
from sknormality._numerics.standardize import dot
from sknormality._screening.values.sorted_columns import DistinctValues, has_repeats
from sknormality._support.cache import cached_array
from sknormality._support.typing import BoolArray, FloatArray, IntArray

#: The codes of the departures from normality. 0 is none.
RIGHT, LEFT, HEAVY, LIGHT, IRREGULAR = range(1, 6)
#: In place of a number of modes: there may be more than one.
UNSURE = -1
N_SHAPE_STATISTICS = 7
SLICES = 40
MIN_SIZE_FOR_MODES = SLICES + 1

_EDGE_NUMBERS = np.arange(SLICES + 1)
_VALLEY_WIDTHS, _PEAK_WIDTHS = (1, 2, 4), (2, 5, 10)  # in slices
# The densities at which the excess mass is taken, as ranks among those of the slices.
_DENSITY_RANKS = np.linspace(2, 30, 8).astype(int)
_SPLITS = np.arange(4, SLICES - 3)  # the numbers of slices that the lower mode may have
# Where the overlap test estimates the density: at the modes, 0 and 1, and between them.
_KERNEL_CENTRES = np.array([0, 1, 0.4, 0.5, 0.6])
_KERNEL_VARIANCE = 0.8  # of a weighted count, over its mean: Σw² / Σw
_GOLDEN_RATIO = (5**0.5 - 1) / 2

# tools/constants/shapes.py checks the constants below.

# Skew and tails are named beyond these numbers of standard errors.
_SKEW_SCORE, _TAIL_SCORE = 2.3, 2.0
# Skew must also show in the 5% and 95% quantiles, by this over √n, unless its part of
# the squared effect size is this many times that of the tails.
_MIN_QUANTILE_SKEW, _DOMINANT_SKEW_RATIO = 1.5, 2.5
_LOPSIDED_RATIO = 2.2  # with one side this much longer, skew outranks heavy tails
# Tails are the main departure, and either is a lesser one, only if the other's part is
# under this many times as large.
_MAX_RATIO_FOR_MAIN, _MAX_RATIO_FOR_LESSER = 2, 3
_MIN_SMOOTH_SHARE = 0.25  # of the squared effect size, for the two polynomial terms

# Above this size, heaping on round numbers would show as modes, so tied samples are
# blurred by this many standard deviations.
_MIN_SIZE_TO_BLUR, _BLUR = 800, 0.12

# The critical values of the three tests. The last is raised by a term over n, since a
# small sample from a broad mode dips by chance.
_VALLEY_SCORE, _EXCESS_SCORE = 3.6, 0.9
_OVERLAP_SCORE, _OVERLAP_SMALL_SAMPLE_TERM = 1.6, 45
# In a large sample, a shallow dip is significant and yet no valley. So each test has a
# minimum effect: a log ratio of densities, a mass, and a ratio of densities.
_MIN_VALLEY_DEPTH, _MIN_EXCESS_MASS, _MIN_OVERLAP_RATIO = math.log(1.4), 0.03, 1.25
# Taken off a peak's count, since the log of a short spacing has a long tail.
_PEAK_COUNT_CORRECTION = 0.9
# A small sample that reaches these shares of a critical value is `UNSURE`.
_MAX_SIZE_FOR_UNSURE, _UNSURE_VALLEY, _UNSURE_EXCESS = 80, 0.75, 0.83
# The overlap test's share of variance between the groups. Normal halves give 0.64.
_MIN_BETWEEN_SHARE = 0.73
# In distances between the two modes. A flat distribution has a range of 2.
_MIN_RANGE, _MIN_TAIL, _BANDWIDTH = 2.15, 0.4, 0.2


# Skew and tails.


def describe_shape(statistics: FloatArray, n: IntArray) -> tuple[IntArray, IntArray]:
    """Return the codes of each row's main and lesser departure, each as (rows,).

    `statistics` are as from `shape_statistics`. The squared effect size, which is the
    squared distance from the Q-Q line, has two parts. That of skew has the same sign
    at both ends of the plot, and that of the tails has opposite signs.
    """
    linear, quadratic, cubic, skew_part, low, median, high = statistics
    tail_part = 1 - linear**2 - skew_part
    upper, lower = high - median, median - low
    is_lopsided = np.maximum(upper, lower) > _LOPSIDED_RATIO * np.minimum(upper, lower)

    # In a small sample, a few far values on one side are no sign of skew.
    asymmetry = (high + low - 2 * median) * np.sign(quadratic)
    quantiles_agree = asymmetry > (high - low) * _MIN_QUANTILE_SKEW / np.sqrt(n)
    has_skew = np.abs(quadratic) * np.sqrt(3 * n) > _SKEW_SCORE
    has_skew &= quantiles_agree | (skew_part > _DOMINANT_SKEW_RATIO * tail_part)
    has_tails = np.abs(cubic) * np.sqrt(4 * n) > _TAIL_SCORE
    is_heavy, is_light = cubic > 0, cubic < 0
    skew = np.where(quadratic > 0, RIGHT, LEFT) * has_skew
    tails = np.where(is_heavy, HEAVY, LIGHT) * has_tails

    skew_leads = has_skew & (
        (skew_part > tail_part) | (is_lopsided & is_heavy) | ~has_tails
    )
    tails_can_lead = tail_part > skew_part / _MAX_RATIO_FOR_MAIN
    main = np.where(skew_leads, skew, tails * tails_can_lead)
    # One long tail is both skewed and heavy, so only light tails are named with skew.
    lesser = is_light * np.where(
        skew_leads,
        tails * (tail_part > skew_part / _MAX_RATIO_FOR_LESSER),
        skew * (skew_part > tail_part / _MAX_RATIO_FOR_LESSER),
    )
    is_smooth = quadratic**2 + cubic**2 > _MIN_SMOOTH_SHARE * (skew_part + tail_part)
    main = np.where((is_smooth | is_heavy) & (main > 0), main, IRREGULAR)
    return main, lesser * (main != IRREGULAR)


def shape_statistics(z: FloatArray) -> FloatArray:
    """Reduce standardised rows of shape (rows, n) to seven statistics, as (7, rows).

    They are the correlations with the linear, quadratic and cubic polynomials, skew's
    part of the squared effect size, and the 5%, 50% and 95% quantiles.
    """
    n, statistics = z.shape[1], np.empty((N_SHAPE_STATISTICS, len(z)))
    statistics[:3] = dot(z, _polynomials(n)[:, None]) / n
    statistics[3] = (1 + np.einsum("ij,ij->i", z, z[:, ::-1]) / n) / 2
    statistics[4:] = z.T[[n // 20, n // 2, n - 1 - n // 20]]
    return statistics


@cached_array
def _polynomials(n: int) -> FloatArray:
    """Return the first three orthogonal polynomials in the normal scores, as (3, n)."""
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


# Modes. `edges` are the values at `slice_ranks`, and have shape (rows, SLICES + 1).
# The sample sizes `n` have shape (rows,), or (1,) if they are all the same.


def count_modes(edges: FloatArray, n: IntArray) -> IntArray:
    """Return each row's number of modes, or `UNSURE`, as (rows,)."""
    # Both are relative to their critical values.
    valleys = _valley_scores(edges, n) / _VALLEY_SCORE
    critical_excess = np.maximum(_EXCESS_SCORE / np.sqrt(n), _MIN_EXCESS_MASS)
    excess = _excess_mass(edges, n) / critical_excess

    n_valleys = np.count_nonzero((valleys[:, 1:] > 1) & (valleys[:, :-1] <= 1), axis=1)
    has_second_mode = (excess > 1) | has_overlapping_modes(edges, n)
    n_modes = 1 + np.maximum(n_valleys, has_second_mode)
    is_close = (valleys.max(axis=1) > _UNSURE_VALLEY) | (excess > _UNSURE_EXCESS)
    is_unsure = (n_modes == 1) & (n < _MAX_SIZE_FOR_UNSURE) & is_close
    return np.where(is_unsure, UNSURE, n_modes)


def _valley_scores(edges: FloatArray, n: IntArray) -> FloatArray:
    """Score each slice as part of a valley, as (rows, SLICES).

    A run of slices scores by how far its log density lies below the highest peak on
    each side, in standard errors. The lower of the two sides counts.
    """
    ranks, edges = slice_ranks(n).T, np.ascontiguousarray(edges.T)
    log_densities = {}
    for width in {*_VALLEY_WIDTHS, *_PEAK_WIDTHS}:
        counts, spans = ranks[width:] - ranks[:-width], edges[width:] - edges[:-width]
        # Single precision is ample for a score, and quicker.
        log_densities[width] = (np.log(counts) - np.log(spans)).astype(np.float32)

    # The densest run so far, as (edges, directions, widths, rows).
    n_rows = edges.shape[1]
    peaks = np.full((SLICES + 1, 2, len(_PEAK_WIDTHS), n_rows), -np.inf, np.float32)
    for i, width in enumerate(_PEAK_WIDTHS):
        peaks[width:, 0, i] = log_densities[width]
        peaks[width:, 1, i] = log_densities[width][::-1]
    peaks = _running(np.maximum, peaks)
    before, after = peaks[:, 0], peaks[::-1, 1]

    scores, slice_size = np.zeros((SLICES, n_rows), np.float32), (n - 1) / SLICES
    peak_sizes = np.multiply.outer(_PEAK_WIDTHS, slice_size)
    peak_variances = 1 / (peak_sizes - _PEAK_COUNT_CORRECTION)
    for width in _VALLEY_WIDTHS:
        sides = np.array([before[:-width], after[width:]])
        depths = sides - log_densities[width][:, None]
        depths *= depths > _MIN_VALLEY_DEPTH
        depths /= np.sqrt(1 / (width * slice_size) + peak_variances).astype(np.float32)
        run_scores = np.fmax.reduce(depths, axis=2, initial=0).min(axis=0)
        for shift in range(width):
            covered = scores[shift : shift + len(run_scores)]
            np.maximum(covered, run_scores, out=covered)
    return scores.T


def _excess_mass(edges: FloatArray, n: IntArray) -> FloatArray:
    """Return how much more mass two intervals hold than one, above some density.

    The result has shape (rows,), and is the maximum over several densities.
    """
    cdf = (slice_ranks(n).T / n)[:, None]
    widths = np.sort(np.diff(edges), axis=1)
    typical_widths = widths[:, _DENSITY_RANKS] + widths[:, _DENSITY_RANKS + 2]
    densities = 1 / (SLICES * typical_widths.T / 2)
    # (edges, densities, rows). An interval's excess mass is the rise in this across it.
    totals = cdf - densities * (edges - edges[:, [SLICES // 2]]).T[:, None]
    # The excess mass of the best interval on each side of each edge.
    left = _running(np.maximum, totals - _running(np.minimum, totals))
    backwards = totals[::-1]
    right = _running(np.maximum, _running(np.maximum, backwards) - backwards)[::-1]
    return np.fmax.reduce((left + right).max(axis=0) - left[-1], axis=0)


def has_overlapping_modes(edges: FloatArray, n: IntArray) -> BoolArray:
    """Tell which rows have two modes with a shallow valley between them, as (rows,).

    It splits the slices into two groups as 2-means would, and compares the density at
    the groups' means with that between them.
    """
    edges = (edges - edges[:, :1]) / (edges[:, -1:] - edges[:, :1])
    middles = (edges[:, 1:] + edges[:, :-1]) / 2
    mean = middles.mean(axis=1)
    middles -= mean[:, None]
    lower_sums = middles.cumsum(axis=1)[:, _SPLITS - 1]
    between_squares = lower_sums**2 * (SLICES / (_SPLITS * (SLICES - _SPLITS)))
    best = np.arange(len(edges)), between_squares.argmax(axis=1)
    n_lower = _SPLITS[best[1]]
    lower_mean = lower_sums[best] / n_lower
    distance = lower_mean * SLICES / (n_lower - SLICES)  # to the upper group's mean

    total_squares = np.einsum("ij,ij->i", middles, middles)
    shorter_tail = np.minimum(mean + lower_mean, 1 - mean - lower_mean - distance)
    has_two = (
        (between_squares[best] > _MIN_BETWEEN_SHARE * total_squares)
        & (shorter_tail > _MIN_TAIL * distance)
        & (_MIN_RANGE * distance < 1)
    )
    if not has_two.any():
        return has_two

    rows = has_two.nonzero()[0]
    n = np.broadcast_to(n, has_two.shape)[rows]
    positions = (middles[rows] - lower_mean[rows, None]) / distance[rows, None]
    # Epanechnikov's kernel.
    weights = 1 - ((positions - _KERNEL_CENTRES[:, None, None]) / _BANDWIDTH) ** 2
    counts = np.maximum(weights, 0).sum(axis=2) * (n / SLICES)
    peak, valley = counts[:2].min(axis=0), counts[2:].min(axis=0)
    standard_error = np.sqrt(_KERNEL_VARIANCE * (peak + valley))
    critical_score = _OVERLAP_SCORE + _OVERLAP_SMALL_SAMPLE_TERM / n
    is_significant = peak - valley > critical_score * standard_error
    has_two[rows] = is_significant & (peak > _MIN_OVERLAP_RATIO * valley)
    return has_two


def _running(extreme: np.ufunc, rows: FloatArray) -> FloatArray:
    """As `extreme.accumulate`, which is slow along the first axis of a wide array."""
    if rows[0].size < 200:
        return extreme.accumulate(rows)
    result = rows.copy()
    for i in range(1, len(rows)):
        extreme(result[i - 1], result[i], out=result[i])
    return result


# Cutting a sample into slices.


def slice_ranks(n: int | IntArray) -> IntArray:
    """Return the ranks of the slices' edges, as (*n.shape, SLICES + 1)."""
    return (np.multiply.outer(n - 1, _EDGE_NUMBERS) + SLICES // 2) // SLICES


def slice_edges(distinct: DistinctValues) -> FloatArray:
    """Return the values at `slice_ranks` of rows with ties, as (rows, SLICES + 1).

    Each tied value would be a mode, so the quantile function is interpolated between
    the midranks of the distinct values.
    """
    values, n, row = distinct.values, distinct.sizes, distinct.row
    starts, ends = distinct.starts, distinct.ends
    # One call interpolates all the rows. They lie along one axis, far apart, each with
    # an extra knot at either end.
    origins, shifts = 4 * n.max() * np.arange(n.size), 2 * np.arange(n.size)
    midranks = distinct.ranks + (distinct.counts - 1) / 2
    knot_ranks, knots = np.empty((2, values.size + 2 * n.size))
    observed = np.arange(1, values.size + 1) + shifts[row]
    knot_ranks[observed], knots[observed] = midranks + origins[row], values
    # The two outer values reach as far outwards as inwards.
    first, last = starts + shifts, ends + shifts + 2
    knot_ranks[first] = origins - 1 - midranks[starts]
    knot_ranks[last] = origins + 2 * n - 1 - midranks[ends]
    knots[first] = 2 * values[starts] - values[np.minimum(starts + 1, ends)]
    knots[last] = 2 * values[ends] - values[np.maximum(ends - 1, starts)]
    edges = np.interp(slice_ranks(n) + origins[:, None], knot_ranks, knots)

    # Normal noise adds no mode, and takes away those of heaping on round numbers.
    is_blurred = (n > _MIN_SIZE_TO_BLUR) & has_repeats(distinct.n_distinct, n)
    for size in set(n[is_blurred].tolist()):
        rows = is_blurred & (n == size)
        x = np.interp(np.arange(float(size)) + origins[rows, None], knot_ranks, knots)
        x -= x.mean(axis=1, keepdims=True)
        sd = np.sqrt(np.vecdot(x, x) / size)
        spread = np.minimum(sd, x[:, 3 * size // 4] - x[:, size // 4])
        x += spread[:, None] * _quasi_random_noise(size, _BLUR)
        x.sort(axis=1)
        edges[rows] = x[:, slice_ranks(size)]
    return edges


@cached_array
def _quasi_random_noise(n: int, sd: float) -> FloatArray:
    """Return n normal values, of which every run is spread evenly in probability."""
    return sd * quantile(ranks(n) * _GOLDEN_RATIO % 1)
