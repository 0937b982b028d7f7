"""First facts of sorted columns: whether they can be tested, and their ties."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sknormality._input.containers.table import Block, count_in_rows
from sknormality._support.cache import cached_property
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# Values that differ by no more than a few roundings are one value.
_CONSTANT_ROUNDINGS = 4


def explain_status(status: str, problem: str, min_samples: int) -> str:
    """Word why a column is untestable, with the remedy where there is one."""
    if problem:
        return problem
    return {
        "too_few": f"too few values: this test needs {min_samples}",
        "constant": "constant: drop the column",
        "infinite": "infinite values: replace them with NaN to test the rest",
    }[status]


def column_status(block: Block, min_samples: int) -> tuple[IntArray, NDArray[np.str_]]:
    """Return the number of values and the status of each sorted row."""
    values = block.values
    n_samples = np.full(len(values), values.shape[1])
    if np.isnan(values[:, -1]).any():
        n_samples -= count_in_rows(np.isnan(values))
    low, high = values[:, 0], values[np.arange(len(values)), n_samples - 1]
    noise = _CONSTANT_ROUNDINGS * block.epsilons * np.maximum(-low, high)
    with np.errstate(invalid="ignore", over="ignore"):
        causes = {
            "non_numeric": np.array(block.problems) != "",
            "infinite": np.isinf(low) | np.isinf(high),
            "too_few": n_samples < max(min_samples, 3),
            "constant": high - low <= noise,
        }
    return n_samples, np.select(list(causes.values()), list(causes), default="ok")


# With fewer repeats than this, the step is under 0.2/n and no test can feel it.
_MIN_REPEATED_SHARE = 0.02
_EXACT = 1e-9  # in a small sample, two values that are merely close are evidence
SMALL = 30


def starts_new_value(z: FloatArray, sizes: IntArray | None = None) -> BoolArray:
    """Tell, along sorted rows, where the next value is more than float noise away."""
    if sizes is None:
        n = z.shape[1]
        share = 1e-3 / n if n > SMALL else _EXACT
        noise = share * z[:, 3 * n // 4, None] - share * z[:, n // 4, None]
    else:  # rows that end in NaN
        shares = np.where(sizes > SMALL, 1e-3 / sizes, _EXACT)[:, None]
        quartiles = np.take_along_axis(z, np.c_[sizes // 4, 3 * sizes // 4], axis=1)
        noise = np.diff(shares * quartiles)  # in this order, it cannot overflow
    return z[:, 1:] - z[:, :-1] > noise


def has_repeats(n_distinct: Any, n: Any) -> Any:
    return n - n_distinct >= _MIN_REPEATED_SHARE * n


class DistinctValues:
    """Distinct values and their counts, row after row. No row is empty."""

    def __init__(self, values: FloatArray, counts: IntArray, lengths: IntArray) -> None:
        self.values, self.counts, self.lengths = values, counts, lengths
        #: Each row's last and first level, and each level's row.
        self.ends = lengths.cumsum() - 1
        self.starts = self.ends - (lengths - 1)
        self.row = np.arange(lengths.size).repeat(lengths)
        self.sizes = self.total(counts)

    @classmethod
    def of(
        cls, x: FloatArray, is_new: BoolArray, sizes: IntArray, rows: IntArray
    ) -> DistinctValues:
        """Return those of some `rows` of x, which end in NaN beyond their `sizes`."""
        width = x.shape[1]
        marks = np.ones((rows.size, width), dtype=bool)
        marks[:, 1:] = is_new[rows]
        row, rank = np.divmod(marks.ravel().nonzero()[0], width)
        lengths, following = np.bincount(row), np.empty_like(rank)
        following[:-1] = rank[1:]
        following[lengths.cumsum() - 1] = sizes[rows]
        return cls(x[rows[row], rank], following - rank, lengths)

    @classmethod
    def of_one(cls, x: FloatArray, is_new: BoolArray | None = None) -> DistinctValues:
        marks = starts_new_value(x[None]) if is_new is None else is_new[None]
        return cls.of(x[None], marks, np.array([x.size]), np.zeros(1, dtype=int))

    def __getitem__(self, row: int) -> tuple[FloatArray, IntArray]:
        at = slice(self.starts[row], self.ends[row] + 1)
        return self.values[at], self.counts[at]

    def total(self, each: np.ndarray) -> Any:
        return np.add.reduceat(each, self.starts, axis=-1)

    def least(self, each: np.ndarray) -> Any:
        return np.minimum.reduceat(each, self.starts, axis=-1)

    def most(self, each: np.ndarray) -> Any:
        return np.maximum.reduceat(each, self.starts, axis=-1)

    def where(self, is_kept: BoolArray) -> DistinctValues:
        """Return some levels. A row that loses all of them is dropped."""
        if is_kept.all():
            return self
        lengths = self.total(is_kept)
        return DistinctValues(
            self.values[is_kept], self.counts[is_kept], lengths[lengths > 0]
        )

    def of_rows(self, is_kept: BoolArray) -> DistinctValues:
        return self.where(is_kept[self.row])

    @cached_property
    def ranks(self) -> IntArray:
        """How many of its row's values lie below each level."""
        below = self.counts.cumsum() - self.counts
        return below - below[self.starts][self.row]

    @cached_property
    def places(self) -> FloatArray:
        """The values on a scale that goes from 0 to 1 in each row."""
        values = self.values
        if np.abs(values).max() > 1e300:  # or a range may overflow
            values = values / np.where(self.most(np.abs(values)) > 1, 4, 1)[self.row]
        above = values - values[self.starts][self.row]
        return above / above[self.ends][self.row]

    @cached_property
    def gaps(self) -> FloatArray:
        """From each place to the next; 1 at a row's end."""
        gaps = np.empty(self.values.size)
        gaps[:-1] = self.places[1:] - self.places[:-1]
        gaps[self.ends] = 1
        return gaps

    @cached_property
    def weights(self) -> IntArray:
        """Of the gaps: one between two frequent values is good evidence of a step."""
        weights = np.empty_like(self.counts)
        weights[:-1] = np.minimum(self.counts[1:], self.counts[:-1])
        weights[self.ends] = 0
        return weights


def tied_ends(x: FloatArray) -> FloatArray:
    """Return the two ends of one sorted column, with NaN for one that is not tied."""
    return np.where(x[[0, -1]] == x[[1, -2]], x[[0, -1]], np.nan)
