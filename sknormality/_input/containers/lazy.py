"""Lazy frames as tables. Their engine does the reading, a few columns at a time."""

from __future__ import annotations

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from sknormality._input.containers.frame import FrameTable, plain_names
from sknormality._input.containers.table import Block, Source, Table
from sknormality._input.values.numbers import NOT_NUMBERS, Column, unreadable
from sknormality._support.cache import cached_property
from sknormality._support.typing import IntArray


class LazyTable(Table):
    """Its names and types come from the schema. Its `shape` already takes a query."""

    labels: list[Any]
    is_lazy = True

    def __init__(self, frame: nw.LazyFrame[Any]) -> None:
        schema, engine = frame.collect_schema(), frame.implementation
        self.frame, self.native = frame, frame.to_native()
        self.labels = schema.names()
        self.names = [str(label) for label in self.labels]
        self.dtypes = schema.dtypes()
        self.is_numeric = np.array([dtype.is_numeric() for dtype in self.dtypes], bool)
        # The result of an SQL query is a set of rows.
        self.has_order = engine.is_polars() or engine.is_dask()

    @cached_property
    def shape(self) -> tuple[int, int]:  # type: ignore[override]
        # Through a numeric column, since a bare count may read any other.
        if self.is_numeric.any():
            n_rows = self._collect([int(self.is_numeric.argmax())]).shape[0]
        else:
            n_rows = int(self.frame.select(nw.len()).collect().item())
        if n_rows == 0:
            raise ValueError("X needs at least one row; the lazy frame has none.")
        return n_rows, len(self.names)

    def block(self, columns: IntArray) -> Block:
        numeric = columns[self.is_numeric[columns]].tolist()
        part = self._collect(numeric) if numeric else None
        if part and part.shape[0] != self.shape[0]:
            raise ValueError(
                f"The lazy frame gave {self.shape[0]:,} rows and then "
                f"{part.shape[0]:,}: its source changes, or it samples without a seed. "
                "It is read more than once, so write it to a file first."
            )
        if part and len(numeric) == columns.size:
            return part.block(np.arange(columns.size))
        places = {j: i for i, j in enumerate(numeric)}
        found = (
            part.column(places[j]) if part and j in places else unreadable(NOT_NUMBERS)
            for j in columns.tolist()
        )
        return Block.of_columns(found, (columns.size, self.shape[0]))

    def column(self, index: int) -> Column:
        if not self.is_numeric[index]:
            return unreadable(NOT_NUMBERS)
        return self._collect([index]).column(0)

    def entries(self, index: int) -> list[Any]:
        return self._collect([index]).entries(0)

    def take_columns(self, columns: IntArray) -> Any:
        if not (columns.size or self.has_order):
            raise ValueError(
                "No column was selected, and an SQL query cannot have none. See the "
                "selector's summary(), and change its keep, alpha or min_effect."
            )
        if self.frame.implementation.is_dask():  # whose labels need not be strings
            return self.native[[self.labels[j] for j in columns.tolist()]]
        if columns.size:
            return self.frame.select(nw.nth(columns.tolist())).to_native()
        return self.native.select()

    def without_names(self) -> Table:
        names = plain_names(self.labels)
        return LazyTable(self.frame.rename(names)) if names else self

    def _collect(self, columns: list[int]) -> FrameTable:
        return FrameTable(
            nw.from_native(self.take_columns(np.array(columns))).collect()
        )


def require_order(table: Source, need: str) -> None:
    """Refuse a table whose rows have no order. `need` says what wanted one."""
    if not table.has_order:
        raise ValueError(
            f"{need}, but an SQL engine such as DuckDB gives rows in no defined order. "
            "Use polars or Dask, or collect the columns that you need into one frame."
        )


def in_memory(source: Any, name: str) -> Any:
    """Collect a second input, such as y, if it is lazy."""
    if type(source).__module__.startswith("dask") and hasattr(source, "compute"):
        return source.compute()
    if not isinstance(frame := nw.from_native(source, pass_through=True), nw.LazyFrame):
        return source
    require_order(LazyTable(frame), f"{name} must line up with the rows of X")
    return frame.collect().to_native()
