"""Lazy frames as tables. Their engine does the reading, a few columns at a time."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from sknormality._input.containers.frame import (
    FrameTable,
    about_line_ends,
    positional_names,
    select,
    stored_index,
)
from sknormality._input.containers.order import RowOrder
from sknormality._input.containers.pandas import table_of
from sknormality._input.containers.table import Block, Table
from sknormality._input.values.numbers import Column, unreadable
from sknormality._input.values.problems import (
    NOT_NUMBERS,
)
from sknormality._support.cache import cached_property
from sknormality._support.typing import IntArray, NativeTable


class LazyTable(Table):
    """A lazy frame. Its names and types come from the schema; `shape` runs a query."""

    labels: list[Any]
    is_lazy = True
    #: Set once the rows have to line up with something.
    order: RowOrder | None = None

    def __init__(self, frame: nw.LazyFrame[Any]) -> None:
        schema, engine = frame.collect_schema(), frame.implementation
        self.frame, self.native = frame, frame.to_native()
        self.labels = schema.names()
        self.names = [str(label) for label in self.labels]
        self.dtypes = schema.dtypes()
        self.is_numeric = np.array([dtype.is_numeric() for dtype in self.dtypes], bool)
        self.is_numeric[stored_index(None, self.names)] = False
        self._is_duckdb = engine.is_duckdb()
        if self._is_duckdb and len(names := self.native.columns) > len(self.names):
            raise ValueError(f"X has duplicate column names; rename them: {names}.")
        # The result of an SQL query is a set of rows.
        self.has_order = engine.is_polars() or engine.is_dask()

    @cached_property
    def shape(self) -> tuple[int, int]:  # type: ignore[override]
        """Count the rows with a query, once, and raise if there are none."""
        # Through a numeric column, since a bare count may read any other.
        if self.is_numeric.any():
            n_rows = self._collect([int(self.is_numeric.argmax())]).shape[0]
        else:
            n_rows = int(self.frame.select(nw.len()).collect().item())
        if n_rows == 0:
            raise ValueError(
                "X needs at least one row; the lazy frame has none. Check its source "
                f"and its filters.{about_line_ends(self.names)}"
            )
        return n_rows, len(self.names)

    def block(self, columns: IntArray) -> Block:
        """Read some columns, with one query for all those that are numeric.

        Raise if the number of rows has changed since it was first counted.
        """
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
        positions = {j: i for i, j in enumerate(numeric)}
        columns_read = (
            part.column(positions[j])
            if part and j in positions
            else unreadable(NOT_NUMBERS)
            for j in columns.tolist()
        )
        return Block.of_columns(columns_read, (columns.size, self.shape[0]))

    def column(self, index: int) -> Column:
        if not self.is_numeric[index]:
            return unreadable(NOT_NUMBERS)
        return self._collect([index]).column(0)

    def entries(self, index: int) -> list[Any]:
        return self._collect([index]).entries(0)

    def durations(self) -> list[int]:
        return [j for j, one in enumerate(self.dtypes) if isinstance(one, nw.Duration)]

    def take_columns(self, columns: IntArray) -> NativeTable:
        """Return a lazy frame of some columns, without running a query."""
        if not (columns.size or self.has_order):
            raise ValueError(
                "No column was selected, and an SQL query cannot have none. See the "
                "selector's summary(), and change its keep, alpha or min_effect."
            )
        if self.frame.implementation.is_dask():  # whose labels need not be strings
            return self.native[[self.labels[j] for j in columns.tolist()]]
        if self._is_duckdb:
            return self._project((j, self.names[j]) for j in columns.tolist())
        if columns.size:
            return select(self.frame, self.labels, columns.tolist()).to_native()
        return self.native.select()

    def without_names(self) -> LazyTable:
        names = positional_names(self.labels)
        return self.renamed(list(names.values())) if names else self

    def renamed(self, names: list[str]) -> LazyTable:
        if self._is_duckdb:
            return LazyTable(nw.from_native(self._project(enumerate(names))))
        return LazyTable(self.frame.rename(dict(zip(self.labels, names, strict=True))))

    def _collect(self, columns: list[int]) -> FrameTable:
        """Run the query for the columns at these positions."""
        if self.order:
            return self.order.read(columns)
        return table_of(nw.from_native(self.take_columns(np.array(columns))).collect())

    def _project(self, columns: Iterable[tuple[int, str]]) -> NativeTable:
        """Select DuckDB's columns by position: by name, it takes X for x."""
        quoted = ((j + 1, name.replace('"', '""')) for j, name in columns)
        return self.native.project(", ".join(f'#{j} AS "{k}"' for j, k in quoted))
