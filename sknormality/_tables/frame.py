"""Data frames of any library as tables, through narwhals."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from sknormality._support.typing import FloatArray, IntArray
from sknormality._tables.array import ArrayTable
from sknormality._tables.numbers import (
    NOT_NUMBERS,
    TEXT_SAMPLE,
    Column,
    read_column,
    read_text,
    unreadable,
)
from sknormality._tables.table import Block, Table, narrowed

_NUMPY_NUMBERS = {np.dtype(code).name for code in np.typecodes["AllInteger"] + "fd"}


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

    def block(self, columns: IntArray) -> Block:
        # Columns of one type leave a wide frame far faster together than one by one.
        indices, by_type = columns.tolist(), defaultdict(list)
        for j in indices:
            if (name := str(self._dtypes[j]).lower()) in _NUMPY_NUMBERS:
                by_type[name].append(j)
        read: dict[int, Column] = {}
        for name, group in by_type.items():
            array = self._frame[:, group].to_numpy()
            if array.dtype.name != name:  # nulls have made floats or objects of them
                continue
            if len(group) == len(indices):
                return ArrayTable(array).block(np.arange(len(group)))
            read.update(zip(group, map(read_column, array.T), strict=True))
        return Block.of_columns(
            [read.get(j) or self.column(j) for j in indices], self.shape[0]
        )

    def entries(self, index: int) -> list[Any]:
        return self._frame.get_column(self._labels[index]).to_list()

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
        frame, rest = self._frame.clone(), dict(replacements)
        if frame.implementation.is_pandas():
            frame = nw.from_native(_with_numpy_columns(frame.to_native(), rest))
        new = [self._like_column(j, values) for j, values in rest.items()]
        return (frame.with_columns(*new) if new else frame).to_native()

    def _like_column(self, index: int, values: FloatArray) -> nw.Series[Any]:
        """Wrap floats as a series with the name and the nulls of a column."""
        old = self._frame.get_column(self._labels[index])
        dtype = nw.Float32 if old.dtype == nw.Float32 else nw.Float64
        values = narrowed(values, np.dtype("f4" if dtype == nw.Float32 else "f8"))
        # Objects have no null of their own, and pandas has several kinds of type.
        if not old.dtype.is_numeric() or not (self.is_pandas or old.null_count()):
            return nw.new_series(old.name, values, dtype, backend=old.implementation)
        present = np.flatnonzero(~np.asarray(old.is_null().to_numpy(), dtype=bool))
        # Any series with the same nulls will do, and Arrow will not round integers.
        template = old > 0 if old.dtype.is_integer() else old
        return template.cast(dtype).scatter(present.tolist(), values[present].tolist())


def _with_numpy_columns(frame: Any, replacements: dict[int, FloatArray]) -> Any:
    """Replace a pandas frame's plain columns, and take them out of `replacements`.

    Set one at a time, they would cost more than all the arithmetic.
    """
    pandas, dtypes = (
        nw.get_native_namespace(nw.from_native(frame)),
        frame.dtypes.tolist(),
    )
    by_type = defaultdict(list)
    for j in replacements:
        if isinstance(dtypes[j], np.dtype):
            by_type[dtypes[j] if dtypes[j] == np.float32 else np.dtype(float)].append(j)
    if not by_type:
        return frame
    replaced = [j for group in by_type.values() for j in group]
    others = np.setdiff1d(np.arange(len(dtypes)), replaced)
    parts = [frame.take(others, axis=1).reset_index(drop=True)] if others.size else []
    for dtype, group in by_type.items():
        rows = narrowed(np.array([replacements.pop(j) for j in group]), dtype)
        parts.append(pandas.DataFrame(rows.T, copy=False))
    result = pandas.concat(parts, axis=1, ignore_index=True)
    result = result.take(np.argsort(np.r_[others, replaced]), axis=1)
    result.index, result.columns, result.attrs = frame.index, frame.columns, frame.attrs
    return result
