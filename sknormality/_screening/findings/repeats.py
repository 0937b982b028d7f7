"""What a column's repeated values show: a discrete scale, a spike or an index.

- A *discrete* column has few distinct values, and is not just coarsely rounded.
- A *spike* is a point mass: one value that is far more frequent than its neighbours, as
  a detection limit, an excess of zeros or an imputed mean is.
- A *geometric* scale has values that are evenly spaced on the log scale, as titres are.
- An *index* is a counter, a year or an identifier: integers whose counts are more even
  than those of a random sample would be.

Each row of an array here holds one of the table's columns, sorted.
"""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtr, ndtr, ndtri

from sknormality._input.containers.table import Block
from sknormality._numerics.effect_size import chance_effect, effect_against
from sknormality._numerics.normal import blom_scores
from sknormality._screening.values.rounding import grid_resolutions, is_rounded
from sknormality._screening.values.sorted_columns import DistinctValues
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# tools/constants/shapes.py checks these.

# Up to the first number of distinct values, a column is discrete. Up to the second, it
# is discrete unless it is rounded.
_FEW_DISTINCT, _MAX_DISTINCT = 9, 20
# The mean count of the values but the most frequent. Below it, they form no scale.
_MIN_MEAN_COUNT = 1.5
# A rounded column has at least one distinct value for this many cells of its grid. Long
# tails leave theirs empty, so only this many standard deviations are counted.
_MAX_CELLS_PER_VALUE, _GRID_WIDTH = 3, 4
_MIN_COUNT_OFF_GRID = 3  # a sparser one is discrete if values recur this often

_SPIKE_MIN_DISTINCT, _SPIKE_MIN_COUNT = 5, 5
# A spike's count is this many times the expected one. The excess is a share of n, and
# also a number of Poisson standard errors, less an offset.
_SPIKE_MIN_RATIO, _SPIKE_MIN_SHARE = 2.0, 0.02
_SPIKE_SCORE, _END_SPIKE_SCORE, _SPIKE_SCORE_OFFSET = 4.2, 3.0, 2
_MAX_END_SLOPE = 2  # the largest ratio of counts that is extrapolated to an end
# A spike's count is also above this multiple of every ordinary value's, unless it is at
# an end and its excess is this share of n.
_SPIKE_MIN_HEIGHT, _END_SPIKE_MIN_SHARE = 0.7, 0.05
# The top of a narrow mode has under this many times the count of its shoulders. These
# hold this many times what the next cells do, and this many standard errors more.
_MAX_TOP_RATIO, _MIN_SHOULDER_RATIO, _SHOULDER_SCORE = 3, 3, 2.5

# Uncensored values fit if there are this many, and their effect size is under this
# normal score. The fitted distribution may expect this many more beside a limit.
_MIN_UNCENSORED, _CENSORED_FIT_SCORE, _MAX_EXPECTED_IN_GAP = 15, 1.0, 4
_CENSORED_MISFIT_SCORE = 2.3  # over which they clearly do not
FITS, MAY_FIT, MISFITS = range(3)

# A geometric scale has this many values, and steps of at least this ratio. Each gap is
# a whole number of steps to this tolerance, and at most so many.
_GEOMETRIC_MIN_DISTINCT, _MIN_STEP_RATIO, _STEP_TOLERANCE, _MAX_STEPS = 5, 1.3, 0.06, 5

# An index's counts have a χ² statistic for uniformity below this lower tail.
_INDEX_MIN_DISTINCT, _INDEX_PVALUE = 10, 1e-4

# Offsets and fractions, as columns, which broadcast against a row of indices.
_INWARDS = np.c_[[1, -1]]
_EIGHTHS = np.arange(9)[:, None]
_SHOULDER_EDGES = np.array([-4.5, -2.5, 2.5, 4.5])  # in cells from the top of a mode


def is_discrete(distinct: DistinctValues) -> BoolArray:
    """Tell which rows have a scale of few values, as (rows,)."""
    n, k = distinct.sizes, distinct.n_distinct
    # A spike beside values that hardly recur has few values too, but no scale.
    n_others = n - distinct.row_max(distinct.counts)
    is_spike = (k > 3) & (n_others < _MIN_MEAN_COUNT * (k - 1))
    are_discrete = (k <= np.minimum(n // 2, _MAX_DISTINCT)) & ~is_spike

    may_be_rounded = are_discrete & (k > _FEW_DISTINCT)
    if may_be_rounded.any():
        some = distinct.keep_rows(may_be_rounded)
        resolution, shares = grid_resolutions(some), some.counts / some.sizes[some.row]
        centred = some.scaled - some.row_sum(shares * some.scaled)[some.row]
        sd = np.sqrt(some.row_sum(shares * centred**2))
        is_fine = is_rounded(resolution / sd, some.sizes)
        n_cells = np.minimum(1, _GRID_WIDTH * sd) / resolution
        fills_grid = _MAX_CELLS_PER_VALUE * some.n_distinct > n_cells
        hardly_recurs = some.sizes < _MIN_COUNT_OFF_GRID * some.n_distinct
        are_discrete[may_be_rounded] = ~(is_fine & (fills_grid | hardly_recurs))
    return are_discrete


def is_geometric(distinct: DistinctValues, offsets: FloatArray) -> BoolArray:
    """Tell which rows lie on a scale such as 10, 20, 40 and 80, as titres do."""
    lowest = distinct.values[distinct.starts]
    are_geometric = (distinct.n_distinct >= _GEOMETRIC_MIN_DISTINCT) & (lowest > 0)
    are_geometric &= (2 * distinct.n_distinct <= distinct.sizes) & (offsets == 0)
    are_geometric &= distinct.values[distinct.ends] > lowest * _MIN_STEP_RATIO ** (
        distinct.n_distinct - 1.0
    )
    # Doses are on such a scale too, but are chosen, and the highest is as frequent.
    are_geometric &= 2 * distinct.counts[distinct.ends] <= distinct.row_max(
        distinct.counts
    )
    for i in np.flatnonzero(are_geometric).tolist():
        gaps = np.diff(np.log(distinct[i][0]))
        steps = gaps / np.sort(gaps)[(gaps.size - 1) // 3]
        whole = np.clip(steps.round(), 1, _MAX_STEPS)
        are_geometric[i] = np.abs(steps - whole).max() < _STEP_TOLERANCE
    return are_geometric


def find_spikes(
    distinct: DistinctValues, is_searched: BoolArray
) -> Iterator[tuple[int, list[int]]]:
    """Yield each row that has spikes, with up to two of them, the largest first.

    A spike is given by its index among the row's distinct values. `is_searched`, of
    shape (rows,), tells which rows to look at.
    """
    counts, row, n = distinct.counts, distinct.row, distinct.sizes
    min_count = np.maximum(_SPIKE_MIN_COUNT, _SPIKE_MIN_SHARE * n)
    is_searched = is_searched & (distinct.row_max(counts) >= min_count)
    is_searched &= distinct.n_distinct >= _SPIKE_MIN_DISTINCT
    if not is_searched.any():
        return

    # A value is expected to be as frequent as the most frequent of its four neighbours.
    at = np.arange(2, counts.size + 2) + 2 * row  # two zeros separate the rows
    padded = np.zeros(at[-1] + 3)
    padded[at] = counts
    pairs = np.maximum(padded[:-1], padded[1:])
    expected = np.maximum(pairs[at - 2], pairs[at + 1])
    # A density that rises towards an end explains a higher count there.
    ends = np.array([distinct.starts[is_searched], distinct.ends[is_searched]])
    slopes = counts[ends + _INWARDS] / counts[ends + 3 * _INWARDS]
    expected[ends] *= np.sqrt(np.minimum(np.maximum(slopes, 1), _MAX_END_SLOPE))

    excess = counts - expected
    # There are only two ends, so they need less evidence than all the other values.
    scores = np.full(counts.size, _SPIKE_SCORE)
    scores[ends] = _END_SPIKE_SCORE
    critical_excess = scores * np.sqrt(expected + 1) - _SPIKE_SCORE_OFFSET
    stands_out = (counts > _SPIKE_MIN_RATIO * expected) & (excess >= critical_excess)
    is_candidate = stands_out & (excess >= _SPIKE_MIN_SHARE * n[row])

    for i in (is_searched & distinct.row_max(is_candidate)).nonzero()[0].tolist():
        in_row = distinct.row_slice(i)
        row_counts, row_excess = counts[in_row], excess[in_row]
        candidates = is_candidate[in_row].nonzero()[0]
        by_count = np.argsort(-row_counts[candidates], kind="stable")
        candidates = candidates[by_count][:2].tolist()
        # Many such values are heaping on round numbers, which says nothing of the ends.
        is_heaped = np.count_nonzero(stands_out[in_row]) > 2
        ordinary_counts, row_ends = row_counts.copy(), [0, distinct.n_distinct[i] - 1]
        ordinary_counts[row_ends + candidates] = 0
        min_height = _SPIKE_MIN_RATIO if is_heaped else _SPIKE_MIN_HEIGHT
        bound = ordinary_counts.max() * min_height
        spikes = [
            j
            for j in candidates
            if row_counts[j] > bound
            or (j in row_ends and row_excess[j] > _END_SPIKE_MIN_SHARE * n[i])
        ]
        spikes = [j for j in spikes if not _tops_a_narrow_mode(*distinct[i], j)]
        if spikes:
            yield i, spikes


def _tops_a_narrow_mode(values: FloatArray, counts: IntArray, at: int) -> bool:
    """Tell whether one sample's frequent value, of index `at`, is the top of a mode.

    A point mass stands on a density that is level around it. A mode that is only a few
    cells wide has *shoulders*: two cells on each side that hold far more than the next
    two. If these five cells hold most of the sample, it is just coarsely rounded.
    """
    if at in (0, values.size - 1):
        return False
    cell = min(values[at] - values[at - 1], values[at + 1] - values[at])
    edges = values.searchsorted(values[at] + cell * _SHOULDER_EDGES).tolist()
    peak = counts[edges[1] : edges[2]].sum()
    shoulders, beyond = peak - counts[at], counts[edges[0] : edges[3]].sum() - peak
    return bool(
        edges[1] < at < edges[2] - 1
        and 2 * peak < counts.sum()
        and counts[at] < _MAX_TOP_RATIO * shoulders
        and shoulders > _MIN_SHOULDER_RATIO * beyond
        and shoulders - beyond > _SHOULDER_SCORE * math.sqrt(shoulders + beyond)
    )


def misfit_of_censored_normal(
    values: FloatArray, counts: IntArray, spikes: list[int]
) -> int:
    """Tell whether one sample looks like a normal one that is censored at its spikes.

    `spikes` are indices into its distinct `values` and their `counts`. This stands in
    for the test of `CensoredDesign`, which needs a simulation. It returns `MAY_FIT`
    where that test could go either way.
    """
    n, last = int(counts.sum()), values.size - 1
    n_uncensored = n - counts[spikes].sum()
    if not set(spikes) <= {0, last} or n_uncensored < _MIN_UNCENSORED:
        return MISFITS
    # Ties share the mean of their scores, so that rounding does not count.
    scores = np.add.reduceat(blom_scores(n), counts.cumsum() - counts) / counts
    uncensored_counts = counts.copy()
    uncensored_counts[spikes] = 0
    x, scores = values.repeat(uncensored_counts), scores.repeat(uncensored_counts)
    effect = effect_against(x, scores)
    if not effect < chance_effect(x.size, _CENSORED_MISFIT_SCORE):
        return MISFITS

    # The values must also run up to each limit, as those beside true zeros do not. A
    # gap of one resolution is only rounding.
    half_range = x[-1] / 2 - x[0] / 2  # halves keep huge differences finite
    gaps = np.diff(values / 2) / half_range
    sd = np.std((x / 2 - x[0] / 2) / half_range) / scores.std()
    gaps_in_sd = (gaps[np.minimum(spikes, last - 1)] - gaps.min()) / sd
    beyond_gaps = ndtr(ndtri(counts[spikes] / n) - gaps_in_sd)
    if not np.all(counts[spikes] - n * beyond_gaps < _MAX_EXPECTED_IN_GAP):
        return MISFITS
    return FITS if effect < chance_effect(x.size, _CENSORED_FIT_SCORE) else MAY_FIT


def is_index(
    block: Block, is_new: BoolArray, sizes: IntArray, ascends: BoolArray
) -> BoolArray:
    """Tell which rows of a sorted block are counters, years or identifiers, as (rows,).

    `is_new` is as from `starts_new_value`. `ascends` tells which rows were in order
    before they were sorted.
    """
    x, are_indices = block.values, np.zeros(len(sizes), dtype=bool)
    lowest = x[:, 0] + block.offsets
    if not (lowest == np.rint(lowest)).any():
        return are_indices
    # Nine values of each row are enough to rule out most of them.
    octiles = x[np.arange(len(x)), (sizes - 1) * _EIGHTHS // 8]
    span, octiles = octiles[-1] - octiles[0], octiles + block.offsets
    is_candidate = (octiles == np.rint(octiles)).all(axis=0)
    is_candidate &= (span >= _INDEX_MIN_DISTINCT - 1) & (span < 2**52)
    rows = is_candidate.nonzero()[0]
    if not rows.size:
        return are_indices

    distinct = DistinctValues.of(x, is_new, sizes, rows)
    n, n_distinct = distinct.sizes, distinct.n_distinct
    above_minimum = distinct.values - x[rows, 0][distinct.row]
    integers = above_minimum.astype(np.int64)
    spacing = np.maximum(np.gcd.reduceat(integers, distinct.starts), 1)
    n_cells = span[rows] / spacing + 1
    squared_counts = distinct.row_sum(distinct.counts**2.0)
    chi_squared = np.maximum(n_cells * squared_counts / n - n, 0)
    is_too_even = chdtr(n_cells - 1, chi_squared) < _INDEX_PVALUE
    # The identifiers of a panel's subjects may skip numbers, but come in equal runs.
    has_equal_counts = squared_counts * n_distinct == n * n
    is_in_runs = ascends[rows] & (n_distinct < n) & has_equal_counts
    is_integer = distinct.row_min(above_minimum == integers)
    are_indices[rows] = (
        is_integer & (n_distinct >= _INDEX_MIN_DISTINCT) & (is_too_even | is_in_runs)
    )
    return are_indices
