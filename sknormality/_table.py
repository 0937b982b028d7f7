"""Arrays and data frames behind one interface, read a few columns at a time."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.validation import check_array

from sknormality._numbers import (
    FLOAT64_EPSILON,
    NOT_NUMBERS,
    TEXT_SAMPLE,
    Column,
    read_column,
    read_text,
    unreadable,
)
from sknormality._typing import FloatArray, IntArray

_NUMPY_NUMBERS = {np.dtype(code).name for code in np.typecodes["AllInteger"] + "fd"}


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

    def sort(self) -> "Block":
        """Sort each row, NaN last, in place unless a worker got it as read-only."""
        values = self.values if self.values.flags.writeable else np.array(self.values)
        values.sort(axis=1)
        return self._replace(values=values)


class Table(ABC):
    """A 2-D input. `native` is the caller's object, and is never written to."""

    native: Any
    shape: tuple[int, int]
    names: list[str]

    @abstractmethod
    def column(self, index: int) -> Column:
        """Read one column."""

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

    def block(self, columns: slice) -> Block:
        """Read a run of columns."""
        read = [self.column(j) for j in range(columns.start, columns.stop)]
        return Block.of_columns(read, self.shape[0])


class ArrayTable(Table):
    def __init__(self, array: NDArray[Any]) -> None:
        self.native = array
        self.shape = array.shape[0], array.shape[1]
        self.names = [f"x{j}" for j in range(array.shape[1])]

    def column(self, index: int) -> Column:
        values = self.native[:, index]
        if np.ma.isMaskedArray(values):
            return read_column(values.compressed(), ~np.ma.getmaskarray(values))
        return read_column(values)

    def block(self, columns: slice) -> Block:
        dtype = self.native.dtype
        if dtype.kind == "f" and dtype.itemsize <= 8:
            values = np.ma.filled(self.native[:, columns], np.nan)
            return Block.of_floats(values.T, float(np.finfo(dtype).eps))
        return super().block(columns)

    def take_rows(self, rows: IntArray) -> Table:
        return ArrayTable(self.native[rows])

    def take_columns(self, columns: IntArray) -> Any:
        return self.native[:, columns]

    def with_columns(self, replacements: Mapping[int, FloatArray]) -> Any:
        array, dtype = self.native, self.native.dtype
        if dtype.kind in "iu" and replacements:
            fits = max(-int(array.min()), int(array.max())) <= 2**53
            dtype = np.dtype(float if fits else object)
        result = array.astype(dtype)
        for index, values in replacements.items():
            np.ma.getdata(result)[:, index] = values
        return result


class FrameTable(Table):
    def __init__(self, frame: nw.DataFrame[Any]) -> None:
        self._frame = frame
        self._labels = frame.columns
        self._dtypes = frame.schema.dtypes()
        self.is_pandas = frame.implementation.is_pandas_like()
        self.native = frame.to_native()
        self.shape = frame.shape
        self.names = [str(label) for label in self._labels]

    def column(self, index: int) -> Column:
        dtype = self._dtypes[index]
        if not dtype.is_numeric() and dtype not in (nw.String, nw.Object, nw.Unknown):
            return unreadable(NOT_NUMBERS)
        series = self._frame.get_column(self._labels[index])
        is_present = ~np.asarray(series.is_null().to_numpy(), dtype=bool)
        if not is_present.all():
            series = series.drop_nulls()
        if dtype == nw.String:
            # In pandas, "String" may be objects of which only the first were text.
            sample = series.gather_every(len(series) // TEXT_SAMPLE + 1).to_list()
            if sample and all(isinstance(value, str) for value in sample):
                return read_text(sample)
        if dtype in (nw.Decimal, nw.Int128, nw.UInt128):  # to_numpy would round them
            return read_column(np.array(series.to_list(), dtype=object), is_present)
        return read_column(series.to_numpy(), is_present)

    def block(self, columns: slice) -> Block:
        # Columns of one type leave a wide frame far faster together than one by one.
        indices, by_type = range(columns.start, columns.stop), defaultdict(list)
        for j in indices:
            if (name := str(self._dtypes[j]).lower()) in _NUMPY_NUMBERS:
                by_type[name].append(j)
        read: dict[int, Column] = {}
        for name, group in by_type.items():
            array = self._frame[:, group].to_numpy()
            if array.dtype.name != name:  # nulls have made floats or objects of them
                continue
            if len(group) == len(indices):
                return ArrayTable(array).block(slice(0, len(group)))
            read.update(zip(group, map(read_column, array.T), strict=True))
        return Block.of_columns(
            [read.get(j) or self.column(j) for j in indices], self.shape[0]
        )

    def view(self) -> Any:
        # set_output renames columns in place, which must not reach the caller's frame.
        if self.is_pandas:
            return self.native.copy(deep=False)
        return self._frame.clone().to_native()

    def without_names(self) -> Table:
        """Return the table with x0, x1, ... in place of names that are all strings."""
        if not all(isinstance(label, str) for label in self._labels):
            return self
        return FrameTable(
            self._frame.rename({old: f"x{j}" for j, old in enumerate(self._labels)})
        )

    def take_rows(self, rows: IntArray) -> Table:
        return FrameTable(self._frame[rows.tolist()])

    def take_columns(self, columns: IntArray) -> Any:
        if self.is_pandas:
            return self.native.take(columns, axis=1)  # keeps the index of no columns
        return self._frame[:, columns.tolist()].to_native()

    def with_columns(self, replacements: Mapping[int, FloatArray]) -> Any:
        new = [self._like_column(j, values) for j, values in replacements.items()]
        frame = self._frame.clone()
        return (frame.with_columns(*new) if new else frame).to_native()

    def _like_column(self, index: int, values: FloatArray) -> nw.Series[Any]:
        """Wrap floats as a series with the name and the nulls of a column."""
        old = self._frame.get_column(self._labels[index])
        dtype = nw.Float32 if old.dtype == nw.Float32 else nw.Float64
        if not old.dtype.is_numeric():  # objects, which have no null of their own
            return nw.new_series(old.name, values, dtype, backend=old.implementation)
        present = np.flatnonzero(~np.asarray(old.is_null().to_numpy(), dtype=bool))
        floats = values[present].astype(np.float32 if dtype == nw.Float32 else float)
        # Any series with the same nulls will do, and Arrow will not round integers.
        template = old > 0 if old.dtype.is_integer() else old
        return template.cast(dtype).scatter(present.tolist(), floats.tolist())


def as_table(X: Any) -> Table:
    """Wrap any supported 2-D input, without copying arrays or frames."""
    if sparse.issparse(X):
        raise TypeError(
            "Sparse input is not supported: a column of mostly zeros is not normal. "
            "To test it anyway, pass X.toarray()."
        )
    try:
        frame = nw.from_native(X, pass_through=True)
    except DuplicateError as error:
        raise ValueError(
            f"X has duplicate column names; rename them to be unique. {error}"
        ) from None
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("X is a lazy frame; collect it into memory first.")
    if not isinstance(frame, nw.DataFrame):
        return ArrayTable(_as_matrix(X))
    if 0 in frame.shape:
        raise ValueError(f"X needs at least one row and one column; got {frame.shape}.")
    return FrameTable(frame)


def as_single_column(x: Any, name: str = "x") -> Table:
    """Wrap one sample: a vector, a series or a table of one column."""
    table = as_table(promote_vector(x)[0])
    if table.shape[1] != 1:
        raise ValueError(
            f"{name} must be one sample, but it has {table.shape[1]} columns. "
            "Pass one column at a time."
        )
    return table


def promote_vector(x: Any) -> tuple[Any, bool]:
    """Return `x` as a table if it is 1-D, else as it is, and whether it was 1-D."""
    if nw.dependencies.is_into_series(x):
        return nw.from_native(x, series_only=True).to_frame().to_native(), True
    if nw.dependencies.is_into_dataframe(x) or sparse.issparse(x):
        return x, False
    array = _as_array(x)
    return (array[:, None], True) if array.ndim == 1 else (x, False)


def _as_array(x: Any) -> NDArray[Any]:
    if np.ma.isMaskedArray(x):
        return x
    array = np.asarray(x)
    if isinstance(x, Sequence) and array.ndim in (1, 2) and array.size:
        # NumPy would turn numbers beside text into text, and booleans into numbers.
        first_row = x[0] if array.ndim == 2 else x[:1]
        has_booleans = any(isinstance(value, bool | np.bool_) for value in first_row)
        if array.dtype.kind in "US" or has_booleans:
            return np.array(x, dtype=object)
    return array


def _as_matrix(X: Any) -> NDArray[Any]:
    array = _as_array(X)
    check_array(
        np.ma.getdata(array), dtype=None, ensure_all_finite=False, input_name="X"
    )
    return array
