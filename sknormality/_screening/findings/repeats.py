"""What a column's repeated values show: a discrete scale, a spike or an index."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtr

from sknormality._input.containers.table import Block
from sknormality._numerics.censoring import effect_against
from sknormality._numerics.normal import blom_scores, chance_effect
from sknormality._screening.values.rounding import grid_steps, is_rounded
from sknormality._screening.values.sorted_columns import DistinctValues
from sknormality._support.typing import BoolArray, FloatArray, IntArray

_FEW_LEVELS, _MOST_LEVELS = 9, 20


def is_discrete(levels: DistinctValues) -> BoolArray:
    n, k = levels.sizes, levels.lengths
    # A spike beside values that hardly recur has few values too, but no scale.
    is_spike = (k > 3) & (n - levels.most(levels.counts) < 1.5 * (k - 1))
    found = (k <= np.minimum(n // 2, _MOST_LEVELS)) & ~is_spike
    if (is_open := found & (k > _FEW_LEVELS)).any():
        some = levels.of_rows(is_open)
        step, shares = grid_steps(some), some.counts / some.sizes[some.row]
        centred = some.places - some.total(shares * some.places)[some.row]
        is_fine = is_rounded(
            step / np.sqrt(some.total(shares * centred**2)), some.sizes
        )
        found[is_open] = ~(is_fine & (3 * some.lengths * step > 1))
    return found


_MIN_SHARE, _MIN_COUNT, _MIN_RATIO = 0.02, 5, 2.0
# The normal score of an effect size that is beyond chance, and one too small to see.
_FITS, _CLOSE = 2.6, 0.03
_MIN_PILE = 0.05  # at an end
_NEIGHBOURS, _INWARDS = np.c_[[-2, -1, 1, 2]], np.c_[[1, -1]]


def find_spikes(
    levels: DistinctValues, is_open: BoolArray
) -> Iterator[tuple[int, list[int]]]:
    """Yield the open rows that have any, with up to two levels, the largest first."""
    counts, row, n = levels.counts, levels.row, levels.sizes
    is_large = levels.most(counts) >= np.maximum(_MIN_COUNT, _MIN_SHARE * n)
    if not (is_open := is_open & is_large & (levels.lengths >= 5)).any():
        return
    at = np.arange(2, counts.size + 2) + 2 * row  # two zeros part the rows
    padded = np.zeros(at[-1] + 3)
    padded[at] = counts
    expected = padded[at + _NEIGHBOURS].max(axis=0)
    # At an end, a falling density explains more than the neighbour holds.
    ends = np.array([levels.starts[is_open], levels.ends[is_open]])
    falls = counts[ends + _INWARDS] / counts[ends + 3 * _INWARDS]
    expected[ends] *= np.sqrt(np.minimum(np.maximum(falls, 1), 2))
    excess = counts - expected
    stands_out = (counts > _MIN_RATIO * expected) & (
        excess >= 4.2 * np.sqrt(expected + 1) - 2
    )
    is_notable = stands_out & (excess >= _MIN_SHARE * n[row])
    for i in (is_open & levels.most(is_notable)).nonzero()[0].tolist():
        own = slice(levels.starts[i], levels.ends[i] + 1)
        places = is_notable[own].nonzero()[0]
        places = places[np.argsort(-counts[own][places], kind="stable")][:2].tolist()
        # Many alike are a liking for round numbers, which says nothing of the ends.
        is_heaped = np.count_nonzero(stands_out[own]) > 2
        others, outer = counts[own].copy(), [0, levels.lengths[i] - 1]
        others[outer + places] = 0
        usual = others.max() * (_MIN_RATIO if is_heaped else 0.7)
        if spikes := [
            j
            for j in places
            if counts[own][j] > usual
            or (j in outer and excess[own][j] > _MIN_PILE * n[i])
        ]:
            yield i, spikes


def is_cut_normal(values: FloatArray, counts: IntArray, spikes: list[int]) -> bool:
    """Tell whether the spikes are limits, with a normal law's values between them."""
    if not set(spikes) <= {0, values.size - 1}:
        return False
    # Ties share the mean of their scores, so that rounding does not count.
    scores = blom_scores(int(counts.sum()))
    scores = np.add.reduceat(scores, counts.cumsum() - counts) / counts
    rest = counts.copy()
    rest[spikes] = 0
    x, scores = values.repeat(rest), scores.repeat(rest)
    return effect_against(x, scores) < max(chance_effect(x.size, _FITS), _CLOSE)


_MIN_VALUES, _TOO_EVEN = 10, 1e-4
_EIGHTHS = np.arange(9)[:, None]


def is_index(
    block: Block, is_new: BoolArray, sizes: IntArray, ascends: BoolArray
) -> BoolArray:
    """Judge sorted rows. `ascends` tells which were recorded in that order."""
    x, found = block.values, np.zeros(len(sizes), dtype=bool)
    some = x[np.arange(len(x)), (sizes - 1) * _EIGHTHS // 8]
    span, some = some[-1] - some[0], some + block.offsets
    is_open = (some == np.rint(some)).all(axis=0) & (span >= _MIN_VALUES - 1)
    if not (rows := (is_open & (span < 2**52)).nonzero()[0]).size:
        return found
    levels = DistinctValues.of(x, is_new, sizes, rows)
    n, n_values, squares = (
        levels.sizes,
        levels.lengths,
        levels.total(levels.counts**2.0),
    )
    above = levels.values - x[rows, 0][levels.row]
    whole = above.astype(np.int64)
    cells = span[rows] / np.maximum(np.gcd.reduceat(whole, levels.starts), 1) + 1
    is_even = chdtr(cells - 1, np.maximum(cells * squares / n - n, 0)) < _TOO_EVEN
    # The identifiers of a panel's subjects need not be dense.
    is_in_runs = ascends[rows] & (n_values < n) & (squares * n_values == n * n)
    is_whole = levels.least(above == whole)
    found[rows] = is_whole & (n_values >= _MIN_VALUES) & (is_even | is_in_runs)
    return found
