"""Counters, years and identifiers: whole numbers that are too regular for chance."""

import numpy as np
from scipy.special import chdtr

from sknormality._support.typing import BoolArray, FloatArray

_MIN_VALUES, _TOO_EVEN = 10, 1e-4


def never_falls(values: FloatArray) -> BoolArray:
    """Tell which rows, in their recorded order, never fall."""
    found: BoolArray = np.sum(values[:, 1:9] < values[:, :9][:, :-1], axis=1) == 0
    if found.any():
        rows = values[found]
        found[found] = ~(rows < np.fmax.accumulate(rows, axis=1)).any(axis=1)
    return found


def is_index(x: FloatArray, offsets: FloatArray, ascends: BoolArray) -> BoolArray:
    """Judge sorted rows. `ascends` tells which were recorded in that order."""
    n, found = x.shape[1], np.zeros(len(x), dtype=bool)
    some = x[:, :: n // 8 + 1] + offsets[:, None]
    span = x[:, -1] - x[:, 0]
    is_open = (some == np.rint(some)).all(axis=1) & (span >= _MIN_VALUES - 1)
    if not (rows := np.flatnonzero(is_open & (span < 2**52))).size:
        return found
    gaps = x[rows, 1:] - x[rows, :-1]
    # Each run of equal values, row after row.
    starts = np.flatnonzero(
        np.concatenate([np.ones((rows.size, 1), bool), gaps > 0], 1)
    )
    counts, row = np.diff(starts, append=rows.size * n), starts // n
    n_values, squares = np.bincount(row), np.bincount(row, counts**2)
    steps = gaps.ravel()[(starts - row - 1).clip(0)] * (starts % n > 0)
    is_whole = np.bincount(row, steps % 1) == 0
    firsts = np.cumsum(n_values) - n_values
    cells = span[rows] / np.gcd.reduceat(steps.astype(np.int64), firsts).clip(1) + 1
    is_even = chdtr(cells - 1, np.maximum(cells * squares / n - n, 0)) < _TOO_EVEN
    # The identifiers of a panel's subjects need not be dense.
    is_in_runs = ascends[rows] & (n_values < n) & (squares * n_values == n * n)
    found[rows] = is_whole & (n_values >= _MIN_VALUES) & (is_even | is_in_runs)
    return found
