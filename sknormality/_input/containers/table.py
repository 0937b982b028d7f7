"""Arrays and data frames behind one interface, read a few columns at a time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from sknormality._input.values.numbers import FLOAT64_EPSILON, Column
from sknormality._input.values.problems import (
    Problem,
)
from sknormality._numerics.standardize import batches
from sknormality._support.parallel import with_progress
from sknormality._support.typing import BoolArray, FloatArray, IntArray, NativeTable

T = TypeVar("T")

BLOCK_VALUES = 2**18  # read and sent to a worker at a time
_LOADED_VALUES, _LOADED_COLUMNS = 2**22, 1_000  # asked of an engine in one query


class Block(NamedTuple):
    """A private copy of some columns, transposed; see `Column` for the fields.

    `values` has shape (n_columns, n_samples). The others have an entry for each column.
    """

    values: FloatArray
    offsets: FloatArray
    epsilons: FloatArray
    problems: list[Problem | None]

    @classmethod
    def of_floats(cls, rows: NDArray[Any], epsilon: float = FLOAT64_EPSILON) -> Block:
        """Copy an array of shape (n_columns, n_samples)."""
        k = len(rows)
        values = np.array(rows, dtype=float, order="C")
        return cls(values, np.zeros(k), np.full(k, epsilon), [None] * k)

    @classmethod
    def of_columns(cls, columns: Iterable[Column], shape: tuple[int, int]) -> Block:
        """Take the columns one at a time, so that only one need be held twice."""
        values, facts = np.empty(shape), []
        for row, column in zip(values, columns, strict=True):
            row[:] = column.values
            facts.append(column[1:])
        offsets, epsilons, problems = zip(*facts, strict=True)
        return cls(values, np.array(offsets), np.array(epsilons), list(problems))

    def take(
        self,
        rows: IntArray | BoolArray | np.bool_ | slice | list[int],
        values: FloatArray | None = None,
    ) -> Block:
        """Return some rows, with their own values unless others are given."""
        values = self.values[rows] if values is None else values
        problems = np.array(self.problems, dtype=object)[rows].tolist()
        return Block(values, self.offsets[rows], self.epsilons[rows], problems)

    def sort(self) -> Block:
        """Sort each row, NaN last, in place unless a worker got it as read-only."""
        if _ascends(self.values[:, :8]) and _ascends(self.values):
            return self
        values = self.values if self.values.flags.writeable else np.array(self.values)
        values.sort(axis=1)
        return self._replace(values=values)


def _ascends(rows: FloatArray) -> bool:
    return bool(((rows[:, :-1] <= rows[:, 1:]) | np.isnan(rows[:, 1:])).all())


def narrowed(values: FloatArray, dtype: np.dtype[Any]) -> FloatArray:
    """Cast floats, so that finite ones stay finite, and positive ones positive."""
    if dtype.kind != "f" or dtype.itemsize >= 8:
        return values
    largest, least = np.finfo(dtype).max, np.finfo(dtype).smallest_subnormal
    values = np.where(values > 0, np.maximum(values, least), values)
    with np.errstate(under="ignore"):
        return np.where(
            np.isinf(values), values, values.clip(-largest, largest)
        ).astype(dtype)


class Source(ABC):
    """Columns of numbers, which is all that screening needs of a table."""

    shape: tuple[int, int]
    #: Whether the rows come in the same order at every reading.
    has_order = True
    is_lazy = False

    @abstractmethod
    def block(self, columns: IntArray) -> Block:
        """Read some columns, which ascend."""

    def map_pieces(
        self,
        function: Callable[[Source, IntArray], T],
        columns: IntArray,
        progress: str | None = None,
    ) -> list[T]:
        """Call `function` on groups of columns, and a source that is quick to read."""
        if self.is_lazy:
            return self.map_loaded(function, columns, progress)
        return [function(self, columns)]

    def map_loaded(
        self,
        function: Callable[[Loaded, IntArray], T],
        columns: IntArray,
        progress: str | None = None,
    ) -> list[T]:
        """Call `function` on groups of columns, of which one is in memory at a time."""
        n_rows = max(self.shape[0], _LOADED_VALUES // _LOADED_COLUMNS)
        runs = [columns[run] for run in batches(columns.size, n_rows, _LOADED_VALUES)]
        results = (function(Loaded(self, run), run) for run in runs)
        return list(
            with_progress(results, len(runs), progress)
            if progress and runs
            else results
        )


class Loaded(Source):
    """Some columns of a table in memory, indexed by their positions in the table."""

    def __init__(self, source: Source, columns: IntArray) -> None:
        self._columns, self._block = columns, source.block(columns)
        self.shape, self.has_order = source.shape, source.has_order

    def block(self, columns: IntArray, rows: IntArray | None = None) -> Block:
        """Read some columns, or of each only the `rows` of the shape (columns, n)."""
        positions = np.searchsorted(self._columns, columns)
        if rows is None:
            return self._block.take(positions)
        values = self._block.values.take(positions[:, None] * self.shape[0] + rows)
        return self._block.take(positions, values)


class SplitColumns(Source):
    """Loaded columns, each cut into several by sets of rows of one size.

    `rows` has the shape (m, n). Column j becomes the columns j m to j m + m - 1.
    """

    def __init__(self, source: Loaded, rows: IntArray) -> None:
        self._source, self._rows = source, rows
        self.shape = rows.shape[1], source.shape[1] * len(rows)

    def block(self, columns: IntArray) -> Block:
        original, part = np.divmod(columns, len(self._rows))
        rows = self._rows if len(self._rows) == 1 else self._rows[part]
        return self._source.block(original, rows)

    def parts_of(self, columns: IntArray) -> IntArray:
        """Return the positions here of some of the original columns."""
        m = len(self._rows)
        return (m * columns[:, None] + np.arange(m)).ravel()


class Table(Source):
    """A 2-D input. `native` is the caller's object, and is never written to."""

    native: NativeTable
    names: list[str]
    #: A frame's own column labels, which need not be strings.
    labels: list[Any] | None = None
    #: The columns that hold a pandas index, and so no data.
    index: Sequence[int] = ()

    @abstractmethod
    def column(self, index: int) -> Column:
        """Read one column."""

    @abstractmethod
    def entries(self, index: int) -> list[Any]:
        """Return one column's entries as objects, whatever their type."""

    @abstractmethod
    def take_columns(self, columns: IntArray) -> NativeTable:
        """Return some columns in the caller's container, with their types."""

    @abstractmethod
    def durations(self) -> list[int]:
        """Return the positions of the columns that hold lengths of time."""

    def is_categorical(self, index: int) -> bool:
        return False

    def view(self) -> NativeTable:
        """Return the data without copying it, in a container that may be relabelled."""
        return self.native

    def without_names(self) -> Table:
        """Return the table with x0, x1, ... in place of names that are all strings."""
        return self

    def block(self, columns: IntArray) -> Block:
        return Block.of_columns(
            map(self.column, columns.tolist()), (columns.size, self.shape[0])
        )


class EagerTable(Table):
    """A table in memory."""

    @abstractmethod
    def with_columns(self, replacements: Mapping[int, FloatArray]) -> NativeTable:
        """Return a copy in the caller's container with some columns replaced."""


def column_runs(columns: IntArray, n_rows: int) -> list[IntArray]:
    """Cut columns into the runs that are read at a time."""
    return [columns[run] for run in batches(columns.size, n_rows, BLOCK_VALUES)]


def count_in_rows(marks: BoolArray) -> IntArray:
    """Count along rows, several times faster than `count_nonzero` with an axis."""
    return np.bitwise_count(np.packbits(marks, axis=1)).sum(axis=1, dtype=int)
