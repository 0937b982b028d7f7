"""Count outliers: values that lie far out, and that the tail does not lead up to.

Distance alone would call the tail of every lognormal or t sample outliers. So a
candidate must be far from the median, and also be set apart by a gap. Three rules then
decide whether the gap is too wide for the tail:

1. The gap's score, against Hill's estimate of the tail from the next values, is large.
2. In a large sample, the score is moderate and the other values look normal.
3. In a small sample, which has too little tail for Hill's estimate, a fitted score
   weighs the candidates' distance against the skewness and tails of the other values.

Beside a skewed rest, those miss even a shifted decimal point. So the largest values of
a positive sample also count if Grubbs's test rejects their logarithms.

Two more rules keep the answer consistent:

4. A candidate is an outlier if it lies farther from the rest than an outlier at the
   other end does, however long the tail on its own side is. But if those outliers
   straggle over more than their gap, and reach about as far, both ends look like tails.
   The row is then counted again, and no gap counts that is narrower than the
   candidate's.
5. One step of a discrete scale is no gap, since no value could lie within it.

Each row of an array here holds one of the table's columns, sorted. The *rest* is a row
without its candidates.
"""

import math

import numpy as np
from scipy.special import stdtr

from sknormality._numerics.effect_size import chance_effect, effect_size_despite_ties
from sknormality._numerics.normal import blom_scores
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# These were fitted on drawn samples, to detect outliers beside a normal rest and pass
# over lognormal, exponential and t tails. tools/constants/outliers.py checks them all.

MIN_SIZE, _LARGE_SAMPLE = 10, 150
# The largest share of candidates on one side, and that if they are all one value, as a
# code for missing values is.
_MAX_SHARE, _MAX_CODE_SHARE = 0.05, 0.2
# A candidate is this many interquartile ranges from the median: 4 standard deviations.
_MIN_IQRS = 3.0
# Its distance is this many times the next value's. The second applies if the IQR is 0.
_MIN_JUMP, _MIN_JUMP_WITHOUT_SPREAD = 1.3, 10.0

# Rule 1. The score of a gap is about exponential if the tail goes on as it began.
_CRITICAL_GAP_SCORE = 8.0
_MIN_HILL_WINDOW, _MIN_HILL_ESTIMATE = 10, 0.1

# Rule 2. The rest looks normal if the normal score of its effect size is small, and
# neither side of the median takes too large a share of the range between its octiles.
_CRITICAL_GAP_SCORE_IF_NORMAL = 2.6
_MAX_REST_EFFECT_SCORE, _MAX_SIDE_SHARE = 2.3, 0.62

# Rule 3. Distances are in standard deviations of the rest.
_MAX_SMALL_SAMPLE_OUTLIERS = 7
_MIN_DISTANCE, _MAX_KURTOSIS_SCORE = 3.5, 1.8
# The evidence for outliers: the nearest one's log distance over a neutral one, the
# others' log distances beyond it, up to a cap, and the log of the jump.
_NEUTRAL_DISTANCE = 5.2
_BEYOND_WEIGHT, _MAX_BEYOND, _JUMP_WEIGHT = 0.45, 2, 0.35
# The evidence against them: two scores of the rest, each scaled to about standard
# errors, and penalised by the square of its excess over an onset.
_SKEW_SCALE, _SKEW_ONSET, _SKEW_PENALTY = 1.7, 1, 2
_LEFT_SKEW_PENALTY = 0.3  # since real columns are far less often skewed to the left
_LOG_KURTOSIS_VARIANCE, _KURTOSIS_ONSET, _KURTOSIS_PENALTY = 2.7, -0.5, 0.1
# Neither counts against values under this share of the median.
_NEAR_ZERO = 0.2
# The balance must exceed a threshold, which falls with log n.
_THRESHOLD_AT_30, _THRESHOLD_SLOPE = 0.55, 0.2

# On the log scale, up to so many values are tested at this significance level, if their
# distance from the median is this many times the next value's.
_MAX_ON_LOG_SCALE, _GRUBBS_ALPHA, _MIN_JUMP_FOR_LOGS = 3, 0.002, 3.5
# Under this ratio of the outer quintiles, the logarithm is almost a straight line.
_MIN_LOG_SPREAD = 1.4

# Rule 4. Of two ends that are both tails, one reaches at most this many times as far.
_MAX_TAIL_RATIO = 4

# Rule 5. A gap spans this many steps of the scale, which is between one and two.
_MIN_GAP_IN_STEPS = 1.5
# Not fitted: a gap under this share of the rest's range is floating-point error.
_TIE_TOLERANCE = 1e-4


def count_outliers(x: FloatArray) -> IntArray:
    """Return the numbers of outliers at the lower and the upper end, as (rows, 2).

    x has shape (rows, n), and no NaN.
    """
    counts, middle = _count_beyond_gaps(x, np.zeros((len(x), 1))), x.shape[1] // 2
    if not counts.any():
        return counts
    has_tied_median = (x[:, middle, None] == x[:, [middle - 1, middle + 1]]).any(axis=1)
    rows = np.flatnonzero(has_tied_median & counts.any(axis=1))
    if rows.size:
        min_gaps = _MIN_GAP_IN_STEPS * _scale_steps(x[rows], counts[rows])
        is_adjacent = _distances_from_rest(x[rows], counts[rows]).min(axis=1) < min_gaps
        if is_adjacent.any():
            rows, min_gaps = rows[is_adjacent], min_gaps[is_adjacent, None]
            counts[rows] = _count_beyond_gaps(x[rows], min_gaps)
    return counts


def _count_beyond_gaps(x: FloatArray, min_gaps: FloatArray) -> IntArray:
    """As `count_outliers`, where a gap must also reach `min_gaps`, as (rows, 1)."""
    n, counts = x.shape[1], np.zeros((len(x), 2), dtype=int)
    ranks = np.array([0, n // 2, n // 4, 3 * n // 4])
    # Each has shape (2, rows), for the ranks counted from either end.
    end, median, near_quartile, far_quartile = x.T[np.array([ranks, n - 1 - ranks]).T]
    is_far = np.abs(end - median) > _MIN_IQRS * np.abs(far_quartile - near_quartile)
    if n < MIN_SIZE or not is_far.any():
        return counts

    counts_if_normal, scores_by_side = counts.copy(), {}
    for side in is_far.any(axis=1).nonzero()[0].tolist():
        scores = _gap_scores(x[:, ::-1] if side else x, min_gaps)
        if scores is not None:
            scores_by_side[side] = scores
            counts[:, side] = _largest_count(scores > _CRITICAL_GAP_SCORE)
            counts_if_normal[:, side] = _largest_count(
                scores > _CRITICAL_GAP_SCORE_IF_NORMAL
            )

    if n < _LARGE_SAMPLE:
        rows = is_far.any(axis=0)
        in_small_samples = _count_in_small_samples(x[rows], min_gaps[rows])
        counts[rows] = np.maximum(counts[rows], in_small_samples)
    elif (counts_if_normal != counts).any():
        is_undecided = (counts_if_normal != counts).any(axis=1)
        for i in np.flatnonzero(is_undecided & _has_symmetric_middle(x)):
            rest = x[i, counts_if_normal[i, 0] : n - counts_if_normal[i, 1]]
            by_chance = chance_effect(rest.size, _MAX_REST_EFFECT_SCORE)
            if effect_size_despite_ties(rest) < by_chance:
                counts[i] = counts_if_normal[i]

    if (rows := np.flatnonzero(is_far[1] & (counts[:, 1] == 0) & (x[:, 0] > 0))).size:
        counts[rows, 1] = count_on_the_log_scale(x, rows, min_gaps[rows])

    for side, scores in scores_by_side.items():
        rows = counts[:, 1 - side].nonzero()[0]
        if rows.size:
            counts[rows] = _match_ends(x[rows], counts[rows], side, scores[rows] > 0)
    return counts


def count_on_the_log_scale(
    x: FloatArray, rows: IntArray, min_gaps: FloatArray | float = 0.0
) -> IntArray:
    """Count the largest values of positive `rows` that no lognormal would reach."""
    n, counts = x.shape[1], np.zeros(rows.size, dtype=int)
    distances = x[rows, : -_MAX_ON_LOG_SCALE - 2 : -1] - x[rows, n // 2, None]
    is_jump = distances[:, :-1] > _MIN_JUMP_FOR_LOGS * distances[:, 1:]
    is_jump &= x[rows, n - 1 - n // 5, None] > _MIN_LOG_SPREAD * x[rows, n // 5, None]
    is_jump &= (distances[:, 1:] > 0) & (-np.diff(distances) >= min_gaps)
    for k in np.flatnonzero(is_jump[:, : n // MIN_SIZE].any(axis=0)).tolist():
        at, m = np.flatnonzero(is_jump[:, k]), n - k - 1
        logs = np.log(x[rows[at], : m + 1])
        t = (logs[:, m] - logs[:, :m].mean(axis=1)) / logs[:, :m].std(axis=1, ddof=1)
        counts[at[n * stdtr(m - 1, -t * math.sqrt(m / (m + 1))) < _GRUBBS_ALPHA]] = (
            k + 1
        )
    return counts


def _match_ends(
    x: FloatArray, counts: IntArray, side: int, is_candidate: BoolArray
) -> IntArray:
    """Apply rule 4 to the candidates of one `side`, and return the new `counts`.

    Every row has outliers on the other side. `is_candidate` has shape (rows, m), for
    the m outermost values.
    """
    inwards, row = x[:, ::-1] if side else x, np.arange(len(x))
    gaps = np.abs(np.diff(inwards[:, : is_candidate.shape[1] + 1])) * is_candidate
    opposite_gap = _distances_from_rest(x, counts)[:, 1 - side]
    n_farther = _largest_count(gaps > opposite_gap[:, None])
    if not (n_farther > counts[:, side]).any():
        return counts

    opposite_spread = np.abs(inwards[:, -1] - inwards[row, -counts[:, 1 - side]])
    reach, opposite_reach = np.abs(inwards[:, [0, -1]].T - x[:, x.shape[1] // 2])
    is_tail = (n_farther > 0) & (counts[:, side] == 0)
    is_tail &= opposite_spread > opposite_gap
    is_tail &= opposite_reach < _MAX_TAIL_RATIO * reach
    counts[:, side] = np.maximum(counts[:, side], n_farther)
    if is_tail.any():
        min_gaps = gaps[is_tail].max(axis=1, keepdims=True)
        counts[is_tail] = _count_beyond_gaps(x[is_tail], min_gaps)
    return counts


def _distances_from_rest(x: FloatArray, counts: IntArray) -> FloatArray:
    """Return the gap between the rest and the outliers at each end, as (rows, 2).

    It is infinite at an end that has none.
    """
    n, row = x.shape[1], np.arange(len(x))[:, None]
    above_gap = np.array([0, n]) + np.array([1, -1]) * counts
    return np.where(counts, x[row, above_gap % n] - x[row, above_gap - 1], np.inf)


def _scale_steps(x: FloatArray, counts: IntArray) -> FloatArray:
    """Return the mean gap between the distinct values of each rest, as (rows,)."""
    row = np.arange(len(x))
    low, high = x[row, counts[:, 0], None], x[row, -1 - counts[:, 1], None]
    gaps = np.diff(np.minimum(np.maximum(x, low), high))
    n_steps = np.count_nonzero(gaps > _TIE_TOLERANCE * (high - low), axis=1)
    # Where the values are so dense that all gaps look like ties, the widest one serves.
    return np.fmin((high - low)[:, 0] / n_steps, gaps.max(axis=1))


def may_have_outliers(values: FloatArray, sizes: IntArray) -> BoolArray:
    """Tell cheaply in which rows `count_outliers` could find any, as (rows,).

    It reads only the quartiles and four values at each end. The rows of `values` end in
    NaN beyond their `sizes`.
    """
    n, outer_ranks = sizes[:, None], np.arange(4)

    def at(ranks: IntArray) -> FloatArray:
        return np.take_along_axis(values, ranks.clip(0, values.shape[1] - 1), axis=1)

    from_end = np.hstack([outer_ranks + 0 * n, n // 2, n // 4, 3 * n // 4])
    is_possible = np.zeros(len(values), dtype=bool)
    with np.errstate(all="ignore"):
        for ranks in (from_end, n - 1 - from_end):
            median, near_quartile, far_quartile = at(ranks[:, 4:]).T
            distances = np.abs(at(ranks[:, :4]) - median[:, None])
            iqr = np.abs(far_quartile - near_quartile)
            is_far = distances > _MIN_IQRS * iqr[:, None]
            is_jump = distances[:, :-1] > _MIN_JUMP * distances[:, 1:]
            is_possible |= is_far[:, -1] | (is_far[:, :-1] & is_jump).any(axis=1)
            is_possible |= is_far[:, 0] & (sizes < _LARGE_SAMPLE)
    return is_possible


def _gap_scores(x: FloatArray, min_gaps: FloatArray) -> FloatArray | None:
    """Score the gap after each of the first values of rows that are sorted either way.

    In a power-law tail, k times the k-th gap in log distance is exponential. Its mean
    is Hill's estimate, which is generous to any lighter tail.

    The result has shape (rows, candidates), and is 0 for a value that is no candidate.
    It is None if no row has any.
    """
    n = x.shape[1]
    max_count = max(int(_MAX_SHARE * n), 2)
    window = min(max(math.isqrt(n), _MIN_HILL_WINDOW), n // 5)
    has_frequent_code = (x[:, max_count] == x[:, 0]).any()
    max_code_count = int(_MAX_CODE_SHARE * n) if has_frequent_code else max_count
    is_code = x[:, :max_code_count] == x[:, :1]
    m = max(max_count, np.count_nonzero(is_code, axis=1).max())

    distances = np.abs(x[:, n // 2, None] - x[:, : m + window + 1])
    iqr = np.abs(x[:, 3 * n // 4] - x[:, n // 4])[:, None]
    is_candidate = distances[:, :m] > _MIN_IQRS * iqr
    is_candidate[:, max_count:] &= is_code[:, max_count:m]
    min_jump = np.where(iqr > 0, _MIN_JUMP, _MIN_JUMP_WITHOUT_SPREAD)
    is_candidate &= distances[:, :m] > min_jump * distances[:, 1 : m + 1]
    if min_gaps.any():
        is_candidate &= distances[:, :m] - distances[:, 1 : m + 1] >= min_gaps
    if not is_candidate.any():
        return None

    m = is_candidate.nonzero()[1].max() + 1
    logs = np.log(distances[:, : m + window + 1])
    totals = np.cumsum(logs, axis=1)
    hill = (totals[:, window:-1] - totals[:, :m]) / window - logs[:, window + 1 :]
    log_jumps = logs[:, :m] - logs[:, 1 : m + 1]
    scores = np.arange(1, m + 1) * log_jumps / np.maximum(hill, _MIN_HILL_ESTIMATE)
    return np.where(is_candidate[:, :m], scores, 0)


def _has_symmetric_middle(x: FloatArray) -> BoolArray:
    """Check the octiles of each row, which spares skewed ones an effect size."""
    n = x.shape[1]
    low, median, high = x[:, [n // 8, n // 2, n - 1 - n // 8]].T
    return np.maximum(high - median, median - low) < _MAX_SIDE_SHARE * (high - low)


def _count_in_small_samples(x: FloatArray, min_gaps: FloatArray) -> IntArray:
    """Apply rule 3, and return the counts at each end as (rows, 2).

    For k = 1, 2, ..., the candidates are the k values farthest from the median, on
    either side. The largest k that passes wins. Most arrays have shape (rows, k.size).
    """
    n = x.shape[1]
    k = np.arange(1, min((n + 2) // 4, _MAX_SMALL_SAMPLE_OUTLIERS) + 1)
    # The deviations from the median. The inner ones are part of every rest, and the
    # outer ones are put in order, the smallest in size first.
    d, n_outer = x - x[:, n // 2, None], k.size + 1
    inner, d = d[:, n_outer:-n_outer], np.hstack([d[:, :n_outer], d[:, -n_outer:]])
    d = d[np.arange(len(d))[:, None], np.abs(d).argsort(axis=1, kind="stable")]
    candidates, last_of_rest = d[:, : -k.size - 1 : -1], slice(-2, -k.size - 2, -1)
    is_jump = np.abs(candidates) > _MIN_JUMP * np.abs(d[:, last_of_rest])
    if min_gaps.any():
        is_jump &= np.abs(candidates) - np.abs(d[:, last_of_rest]) >= min_gaps
    counts, rows = np.zeros((len(x), 2), dtype=int), np.flatnonzero(is_jump.any(axis=1))
    if not rows.size:
        return counts
    if rows.size < len(x):
        d, inner, is_jump = d.take(rows, 0), inner.take(rows, 0), is_jump.take(rows, 0)
        candidates = d[:, : -k.size - 1 : -1]

    # The moments of each rest. Sums run outwards, so that a huge value spoils no rest
    # that is without it.
    unit = np.abs(d[:, -k.size - 1, None])
    d, candidates, rest_size = d / unit, candidates / unit, n - k
    inner = inner / unit
    squares, inner_squares = d * d, inner * inner
    powers = np.array([d, squares, squares * d, squares * squares])
    powers[:, :, 0] += [
        inner.sum(axis=1),
        np.vecdot(inner, inner),
        np.vecdot(inner_squares, inner),
        np.vecdot(inner_squares, inner_squares),
    ]
    mean, second, third, fourth = powers.cumsum(axis=2)[:, :, last_of_rest] / rest_size
    sd = np.sqrt(second - mean**2)
    central_fourth = fourth - mean * (4 * third - mean * (6 * second - 3 * mean**2))

    # A skewed distribution stops short on the side away from its tail.
    n_above = (candidates > 0).cumsum(axis=1)
    side = 2 * n_above / k - 1  # from -1 if all candidates are below, to 1
    # Fewer than `n_outer` values are candidates, so both ends of a rest are outer ones.
    low = np.minimum.accumulate(d, axis=1)[:, last_of_rest]
    high = np.maximum.accumulate(d, axis=1)[:, last_of_rest]
    opposite_reach = np.where(side > 0, mean - low, high - mean) / sd
    shortfall = np.log(blom_scores(n)[-1] / opposite_reach)
    skew_score = shortfall * np.abs(side) * _SKEW_SCALE * math.log(n)
    # A t distribution leaves a rest with heavy tails.
    log_kurtosis_ratio = np.log(central_fourth / (3 * sd**4))
    kurtosis_score = log_kurtosis_ratio * np.sqrt(rest_size / _LOG_KURTOSIS_VARIANCE)
    penalty = (
        np.where(side < 0, _LEFT_SKEW_PENALTY, _SKEW_PENALTY)
        * np.maximum(skew_score - _SKEW_ONSET, 0) ** 2
        + _KURTOSIS_PENALTY * np.maximum(kurtosis_score - _KURTOSIS_ONSET, 0) ** 2
    )

    nearest, logs = np.abs(candidates - mean) / sd, np.log(np.abs(candidates))
    beyond_nearest = np.minimum(logs.cumsum(axis=1) - k * logs, _MAX_BEYOND)
    log_jump = logs - np.log(np.abs(d[:, last_of_rest]))
    evidence = (
        k * np.log(nearest / _NEUTRAL_DISTANCE)
        + _BEYOND_WEIGHT * beyond_nearest
        + _JUMP_WEIGHT * log_jump
    )

    threshold = _THRESHOLD_AT_30 + _THRESHOLD_SLOPE * math.log(30 / n)
    is_no_tail = (evidence - penalty > threshold) & (
        kurtosis_score < _MAX_KURTOSIS_SCORE
    )
    # Values near 0, beside others far from it, have lost a digit or stand for a gap.
    shrinks = 1 + candidates * unit / x[rows, n // 2, None]
    is_near_zero = np.maximum.accumulate(np.abs(shrinks), axis=1) < _NEAR_ZERO
    is_no_tail |= is_near_zero & (evidence > threshold)
    count = _largest_count(is_jump & (nearest > _MIN_DISTANCE) & is_no_tail)
    upper_count = (n_above * (k == count[:, None])).sum(axis=1)
    counts[rows, 0], counts[rows, 1] = count - upper_count, upper_count
    return counts


def _largest_count(passes: BoolArray) -> IntArray:
    """Return the largest k for which `passes[:, k - 1]` holds in each row, or 0."""
    return (passes * np.arange(1, passes.shape[1] + 1)).max(axis=1)


# How far the outer values widen the 3-sigma limits.

# Under this kurtosis, the values beyond 3 standard deviations cannot widen them much.
_KURTOSIS_TO_WIDEN = 4


def widening_of_limits(z: FloatArray, kurtosis: FloatArray) -> FloatArray:
    """Return how much the values beyond 3 widen the spread of standardised rows."""
    widening, rows = np.ones(len(z)), np.flatnonzero(kurtosis > _KURTOSIS_TO_WIDEN)
    if rows.size:
        # By Chebyshev's inequality, no more than this many lie beyond at each end.
        n, m = z.shape[1], z.shape[1] // 9 + 1
        outer = np.hstack([z[rows, :m], z[rows, -m:]])
        outer *= np.abs(outer) > 3
        n_left = n - np.count_nonzero(outer, axis=1)
        mean_left = -outer.sum(axis=1) / n_left
        variance_left = (n - np.vecdot(outer, outer)) / n_left - mean_left**2
        widening[rows] = np.maximum(variance_left, 1e-16) ** -0.5
    return widening
