"""The distinct values of many sorted rows at once, however many each has."""

from __future__ import annotations

from typing import Any

import numpy as np

from sknormality._screening.samples.ties import starts_new_value
from sknormality._support.cache import cached_property
from sknormality._support.typing import BoolArray, FloatArray, IntArray


class Levels:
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
    ) -> Levels:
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
    def of_one(cls, x: FloatArray, is_new: BoolArray | None = None) -> Levels:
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

    def where(self, is_kept: BoolArray) -> Levels:
        """Return some levels. A row that loses all of them is dropped."""
        if is_kept.all():
            return self
        lengths = self.total(is_kept)
        return Levels(self.values[is_kept], self.counts[is_kept], lengths[lengths > 0])

    def of_rows(self, is_kept: BoolArray) -> Levels:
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
