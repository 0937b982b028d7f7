"""Counters, years and identifiers: whole numbers that are too regular for chance."""

import numpy as np
from scipy.special import chdtr

from sknormality._input.containers.table import Block
from sknormality._screening.samples.levels import Levels
from sknormality._support.typing import BoolArray, FloatArray, IntArray

_MIN_VALUES, _TOO_EVEN = 10, 1e-4
_EIGHTHS = np.arange(9)[:, None]


def never_falls(values: FloatArray) -> BoolArray:
    """Tell which rows, in their recorded order, never fall."""
    found: BoolArray = np.sum(values[:, 1:9] < values[:, :9][:, :-1], axis=1) == 0
    if found.any():
        rows = values[found]
        found[found] = ~(rows < np.fmax.accumulate(rows, axis=1)).any(axis=1)
    return found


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
    levels = Levels.of(x, is_new, sizes, rows)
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
