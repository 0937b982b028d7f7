"""A table that is read twice, and sorted once."""

from sknormality._input.containers.table import Block, Source
from sknormality._input.values.numbers import Column
from sknormality._support.typing import IntArray

_MAX_VALUES = 2**24  # 128 MB


class KeptBlocks(Source):
    """Keeps the columns that it reads, as their first reader left them (sorted)."""

    def __init__(self, table: Source) -> None:
        self._table, self.shape = table, table.shape
        self._rows: dict[int, Column] = {}

    def block(self, columns: IntArray) -> Block:
        indices = columns.tolist()
        if all(j in self._rows for j in indices):
            return Block.of_columns(
                map(self._rows.__getitem__, indices), (columns.size, self.shape[0])
            )
        block = self._table.block(columns)
        if (len(self._rows) + len(indices)) * self.shape[0] <= _MAX_VALUES:
            self._rows.update(zip(indices, map(Column, *block), strict=True))
        return block
