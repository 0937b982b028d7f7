"""A table that is read twice, and sorted once."""

from collections.abc import Mapping
from typing import Any

from sknormality._support.typing import FloatArray, IntArray
from sknormality._tables.numbers import Column
from sknormality._tables.table import Block, Table

_MAX_VALUES = 2**24  # 128 MB


class KeptBlocks(Table):
    """Hands out its columns again, in the order that their first reader left them."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.native, self.shape, self.names = table.native, table.shape, table.names
        self._rows: dict[int, Column] = {}

    def block(self, columns: IntArray) -> Block:
        indices = columns.tolist()
        if all(j in self._rows for j in indices):
            return Block.of_columns([self._rows[j] for j in indices], self.shape[0])
        block = self._table.block(columns)
        if (len(self._rows) + len(indices)) * self.shape[0] <= _MAX_VALUES:
            self._rows.update(zip(indices, map(Column, *block), strict=True))
        return block

    def column(self, index: int) -> Column:
        return self._table.column(index)

    def entries(self, index: int) -> list[Any]:
        return self._table.entries(index)

    def take_rows(self, rows: IntArray) -> Table:
        return self._table.take_rows(rows)

    def take_columns(self, columns: IntArray) -> Any:
        return self._table.take_columns(columns)

    def with_columns(self, replacements: Mapping[int, FloatArray]) -> Any:
        return self._table.with_columns(replacements)
