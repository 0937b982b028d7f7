"""pandas' frames, whose own methods are far quicker than narwhals' on small tables."""

from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from sknormality._input.containers.frame import TALL, FrameTable
from sknormality._input.containers.replace import replace_in_pandas
from sknormality._input.containers.table import Block
from sknormality._input.values.numbers import (
    LARGE,
    Column,
    epsilon_of,
    read_text,
    unreadable,
)
from sknormality._input.values.problems import NOT_NUMBERS, Problem
from sknormality._input.values.text import sample_positions
from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray, IntArray, NativeTable

_FIRST = 100  # entries that must be text, beside a sample, for a column to be text


class PandasTable(FrameTable):
    def __init__(self, native: NativeTable) -> None:
        self.native, self.shape = native, native.shape
        self.labels = native.columns.tolist()
        self.names = list(map(str, self.labels))
        self.index = []  # no column holds the index, since pandas keeps it apart

    @cached_property
    def frame(self) -> nw.DataFrame[Any]:  # type: ignore[override]
        return nw.from_native(self.native, eager_only=True)

    @cached_property
    def _types(self) -> list[Any]:
        return self.native.dtypes.tolist()

    def column(self, index: int) -> Column:
        """Read one column, with shortcuts for text and other non-numeric types."""
        dtype = self._types[index]
        if dtype.name == "category" or (
            isinstance(dtype, np.dtype) and dtype.kind in "bmM"
        ):
            return unreadable(NOT_NUMBERS)
        if dtype == object or type(dtype).__name__ == "StringDtype":  # noqa: E721
            entries = self.native.iloc[:, index].array
            # To find the missing entries takes time, and most columns have none.
            sample = _sample_of_text(entries) or _sample_of_text(entries.dropna())
            if sample:
                return read_text(
                    sample,
                    lambda n: np.asarray(entries.dropna()[:n]).tolist(),
                    "pandas",
                )
        return super().column(index)

    def block(self, columns: IntArray) -> Block:
        """Read some columns, converting those with NumPy's numeric dtypes together.

        A tall frame is read one column at a time. So are other dtypes, and integers
        that are large enough to need an offset.
        """
        types = [self._types[j] for j in columns.tolist()]
        is_bulk = np.array(list(map(_is_numpy_number, types))) & (self.shape[0] < TALL)
        if not is_bulk.any():
            return Block.of_columns(
                map(self.column, columns.tolist()), (columns.size, self.shape[0])
            )
        values, bulk_columns = np.empty((columns.size, self.shape[0])), columns[is_bulk]
        frame = (
            self.native
            if bulk_columns.size == self.shape[1]
            else self.take_columns(bulk_columns)
        )
        values[is_bulk] = frame.to_numpy(dtype=float).T
        offsets = np.zeros(columns.size)
        problems: list[Problem | None] = [None] * columns.size
        epsilons = np.full(columns.size, epsilon_of(np.dtype(float)))
        for i, dtype in enumerate(types):
            if is_bulk[i] and dtype.kind == "f":
                epsilons[i] = epsilon_of(dtype)
            elif not is_bulk[i] or np.abs(values[i]).max() >= LARGE:
                values[i], offsets[i], epsilons[i], problems[i] = self.column(
                    columns[i]
                )
        return Block(values, offsets, epsilons, problems)

    def first_entries(self, index: int, n: int) -> list[Any]:
        return _with_none(self.native.iloc[:n, index])

    def unnamed_index(self, n: int) -> list[list[Any]]:
        index = self.native.index
        is_default = type(index).__name__ == "RangeIndex" and index.start == 0
        if is_default or any(name is not None for name in index.names):
            return []
        first = index[:n]
        return [_with_none(first.get_level_values(i)) for i in range(index.nlevels)]

    def durations(self) -> list[int]:
        return [j for j, dtype in enumerate(self._types) if dtype.kind == "m"]

    def view(self) -> NativeTable:
        # set_output renames columns in place, which must not reach the caller's frame.
        return self.native.copy(deep=False)

    def take_columns(self, columns: IntArray) -> NativeTable:
        return self.native.take(columns, axis=1)  # keeps the index of no columns

    def with_columns(self, replacements: Mapping[int, FloatArray]) -> NativeTable:
        return replace_in_pandas(self.frame.clone().to_native(), replacements)

    def _like(self, frame: nw.DataFrame[Any]) -> FrameTable:
        return PandasTable(frame.to_native())


def table_of(frame: nw.DataFrame[Any]) -> FrameTable:
    """Wrap a frame in memory, with the faster class if it is pandas-like."""
    if frame.implementation.is_pandas_like():
        return PandasTable(frame.to_native())
    return FrameTable(frame)


def _sample_of_text(entries: Any) -> list[str]:
    """Return entries from all over an array, or none if any is no text."""
    # Objects may be text at first, or in most places, and yet not all.
    n_first = min(len(entries), _FIRST)
    positions = np.concatenate([np.arange(n_first), sample_positions(len(entries))])
    sample = np.asarray(entries.take(positions)).tolist()
    return sample[n_first:] if set(map(type, sample)) == {str} else []


def _with_none(values: Any) -> list[Any]:
    """List a series or an index, with None for each kind of missing value."""
    pairs = zip(values.tolist(), values.isna().tolist(), strict=True)
    return [None if is_missing else value for value, is_missing in pairs]


def _is_numpy_number(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.char in "bBhHiIlLqQfd"
