"""Cut samples into slices of equal count, in which to look for modes."""

import numpy as np

from sknormality._numerics.normal import quantile, ranks
from sknormality._screening.samples.levels import Levels
from sknormality._screening.samples.ties import has_repeats
from sknormality._support.cache import cached_array
from sknormality._support.typing import FloatArray, IntArray

SLICES = 40
_STEPS = np.arange(SLICES + 1)
_SHOWS_HEAPS, _BLUR, _GOLDEN = 800, 0.12, (5**0.5 - 1) / 2


def slice_ranks(n: int | IntArray) -> IntArray:
    """Return the ranks of the slices' edges; a row of them for each size."""
    return (np.multiply.outer(n - 1, _STEPS) + SLICES // 2) // SLICES


def slice_edges(levels: Levels) -> FloatArray:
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
