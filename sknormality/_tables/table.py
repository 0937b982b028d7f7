"""Arrays and data frames behind one interface, read a few columns at a time."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sknormality._numerics.standardize import batches
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality._tables.numbers import (
    FLOAT64_EPSILON,
    Column,
)

BLOCK_VALUES = 2**18  # read and sent to a worker at a time


class Block(NamedTuple):
    """A private copy of some columns, one to a row; see `Column` for the fields."""

    values: FloatArray
    offsets: FloatArray
    epsilons: FloatArray
    problems: list[str]

    @classmethod
    def of_floats(cls, rows: NDArray[Any], epsilon: float = FLOAT64_EPSILON) -> "Block":
        k = len(rows)
        values = np.array(rows, dtype=float, order="C")
        return cls(values, np.zeros(k), np.full(k, epsilon), [""] * k)

    @classmethod
    def of_columns(cls, columns: Sequence[Column], n_rows: int) -> "Block":
        values = np.empty((len(columns), n_rows))
        for row, column in zip(values, columns, strict=True):
            row[:] = column.values
        _, offsets, epsilons, problems = zip(*columns, strict=True)
        return cls(values, np.array(offsets), np.array(epsilons), list(problems))

    def take(self, rows: Any) -> "Block":
        problems = np.array(self.problems, dtype=object)[rows].tolist()
        return Block(
            self.values[rows], self.offsets[rows], self.epsilons[rows], problems
        )

    def sort(self) -> "Block":
        """Sort each row, NaN last, in place unless a worker got it as read-only."""
        if _ascends(self.values[:, :8]) and _ascends(self.values):
            return self
        values = self.values if self.values.flags.writeable else np.array(self.values)
        values.sort(axis=1)
        return self._replace(values=values)


def _ascends(rows: FloatArray) -> bool:
    return bool(((rows[:, :-1] <= rows[:, 1:]) | np.isnan(rows[:, 1:])).all())


def narrowed(values: FloatArray, dtype: Any) -> FloatArray:
    """Cast floats, so that finite ones stay finite."""
    if dtype.kind != "f" or dtype.itemsize >= 8:
        return values
    largest = np.finfo(dtype).max
    with np.errstate(under="ignore"):
        return np.where(
            np.isinf(values), values, values.clip(-largest, largest)
        ).astype(dtype)


class Table(ABC):
    """A 2-D input. `native` is the caller's object, and is never written to."""

    native: Any
    shape: tuple[int, int]
    names: list[str]

    @abstractmethod
    def column(self, index: int) -> Column:
        """Read one column."""

    @abstractmethod
    def entries(self, index: int) -> list[Any]:
        """Return one column's entries as objects, whatever their type."""

    @abstractmethod
    def take_rows(self, rows: IntArray) -> "Table":
        """Return the table of some rows."""

    @abstractmethod
    def take_columns(self, columns: IntArray) -> Any:
        """Return some columns in the caller's container, with their types."""

    @abstractmethod
    def with_columns(self, replacements: Mapping[int, FloatArray]) -> Any:
        """Return a copy in the caller's container with some columns replaced."""

    def view(self) -> Any:
        """Return the data without copying it, in a container that may be relabelled."""
        return self.native

    def block(self, columns: IntArray) -> Block:
        """Read some columns, which ascend."""
        return Block.of_columns(list(map(self.column, columns.tolist())), self.shape[0])


def column_runs(columns: IntArray, n_rows: int) -> list[IntArray]:
    """Cut columns into the runs that are read at a time."""
    return [columns[run] for run in batches(columns.size, n_rows, BLOCK_VALUES)]


def count_in_rows(marks: BoolArray) -> IntArray:
    """Count along rows, several times faster than `count_nonzero` with an axis."""
    return np.bitwise_count(np.packbits(marks, axis=1)).sum(axis=1, dtype=int)
