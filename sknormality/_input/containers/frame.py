"""Data frames of any library as tables, through narwhals."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import narwhals.stable.v2 as nw
import numpy as np

from sknormality._input.containers.array import ArrayTable
from sknormality._input.containers.replace import (
    floats_like,
    is_null,
)
from sknormality._input.containers.table import Block, EagerTable, Table
from sknormality._input.values.numbers import Column, read_column, read_text, unreadable
from sknormality._input.values.problems import NOT_NUMBERS
from sknormality._input.values.text import sample_positions
from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray, IntArray, NativeTable

FrameT = TypeVar("FrameT", nw.DataFrame[Any], nw.LazyFrame[Any])

TALL = 2**16
_NUMPY_NUMBERS = {np.dtype(code).name for code in np.typecodes["AllInteger"] + "fd"}


class FrameTable(EagerTable):
    """A data frame in memory, of any library that narwhals supports."""

    labels: list[Any]

    def __init__(self, frame: nw.DataFrame[Any]) -> None:
        self.frame = frame
        self.labels = frame.columns
        self.native = frame.to_native()
        self.shape = frame.shape
        self.names = [str(label) for label in self.labels]
        self.index = self._stored_index()

    def _stored_index(self) -> list[int]:
        return stored_index(self.native, self.names)

    @cached_property
    def _dtypes(self) -> list[nw.dtypes.DType]:
        dtypes = self.frame.schema.dtypes()
        for j in self.index:
            dtypes[j] = nw.Binary()
        return dtypes

    def series(self, index: int) -> nw.Series[Any]:
        """Return a column named "column": polars takes some names for patterns."""
        return self.frame.get_column(self.labels[index]).alias("column")

    def column(self, index: int) -> Column:
        """Read one column, by a conversion that keeps its digits.

        Text is not parsed. A sample of it shows whether it holds numbers, in which case
        the column's `problem` says how to convert them.
        """
        dtype = self._dtypes[index]
        if not dtype.is_numeric() and dtype not in (nw.String, nw.Object, nw.Unknown):
            return unreadable(NOT_NUMBERS)
        series = self.series(index)
        if dtype == nw.Unknown and _holds_codes(series):
            return unreadable(NOT_NUMBERS)
        is_present = ~is_null(series)
        # Arrow can slice any type, but filters and takes from only the common ones.
        if dtype == nw.String and is_present.any():
            present = np.flatnonzero(is_present)
            sample = _entries_at(series, present[sample_positions(present.size)])
            # In pandas, "String" may be objects of which only the first were text.
            if all(isinstance(value, str) for value in sample):
                return read_text(
                    sample,
                    lambda n: _present_entries(series, present[:n]),
                    self.frame.implementation.value,
                )
        if dtype in (nw.Decimal, nw.Int128, nw.UInt128):  # to_numpy would round them
            values = np.array(series.to_list(), dtype=object)[is_present]
        elif is_present.all():
            values = series.to_numpy()
        elif dtype.is_integer():  # beside nulls, they would become floats
            values = series.drop_nulls().to_numpy()
        else:
            values = series.to_numpy()[is_present]
        return read_column(values, is_present)

    def block(self, columns: IntArray) -> Block:
        """Read some columns, by groups of one numeric type unless the frame is tall."""
        if self.shape[0] >= TALL:
            return super().block(columns)
        # Columns of one type leave a wide frame far faster together than one by one.
        indices, by_type = columns.tolist(), defaultdict(list)
        for j in indices:
            if (name := str(self._dtypes[j]).lower()) in _NUMPY_NUMBERS:
                by_type[name].append(j)
        read: dict[int, Column] = {}
        for name, group in by_type.items():
            array = self._select(group).to_numpy()
            if array.dtype.name != name:  # nulls have made floats or objects of them
                continue
            if len(group) == len(indices):
                return ArrayTable(array).block(np.arange(len(group)))
            read.update(zip(group, map(read_column, array.T), strict=True))
        return Block.of_columns(
            (read.get(j) or self.column(j) for j in indices),
            (columns.size, self.shape[0]),
        )

    def entries(self, index: int) -> list[Any]:
        return entries_of(self.series(index))

    def first_entries(self, index: int, n: int) -> list[Any]:
        """Return a column's first `n` entries as objects, with None if missing."""
        series = self.series(index).head(n)
        if series.dtype.is_numeric() or series.dtype in (nw.String, nw.Object):
            return series.to_list()
        return [None] * len(series)  # Python cannot hold every time or duration

    def unnamed_index(self, n: int) -> list[list[Any]]:
        """Return the first `n` labels of each level of an index that may be data."""
        return []

    def durations(self) -> list[int]:
        return [j for j, one in enumerate(self._dtypes) if isinstance(one, nw.Duration)]

    def is_categorical(self, index: int) -> bool:
        return self._dtypes[index] in (nw.Categorical, nw.Enum)

    def view(self) -> NativeTable:
        return self.frame.clone().to_native()

    def without_names(self) -> Table:
        if not (names := positional_names(self.labels)):
            return self
        return self._like(self.frame.rename(names))

    def take_columns(self, columns: IntArray) -> NativeTable:
        if columns.size:
            return self._select(columns.tolist()).to_native()
        # Dropping keeps the number of rows, where the library can.
        names = positional_names(self.labels)
        return self.frame.rename(names).drop(list(names.values())).to_native()

    def with_columns(self, replacements: Mapping[int, FloatArray]) -> NativeTable:
        new = [
            floats_like(self.series(j), values).alias(self.labels[j])
            for j, values in replacements.items()
        ]
        return (
            self.frame.with_columns(*new) if new else self.frame.clone()
        ).to_native()

    def _select(self, columns: list[int]) -> nw.DataFrame[Any]:
        return select(self.frame, self.labels, columns)

    def _like(self, frame: nw.DataFrame[Any]) -> "FrameTable":
        """Wrap another frame of the same library."""
        return FrameTable(frame)


def select(frame: FrameT, labels: list[str], columns: list[int]) -> FrameT:
    """Select columns by position, and keep their labels.

    Indexing would rename a column named "", and old polars expands patterns.
    """
    if not any(labels[j].startswith(("*", "^")) for j in columns):
        return frame.select(nw.nth(columns))
    chosen = frame.rename(positional_names(labels)).select(nw.nth(columns))
    return chosen.rename({f"x{j}": labels[j] for j in columns})


def about_line_ends(labels: Sequence[Any]) -> str:
    """Return a sentence if a frame without rows has its whole file in its names."""
    if not any("\r" in str(label) for label in labels):
        return ""
    return (
        " Its column names hold carriage returns, so the file seems to end its lines "
        "with those. Read it again, as with polars.read_csv(path, eol_char='\\r')."
    )


def positional_names(labels: list[Any]) -> dict[str, str]:
    """Map names to x0, x1, ... if they are all strings."""
    if not all(isinstance(label, str) for label in labels):
        return {}
    return {old: f"x{j}" for j, old in enumerate(labels)}


def stored_index(native: NativeTable, names: list[str]) -> list[int]:
    """Find the columns in which pandas has stored its index, for Arrow or Parquet."""
    is_arrow = nw.dependencies.is_pyarrow_table(native)
    notes = (is_arrow and native.schema.pandas_metadata) or {"index_columns": []}
    return [
        j
        for j, name in enumerate(names)
        if name in notes["index_columns"] or name.startswith("__index_level_")
    ]


def _holds_codes(series: nw.Series[Any]) -> bool:
    """Tell an extension type such as periods from one that holds measurements."""
    kind = getattr(native := series.to_native(), "dtype", getattr(native, "type", ""))
    return str(kind).lower().startswith("extension") and not all(
        isinstance(v, float | Decimal) for v in series.drop_nulls().head(1).to_list()
    )


def entries_of(series: nw.Series[Any]) -> list[Any]:
    """Return a series' entries as objects, without losing nanoseconds."""
    if series.implementation.is_polars() and series.dtype in (nw.Datetime, nw.Duration):
        times = series.drop_nulls().to_numpy()
        if (times != times.astype(f"{times.dtype.kind}8[us]")).any():
            return list(series.to_numpy())  # Python's times have no nanoseconds
    return series.to_list()


def _present_entries(series: nw.Series[Any], positions: IntArray) -> list[Any]:
    """Return the entries at many ascending positions, from one slice."""
    start = int(positions[0])
    entries = series[start : int(positions[-1]) + 1].to_list()
    return [entries[i] for i in (positions - start).tolist()]


def _entries_at(series: nw.Series[Any], positions: IntArray) -> list[Any]:
    if series.implementation.is_pyarrow():
        return [series[i : i + 1].to_list()[0] for i in positions.tolist()]
    return series[positions.tolist()].to_list()
