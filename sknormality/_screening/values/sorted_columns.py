"""First facts about sorted columns: whether they can be tested, and their ties.

As in a `Block`, each row of an array here holds one of the table's columns. It is
sorted, so any NaN comes last. Values count as tied if only floating-point error
separates them. `DistinctValues` stores the distinct values of many rows end to end, so
that the later steps need no loop over the rows.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sknormality._input.containers.table import Block, count_in_rows
from sknormality._input.values.problems import (
    Problem,
)
from sknormality._numerics.standardize import row_differences
from sknormality._support.cache import cached_property
from sknormality._support.typing import BoolArray, FloatArray, IntArray

#: Up to this size, a sample has too few ties to show its resolution plainly.
SMALL_SAMPLE = 30
# A column is constant if its range is within this many floating-point roundings.
_CONSTANT_ROUNDINGS = 4
# Values are tied within this share of the interquartile range, divided by n. A small
# sample needs exact ties, since one chance tie would be taken as a sign of rounding.
_TIE_TOLERANCE, _SMALL_SAMPLE_TIE_TOLERANCE = 1e-3, 1e-9
# With fewer repeats than this, the resolution is under 0.2 / n, which affects no test.
_MIN_REPEATED_SHARE = 0.02

# Arithmetic on rounded float32 numbers scatters each value of the grid over a cluster
# of floats. tools/constants/rounding.py checks these three.
# The resolution is this many times any gap within a cluster. At least this number of
# the gaps between clusters, and this share of them, are one resolution wide.
_MIN_CLUSTER_SEPARATION, _MIN_ADJACENT_CLUSTERS, _MIN_SHARE_ADJACENT = 32, 4, 0.5
# Such a value has at most 36 significant bits, and most gaps within a cluster at most
# 4. These masks select the other bits of a float64.
_BEYOND_36_BITS, _BEYOND_4_BITS = 2**17 - 1, 2**49 - 1
# A gap of this size is taken to be real, as one between whole numbers or eighths is.
_EXACT_FRACTION = 2.0**-7
# The errors of doubles are at least this many times smaller than a resolution.
_DOUBLE_SEPARATION = 1e9
_QUARTERS, _OUTER_QUARTERS = np.arange(5), np.array([[1], [3]])


def column_status(block: Block, min_samples: int) -> tuple[IntArray, NDArray[np.str_]]:
    """Return the number of values and the status of each sorted row, each as (rows,).

    The status is "ok", or else the first reason why the row cannot be tested.
    """
    values = block.values
    n_samples = np.full(len(values), values.shape[1])
    if np.isnan(values[:, -1]).any():
        n_samples -= count_in_rows(np.isnan(values))
    low, high = values[:, 0], values[np.arange(len(values)), n_samples - 1]
    noise = _CONSTANT_ROUNDINGS * block.epsilons * np.maximum(-low, high)
    with np.errstate(invalid="ignore", over="ignore"):
        causes = {
            "non_numeric": np.array(block.problems, dtype=bool),
            "infinite": np.isinf(low) | np.isinf(high),
            "too_few": n_samples < max(min_samples, 3),
            "constant": high - low <= noise,
        }
    # The first cause that applies. This is quicker than `np.select` on text.
    first = np.array([*causes.values(), np.ones(len(values), bool)]).argmax(axis=0)
    return n_samples, np.array([*causes, "ok"])[first]


def explain_status(status: str, problem: Problem | None, min_samples: int) -> str:
    """Say why a column cannot be tested, with the remedy where there is one."""
    if problem:
        return str(problem)
    return {
        "too_few": f"too few values: this test needs {min_samples}",
        "constant": "constant: drop the column",
        "infinite": "infinite values: replace them with NaN to test the rest",
    }[status]


def starts_new_value(z: FloatArray, sizes: IntArray | None = None) -> BoolArray:
    """Tell which values of sorted rows are not tied with the value before them.

    z has shape (rows, n), and the result (rows, n - 1). If rows end in NaN, `sizes`
    gives the number of values in each.
    """
    if sizes is None:
        n = z.shape[1]
        share = _TIE_TOLERANCE / n if n > SMALL_SAMPLE else _SMALL_SAMPLE_TIE_TOLERANCE
        noise = share * z[:, 3 * n // 4, None] - share * z[:, n // 4, None]
    else:
        shares = np.where(
            sizes > SMALL_SAMPLE, _TIE_TOLERANCE / sizes, _SMALL_SAMPLE_TIE_TOLERANCE
        )
        lower, upper = shares * z[np.arange(len(z)), _OUTER_QUARTERS * sizes // 4]
        noise = (upper - lower)[:, None]  # this order cannot overflow
    is_new = row_differences(z) > noise
    if not is_new.all():
        n_values = np.full(len(z), z.shape[1]) if sizes is None else sizes
        _merge_float32_clusters(z, n_values, is_new)
    return is_new


def _merge_float32_clusters(z: FloatArray, sizes: IntArray, is_new: BoolArray) -> None:
    """Clear `is_new` between values that only the error of float32 arithmetic parts.

    The error of a difference is that of its larger operands, so neither the values nor
    their dtype bound it. It shows as tiny binary fractions among the gaps of a grid.
    """
    ranks = (sizes[:, None] - 1) * _QUARTERS // 4
    probes = z[np.arange(len(z))[:, None], ranks].astype(float, copy=False)
    is_short = probes.view(np.int64) & _BEYOND_36_BITS == 0
    is_fraction = probes != np.rint(probes)
    if not (is_short & is_fraction).any():
        return
    rows = np.flatnonzero(is_short.all(axis=1) & is_fraction.any(axis=1))
    if not rows.size:
        return
    rows = rows[has_repeats(1 + count_in_rows(is_new[rows]), sizes[rows])]

    gaps = np.diff(z[rows]).astype(float, copy=False)
    is_error = is_new[rows] & (gaps < _EXACT_FRACTION)
    if not is_error.any():
        return
    is_error &= gaps.view(np.int64) & _BEYOND_4_BITS == 0
    for i in is_error.any(axis=1).nonzero()[0].tolist():
        is_new[rows[i]] &= gaps[i] > _float32_error(gaps[i, is_new[rows[i]]])


def _float32_error(gaps: FloatArray) -> float:
    """Return the widest of a sample's positive gaps that is float32 error, or 0."""
    gaps = np.sort(gaps)
    # The errors end at a jump in size. A value that was imputed may add two gaps
    # between them and the resolution, which is therefore the third wider gap.
    is_last = _MIN_CLUSTER_SEPARATION * gaps[:-3] < gaps[3:]
    is_last &= gaps[:-3] < _EXACT_FRACTION
    for last in is_last.nonzero()[0][::-1].tolist():
        errors, wider = gaps[: last + 1], gaps[last + 1 :]
        resolution = wider[(wider.size - 1) // 2]
        is_adjacent = np.abs(wider - resolution) < resolution / _MIN_CLUSTER_SEPARATION
        min_adjacent = max(_MIN_ADJACENT_CLUSTERS, _MIN_SHARE_ADJACENT * wider.size)
        n_short = np.count_nonzero(errors.view(np.int64) & _BEYOND_4_BITS == 0)
        if np.count_nonzero(is_adjacent) >= min_adjacent and 2 * n_short > last:
            return errors.item(-1)
    return 0.0


def without_rounding_errors(x: FloatArray) -> FloatArray:
    """Make the values of sorted rows equal where only floating-point error parts them.

    That needs more evidence than a tie does for a test, since in a column that spans
    many orders of magnitude the small values are all tied, and yet they differ.
    """
    is_new = starts_new_value(x)
    is_error = ~is_new & (x[:, 1:] > x[:, :-1])
    # Two values can be close by chance, so it takes three.
    is_third = ~(is_new[:, 1:] | is_new[:, :-1]) & (is_error[:, 1:] | is_error[:, :-1])
    if not is_third.any():
        return x
    x = x.copy()
    for i in np.flatnonzero(is_third.any(axis=1)).tolist():
        starts = np.flatnonzero(np.r_[True, is_new[i]])
        sizes = np.diff(starts, append=x.shape[1])
        first, last = x[i, starts], x[i, starts + sizes - 1]
        between = np.r_[np.inf, first[1:] - last[:-1], np.inf]
        room = np.minimum(between[:-1], between[1:])
        # The errors of float32 are larger, but are known by their few binary digits.
        gaps = np.diff(x[i])
        is_short = (gaps < _EXACT_FRACTION) & (
            gaps.view(np.int64) & _BEYOND_4_BITS == 0
        )
        votes = np.r_[np.where(is_short, 1, -1) * is_error[i], 0]
        is_single = np.add.reduceat(votes, starts) > 0
        separation = np.where(is_single, _MIN_CLUSTER_SEPARATION, _DOUBLE_SEPARATION)
        is_apart = last - first < room / separation
        # Tiny values can differ by whole factors.
        is_one_value = is_apart & (sizes > 2) & ~((first > 0) & (last > 2 * first))
        x[i] = np.where(is_one_value.repeat(sizes), first.repeat(sizes), x[i])
    return x


def has_repeats(n_distinct: Any, n: Any) -> Any:
    """Tell whether enough of n values are tied to matter, for numbers or arrays."""
    return n - n_distinct >= _MIN_REPEATED_SHARE * n


def tied_ends(x: FloatArray) -> FloatArray:
    """Return the two ends of each sorted row, with NaN for one that is not tied."""
    return np.where(x[..., [0, -1]] == x[..., [1, -2]], x[..., [0, -1]], np.nan)


class DistinctValues:
    """The distinct values of several sorted rows, with their counts.

    The rows are stored end to end, like those of a CSR matrix, and none is empty.
    An array has an entry either for each of the m distinct values, or for each row.
    """

    def __init__(
        self, values: FloatArray, counts: IntArray, n_distinct: IntArray
    ) -> None:
        #: (m,) each: the values, ascending within each row, and how often they occur.
        self.values, self.counts = values, counts
        #: (rows,): the number of distinct values.
        self.n_distinct = n_distinct
        #: (rows,) each: the index of the row's last value, and of its first.
        self.ends = n_distinct.cumsum() - 1
        self.starts = self.ends - (n_distinct - 1)
        #: (m,): the row that each value belongs to.
        self.row = np.arange(n_distinct.size).repeat(n_distinct)
        #: (rows,): the sample size.
        self.sizes = self.row_sum(counts)

    @classmethod
    def of(
        cls, x: FloatArray, is_new: BoolArray, sizes: IntArray, rows: IntArray
    ) -> DistinctValues:
        """Return those of some `rows` of x, which end in NaN beyond their `sizes`.

        `is_new` is as from `starts_new_value`. It and `sizes` cover all rows of x.
        """
        width = x.shape[1]
        is_first = np.ones((rows.size, width), dtype=bool)
        is_first[:, 1:] = is_new[rows]
        # Positions are flat indices, in `is_first` until they are shifted to x.
        positions, origins = is_first.ravel().nonzero()[0], width * np.arange(rows.size)
        stops = positions.searchsorted(origins + width)
        n_distinct = stops - positions.searchsorted(origins)
        counts = np.empty_like(positions)
        np.subtract(positions[1:], positions[:-1], out=counts[:-1])
        counts[stops - 1] = origins + sizes[rows] - positions[stops - 1]
        positions += (rows * width - origins).repeat(n_distinct)
        return cls(x.take(positions), counts, n_distinct)

    @classmethod
    def of_one(cls, x: FloatArray, is_new: BoolArray | None = None) -> DistinctValues:
        """Return those of one sorted sample of shape (n,), which has no NaN."""
        as_row = starts_new_value(x[None]) if is_new is None else is_new[None]
        return cls.of(x[None], as_row, np.array([x.size]), np.zeros(1, dtype=int))

    def __getitem__(self, row: int) -> tuple[FloatArray, IntArray]:
        """Return one row's distinct values and their counts."""
        at = self.row_slice(row)
        return self.values[at], self.counts[at]

    def row_slice(self, row: int) -> slice:
        """Return the slice that takes one row out of an array of shape (m,)."""
        return slice(self.starts[row], self.ends[row] + 1)

    def row_sum(self, each: np.ndarray) -> Any:
        """Reduce an array of shape (..., m) to the rows' sums, as (..., rows)."""
        return np.add.reduceat(each, self.starts, axis=-1)

    def row_min(self, each: np.ndarray) -> Any:
        """As `row_sum`, for the minimum. Of booleans, it tells if all are true."""
        return np.minimum.reduceat(each, self.starts, axis=-1)

    def row_max(self, each: np.ndarray) -> Any:
        """As `row_sum`, for the maximum. Of booleans, it tells if any is true."""
        return np.maximum.reduceat(each, self.starts, axis=-1)

    def keep_values(self, is_kept: BoolArray) -> DistinctValues:
        """Apply a mask of shape (m,). A row that loses all its values is dropped."""
        if is_kept.all():
            return self
        n_distinct = self.row_sum(is_kept)
        return DistinctValues(
            self.values[is_kept], self.counts[is_kept], n_distinct[n_distinct > 0]
        )

    def keep_rows(self, is_kept: BoolArray) -> DistinctValues:
        """Apply a mask of shape (rows,)."""
        return self.keep_values(is_kept[self.row])

    @cached_property
    def ranks(self) -> IntArray:
        """(m,): how many observations in its row lie below each value."""
        below = self.counts.cumsum() - self.counts
        return below - below[self.starts][self.row]

    @cached_property
    def scaled(self) -> FloatArray:
        """(m,): the values, min-max scaled to go from 0 to 1 in each row."""
        values = self.values
        if np.abs(values).max() > 1e300:  # or a range may overflow
            values = values / np.where(self.row_max(np.abs(values)) > 1, 4, 1)[self.row]
        above = values - values[self.starts][self.row]
        return above / above[self.ends][self.row]

    @cached_property
    def gaps(self) -> FloatArray:
        """(m,): the distance from each `scaled` value to the next; 1 at a row's end."""
        gaps = np.empty(self.values.size)
        gaps[:-1] = self.scaled[1:] - self.scaled[:-1]
        gaps[self.ends] = 1
        return gaps

    @cached_property
    def gap_weights(self) -> IntArray:
        """(m,): the smaller of the counts beside each gap; 0 at a row's end.

        A gap between two frequent values is good evidence of the resolution.
        """
        weights = np.empty_like(self.counts)
        weights[:-1] = np.minimum(self.counts[1:], self.counts[:-1])
        weights[self.ends] = 0
        return weights
