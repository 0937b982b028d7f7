"""One value that holds far more than its neighbours explain."""

from collections.abc import Iterator

import numpy as np

from sknormality._numerics.censoring import effect_against
from sknormality._numerics.normal import blom_scores, chance_effect
from sknormality._screening.samples.levels import Levels
from sknormality._support.typing import BoolArray, FloatArray, IntArray

_MIN_SHARE, _MIN_COUNT, _MIN_RATIO = 0.02, 5, 2.0
# The normal score of an effect size that is beyond chance, and one too small to see.
_FITS, _CLOSE = 2.6, 0.03
_MIN_PILE = 0.05  # at an end
_NEIGHBOURS, _INWARDS = np.c_[[-2, -1, 1, 2]], np.c_[[1, -1]]


def find_spikes(levels: Levels, is_open: BoolArray) -> Iterator[tuple[int, list[int]]]:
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
