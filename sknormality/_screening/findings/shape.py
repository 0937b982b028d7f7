"""The shape of a column: its skew, its tails and its number of modes.

Skew and tails are read from the normal Q-Q plot, by projecting the sorted values on
polynomials in the normal scores. The quadratic term measures skew, and the cubic term
the weight of the tails.

Modes are counted by four tests on a sample cut into 40 slices of equal count:

1. The valley test looks for a run of slices with denser runs on both sides. It finds
   small modes.
2. Müller and Sawitzki's excess mass, which is twice Hartigan's dip, finds large ones.
3. The overlap test finds two modes that run into each other. It looks in one place
   only, and so can accept a shallower valley, above all if the sample has tails, which
   a flat distribution lacks. In a small sample it goes by the share of the variance
   that lies between the two groups.
4. The cluster test finds a few values that lie close together beyond a wide gap.

The first two each err on about 2% of uniform samples, which of all unimodal
distributions are the easiest to mistake.

Each row of an array here holds one of the table's columns, sorted.
"""

import math
from itertools import pairwise

import numpy as np

from sknormality._numerics.normal import blom_scores, quantile, ranks
from sknormality._numerics.standardize import batches, dot
from sknormality._screening.values.sorted_columns import DistinctValues
from sknormality._support.cache import cached_array
from sknormality._support.typing import BoolArray, FloatArray, IntArray

#: The codes of the departures from normality.
NO_SHAPE, RIGHT, LEFT, HEAVY, LIGHT, IRREGULAR = range(6)
#: In place of a number of modes: there may be more than one.
UNSURE = -1
N_SHAPE_STATISTICS = 8
SLICES = 40
MIN_SIZE_FOR_MODES = 15

_EDGE_NUMBERS = np.arange(SLICES + 1)
_END_EDGES = np.array([_EDGE_NUMBERS[:10], _EDGE_NUMBERS[:-11:-1]])
_VALLEY_WIDTHS, _PEAK_WIDTHS = (1, 2, 4), (2, 5, 10)  # in slices
# The densities at which the excess mass is taken, as ranks among those of the slices.
_DENSITY_RANKS = np.linspace(2, 30, 8).astype(int)
_SPLITS = np.arange(4, SLICES - 3)  # the numbers of slices that the lower mode may have
# Where the overlap test estimates the density: at the modes, 0 and 1, and between them.
_KERNEL_CENTRES = np.array([0, 1, 0.4, 0.5, 0.6])
_KERNEL_VARIANCE = 0.8  # of a weighted count, over its mean: Σw² / Σw
_QUARTILES = np.c_[[1, 2, 3]]
_MODES_BATCH = 512  # rows, whose arrays then stay in the cache
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_LISTS_PER_DOUBLING = 2  # how finely `_distances_to_peers` tells counts apart

# tools/constants/shapes.py checks the constants below.

# Skew and tails are named beyond these numbers of standard errors.
_SKEW_SCORE, _TAIL_SCORE = 2.3, 2.0
# Skew must also show in the 5% and 95% quantiles, by this over √n, unless its part of
# the squared effect size is this many times that of the tails.
_MIN_QUANTILE_SKEW, _DOMINANT_SKEW_RATIO = 1.5, 2.5
_MAX_SIZE_FOR_SHORT_SIDE = 150  # beyond it, the quantiles are precise enough alone
_LOPSIDED_RATIO = 2.2  # with one side this much longer, skew outranks heavy tails
# Tails are the main departure, and either is a lesser one, only if the other's part is
# under this many times as large.
_MAX_RATIO_FOR_MAIN, _MAX_RATIO_FOR_LESSER = 2, 3
_MIN_SMOOTH_SHARE = 0.25  # of the squared effect size, for the two polynomial terms

# A value's peers have this share of its count, less a standard error. Its reach is the
# distance to the nearest, and it is blurred by this share of that.
_PEER_RATIO, _BLUR_PER_REACH = 0.7, 0.6
# The reach is at most this many standard deviations, or this share of the distance from
# the median.
_MAX_REACH, _MAX_TAIL_REACH = 0.7, 0.5
# Above this size, even slight heaping would show as modes, so tied samples are blurred
# by this many more standard deviations.
_MIN_SIZE_TO_BLUR, _BLUR = 800, 0.12
_BLUR_OF_RESIDUALS = (
    0.18  # in standard deviations, since their heaps cannot be told apart
)

# The critical values of the first three tests. The last is raised by a term over n,
# since a small sample from a broad mode dips by chance.
_VALLEY_SCORE, _EXCESS_SCORE = 3.6, 0.9
_OVERLAP_SCORE, _OVERLAP_SMALL_SAMPLE_TERM = 1.6, 45
# The overlap test's critical value for a sample without tails, which may be flat.
_OVERLAP_SCORE_WITHOUT_TAILS = 3.0
# In a large sample, a shallow dip is significant and yet no valley. So each test has a
# minimum effect: a log ratio of densities, a mass, and a ratio of densities.
_MIN_VALLEY_DEPTH, _MIN_EXCESS_MASS, _MIN_OVERLAP_RATIO = math.log(1.4), 0.03, 1.25
# Taken off a peak's count, since the log of a short spacing has a long tail.
_PEAK_COUNT_CORRECTION = 0.9
# A small sample that reaches these shares of a critical value is `UNSURE`.
_MAX_SIZE_FOR_UNSURE, _UNSURE_VALLEY, _UNSURE_EXCESS = 80, 0.75, 0.83
# The overlap test's share of variance between the groups. Normal halves give 0.64.
_MIN_BETWEEN_SHARE = 0.73
# How far that share exceeds a flat distribution's, times √n up to a size: for two
# modes, which then need this ratio of densities, and for `UNSURE`.
_FLAT_BETWEEN_SHARE, _SETTLED_SIZE = 0.75, 200
_SEPARATION_SCORE, _DEEP_RATIO, _UNSURE_SEPARATION = 0.6, 1.8, 0.3
_MIN_SLICES_APART = 7  # in the smaller of those groups
_MAX_SIZE_IF_NEAR = 120  # a larger sample would show two modes that matter
# A cluster at an end has this many values, and lies this many interquartile ranges from
# the rest. The score is minus the log of its chance.
_MIN_CLUSTER_SIZE, _MIN_CLUSTER_GAP, _CLUSTER_SCORE = 5, 0.7, 9.0
# In distances between the two modes. A flat distribution has a range of 2.
_MIN_RANGE, _MIN_TAIL, _BANDWIDTH = 2.15, 0.4, 0.2


# Skew and tails.


def describe_shape(statistics: FloatArray, n: IntArray) -> tuple[IntArray, IntArray]:
    """Return the codes of each row's main and lesser departure, each as (rows,).

    `statistics` are as from `shape_statistics`. The squared effect size, which is the
    squared distance from the Q-Q line, has two parts. That of skew has the same sign
    at both ends of the plot, and that of the tails has opposite signs.
    """
    linear, quadratic, cubic, skew_part, low, median, high, short_side = statistics
    tail_part = 1 - linear**2 - skew_part
    upper, lower = high - median, median - low
    is_lopsided = np.maximum(upper, lower) > _LOPSIDED_RATIO * np.minimum(upper, lower)

    # In a small sample, a few far values on one side are no sign of skew.
    asymmetry = (high + low - 2 * median) * np.sign(quadratic)
    quantiles_agree = asymmetry > (high - low) * _MIN_QUANTILE_SKEW / np.sqrt(n)
    has_skew = np.abs(quadratic) * np.sqrt(3 * n) > _SKEW_SCORE
    has_skew &= quantiles_agree | (skew_part > _DOMINANT_SKEW_RATIO * tail_part)
    # A skewed sample stops short on its other side, which a heavy-tailed one does not.
    has_skew &= (n > _MAX_SIZE_FOR_SHORT_SIDE) | ~(short_side > 1)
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
    """Reduce standardised rows of shape (rows, n) to eight statistics, as (8, rows).

    They are the correlations with the linear, quadratic and cubic polynomials, skew's
    part of the squared effect size, and the 5%, 50% and 95% quantiles. The last is how
    far the values reach on the side away from any skew, as against normal ones with
    their quartiles.
    """
    n, statistics = z.shape[1], np.empty((N_SHAPE_STATISTICS, len(z)))
    statistics[:3] = dot(z, _polynomials(n)[:, None]) / n
    statistics[3] = (1 + np.einsum("ij,ij->i", z, z[:, ::-1]) / n) / 2
    statistics[4:7] = z.T[[n // 20, n // 2, n - 1 - n // 20]]
    b, upper = blom_scores(n), n - 1 - n // 4
    reach = np.abs(np.where(statistics[1] > 0, z[:, 0], z[:, -1]) - statistics[5])
    statistics[7] = reach / (z[:, upper] - z[:, n // 4]) * (2 * b[upper] / b[-1])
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
    if len(edges) > _MODES_BATCH:
        parts = batches(len(edges), 1, _MODES_BATCH)
        return np.concatenate(
            [count_modes(edges[at], n[at] if n.size > 1 else n) for at in parts]
        )
    # Both are relative to their critical values.
    valleys = _valley_scores(edges, n) / _VALLEY_SCORE
    critical_excess = np.maximum(_EXCESS_SCORE / np.sqrt(n), _MIN_EXCESS_MASS)
    excess = _excess_mass(edges, n) / critical_excess

    # Both need each slice to hold a value of its own.
    valleys, excess = np.where(n[:, None] > SLICES, valleys, 0), excess * (n > SLICES)

    n_valleys = np.count_nonzero((valleys[:, 1:] > 1) & (valleys[:, :-1] <= 1), axis=1)
    has_second_mode = (excess > 1) | (n_valleys > 0)
    is_nearly_split = np.zeros(len(edges), dtype=bool)
    if not has_second_mode.all():
        is_split, is_nearly_split = has_overlapping_modes(edges, n)
        has_second_mode |= is_split | _has_a_cluster_at_an_end(edges, n)
    n_modes = 1 + np.maximum(n_valleys, has_second_mode)
    is_close = (valleys.max(axis=1) > _UNSURE_VALLEY) | (excess > _UNSURE_EXCESS)
    is_close = (is_close & (n < _MAX_SIZE_FOR_UNSURE)) | is_nearly_split
    is_unsure = (n_modes == 1) & is_close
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
    centred = np.ascontiguousarray((edges - edges[:, [SLICES // 2]]).T)
    totals = centred[:, None] * np.ascontiguousarray(-densities)
    totals += cdf
    # Up to each edge: the excess mass of the best interval, and of the best two.
    one = _running(np.maximum, totals - _running(np.minimum, totals.copy()))
    two = _running(np.maximum, one - totals)
    two += totals
    return np.fmax.reduce(two.max(axis=0) - one[-1], axis=0)


def _has_a_cluster_at_an_end(edges: FloatArray, n: IntArray) -> BoolArray:
    """Tell which rows have a small, tight group of values beyond a wide gap.

    Unless the density rises outwards, m values lie within a share s of the distance to
    the next one with a chance of at most s^(m - 1).
    """
    outer = edges[:, _END_EDGES]  # (rows, ends, edges), from each end inwards
    distances = np.abs(outer - outer[..., :1])
    spans, gaps = distances[..., 1:-1], np.diff(distances[..., 1:])
    iqr = edges[:, 3 * SLICES // 4] - edges[:, SLICES // 4]
    is_apart = gaps > np.maximum(spans, _MIN_CLUSTER_GAP * iqr[:, None, None])
    if not is_apart.any():
        return is_apart[:, 0, 0]
    m = 1 + slice_ranks(n)[:, None, 1 : spans.shape[2] + 1]
    scores = (m - 1) * np.log1p(gaps / spans)
    is_cluster = is_apart & (m >= _MIN_CLUSTER_SIZE) & (scores > _CLUSTER_SCORE)
    return np.any(is_cluster, axis=(1, 2))


def has_overlapping_modes(
    edges: FloatArray, n: IntArray
) -> tuple[BoolArray, BoolArray]:
    """Tell which rows have two modes with a shallow valley, and which nearly do.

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
    has_tails = (shorter_tail > _MIN_TAIL * distance) & (_MIN_RANGE * distance < 1)
    has_two = between_squares[best] > _MIN_BETWEEN_SHARE * total_squares
    is_near = has_two.copy()
    if not has_two.any():
        return has_two, is_near

    rows = has_two.nonzero()[0]
    n = np.broadcast_to(n, has_two.shape)[rows]
    positions = (middles[rows] - lower_mean[rows, None]) / distance[rows, None]
    # Epanechnikov's kernel.
    weights = 1 - ((positions - _KERNEL_CENTRES[:, None, None]) / _BANDWIDTH) ** 2
    counts = np.maximum(weights, 0).sum(axis=2) * (n / SLICES)
    peak, valley = counts[:2].min(axis=0), counts[2:].min(axis=0)
    standard_error = np.sqrt(_KERNEL_VARIANCE * (peak + valley))
    critical_score = _OVERLAP_SMALL_SAMPLE_TERM / n + np.where(
        has_tails[rows], _OVERLAP_SCORE, _OVERLAP_SCORE_WITHOUT_TAILS
    )
    is_significant = peak - valley > critical_score * standard_error
    # No flat distribution has over 3/4 of its variance between two groups.
    shares = between_squares[best][rows] / total_squares[rows]
    separation = (shares - _FLAT_BETWEEN_SHARE) * np.sqrt(np.minimum(n, _SETTLED_SIZE))
    # A long tail is a small group that lies far off, too.
    separation *= np.minimum(n_lower, SLICES - n_lower)[rows] >= _MIN_SLICES_APART
    is_separated = (separation > _SEPARATION_SCORE) & (peak > _DEEP_RATIO * valley)
    is_significant = is_significant & (n > SLICES) | is_separated
    has_two[rows] = is_significant & (peak > _MIN_OVERLAP_RATIO * valley)
    is_near[rows] = (separation > _UNSURE_SEPARATION) & (peak > valley)
    is_near[rows] &= n <= _MAX_SIZE_IF_NEAR
    return has_two, is_near


def _running(extreme: np.ufunc, rows: FloatArray) -> FloatArray:
    """As `extreme.accumulate`, which is slow along the first axis of a wide array.

    It may overwrite `rows`.
    """
    if rows[0].size < 200:
        return extreme.accumulate(rows)
    for previous, current in pairwise(rows):
        extreme(previous, current, out=current)
    return rows


# Cutting a sample into slices.


def slice_ranks(n: int | IntArray) -> IntArray:
    """Return the ranks of the slices' edges, as (*n.shape, SLICES + 1)."""
    return (np.multiply.outer(n - 1, _EDGE_NUMBERS) + SLICES // 2) // SLICES


def slice_edges(distinct: DistinctValues) -> FloatArray:
    """Return the values at `slice_ranks` of rows with ties, as (rows, SLICES + 1).

    Each tied value would be a mode, so its ties are spread evenly over its cell. That
    is as wide as the gap to its nearer neighbour, so that an empty stretch stays empty.
    """
    values, counts, n = distinct.values, distinct.counts, distinct.sizes
    # Positions count the observations of all the rows, end to end.
    ends = counts.cumsum()
    positions = slice_ranks(n) + (n.cumsum() - n)[:, None]
    at = ends.searchsorted(positions, "right")
    place_in_cell = (positions + 0.5 - ends[at]) / counts[at] + 0.5
    return values[at] + place_in_cell * _nearest_gaps(distinct)[at]


def blurred_edges(distinct: DistinctValues) -> FloatArray:
    """As `slice_edges`, but without the modes that heaping and rounding twice make.

    A *heap* is a round number that has drawn in the values around it. So each tied
    value gets normal noise, in proportion to its distance from the nearest value that
    is about as frequent. That is one cell on a plain grid, and ten for heaps at tens.
    """
    values, counts = distinct.scaled, distinct.counts
    n, row = distinct.sizes, distinct.row
    # A second rounding leaves uneven gaps, which a moving average of three evens out.
    gaps, shifts = distinct.gaps, np.zeros(values.size)
    shifts[1:] = gaps[1:] - gaps[:-1]
    shifts[distinct.starts] = shifts[distinct.ends] = 0
    nearest = gaps - np.maximum(shifts, 0)
    values = values + np.minimum(np.maximum(shifts, -nearest), nearest) / 3
    reach = _distances_to_peers(values, distinct) * (counts > 1)
    # A sharp value between two that are blurred would stand out in their place.
    shared = np.maximum(reach[1:], reach[:-1])
    shared[distinct.ends[:-1]] = 0
    np.maximum(reach[1:], shared, out=reach[1:])
    np.maximum(reach[:-1], shared, out=reach[:-1])

    shares = counts / n[row]
    deviations = values - distinct.row_sum(shares * values)[row]
    sd = np.sqrt(distinct.row_sum(shares * deviations**2))
    quartile_positions = n * _QUARTILES // 4 + (n.cumsum() - n)
    low, median, high = values[
        counts.cumsum().searchsorted(quartile_positions, "right")
    ]
    # Heaps lie farther apart in a long tail. Any others that far apart are modes.
    max_reach = np.maximum(
        _MAX_REACH * sd[row], _MAX_TAIL_REACH * np.abs(values - median[row])
    )
    common_blur = _BLUR * np.minimum(sd, high - low) * (n > _MIN_SIZE_TO_BLUR)
    own_blur = _BLUR_PER_REACH * np.minimum(reach, max_reach)
    blur = np.sqrt(own_blur**2 + common_blur[row] ** 2)

    noise = _quasi_random_noise(2 ** int(n.max()).bit_length())  # few sizes to cache
    edge_ranks, edges = slice_ranks(n), np.empty((n.size, SLICES + 1))
    for i, size in enumerate(n.tolist()):
        at = distinct.row_slice(i)
        x = blur[at].repeat(counts[at]) * noise[:size]
        x += values[at].repeat(counts[at])
        x.sort()
        edges[i] = x[edge_ranks[i]]
    return edges


def edges_with_noise(z: FloatArray, resolutions: FloatArray) -> FloatArray:
    """Return the edges of standardised rows whose ties lie on no common grid.

    The residuals of rounded values are such rows. Those with a resolution get noise.
    """
    noise = _quasi_random_noise(2 ** z.shape[1].bit_length())[: z.shape[1]]
    blur = np.maximum(
        _BLUR_PER_REACH * resolutions, _BLUR_OF_RESIDUALS * (resolutions > 0)
    )
    return np.sort(z + blur[:, None] * noise)[:, slice_ranks(z.shape[1])]


def _nearest_gaps(distinct: DistinctValues) -> FloatArray:
    """Return each value's distance from its nearer neighbour, as (m,)."""
    gaps = np.empty(distinct.values.size + 1)
    gaps[1:-1] = distinct.values[1:] - distinct.values[:-1]
    gaps[distinct.starts] = gaps[-1] = np.inf
    return np.minimum(gaps[1:], gaps[:-1])


def _distances_to_peers(values: FloatArray, distinct: DistinctValues) -> FloatArray:
    """Return each value's distance from the nearest that is about as frequent, as (m,).

    `values` stand in for those of `distinct`, and lie between 0 and 1.
    """
    counts, row, m = distinct.counts, distinct.row, values.size
    # One or two frequent values are no heaping, but the tops of narrow modes.
    by_count = np.sort(counts + row * counts.max())
    third = by_count[np.maximum(distinct.ends - 2, distinct.starts)][row]
    counts = np.minimum(counts, third - row * counts.max())
    min_counts = np.maximum(_PEER_RATIO * counts - np.sqrt(counts), 1)

    # List the values that reach each of some counts, so that one search finds the
    # peers of them all. Each value is in the list that it searches.
    lists = (_LISTS_PER_DOUBLING * np.log2(min_counts)).round().astype(int)
    bounds = 2 ** (np.arange(lists.max() + 1) / _LISTS_PER_DOUBLING)
    members = np.flatnonzero(counts >= bounds[:, None])
    at = members.searchsorted(lists * m + np.arange(m))
    list_of_member, member = np.divmod(members, m)
    gaps = np.full(members.size + 1, np.inf)
    is_same = np.diff(list_of_member * m + row[member]) == 0
    gaps[1:-1][is_same] = np.diff(values[member])[is_same]
    return np.minimum(gaps[at], gaps[at + 1])


@cached_array
def _quasi_random_noise(n: int) -> FloatArray:
    """Return n standard normal values, of which every run is spread evenly."""
    return quantile(ranks(n) * _GOLDEN_RATIO % 1)
