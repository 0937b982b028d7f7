"""Records that have an entry for each column of a table."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sknormality._support.typing import BoolArray, IntArray, ObjectArray

Record = TypeVar("Record", bound="ColumnRecord")


@dataclass(frozen=True, eq=False)
class ColumnRecord:
    """Arrays whose first axis runs over the columns, or records and dicts of them.

    Any other field is the same for all columns.
    """

    def take(self: Record, columns: IntArray | BoolArray | slice) -> Record:
        """Return the entries of some columns."""
        if isinstance(columns, np.ndarray) and columns.dtype == bool:
            columns = columns.nonzero()[0]
        fields = {name: _take(value, columns) for name, value in vars(self).items()}
        return type(self)(**fields)

    def updated(self: Record, columns: IntArray, **entries: Any) -> Record:
        """Return a copy in which some fields have new entries for some columns."""
        fields = {name: getattr(self, name).copy() for name in entries}
        for name, values in entries.items():
            fields[name][columns] = values
        return replace(self, **fields)


def concatenate(parts: Sequence[Record]) -> Record:
    """Join the records of several batches of columns."""
    if len(parts) == 1:
        return parts[0]
    fields = {
        name: _concatenate([getattr(part, name) for part in parts])
        for name in vars(parts[0])
    }
    return type(parts[0])(**fields)


def _take(value: Any, columns: IntArray | BoolArray | slice) -> Any:
    if isinstance(value, ColumnRecord):
        return value.take(columns)
    if isinstance(value, dict):
        return {name: _take(one, columns) for name, one in value.items()}
    if not isinstance(value, np.ndarray):
        return value
    # For many short rows, `take` is several times quicker than an index.
    return value[columns] if isinstance(columns, slice) else value.take(columns, axis=0)


def _concatenate(values: list[Any]) -> Any:
    first = values[0]
    if isinstance(first, ColumnRecord):
        return concatenate(values)
    if isinstance(first, dict):
        return {name: _concatenate([one[name] for one in values]) for name in first}
    return np.concatenate(values) if isinstance(first, np.ndarray) else first


def repeated(value: object, k: int) -> ObjectArray:
    """Return k times one object, even if it is a tuple, which NumPy would unpack."""
    objects = np.empty(k, dtype=object)
    objects.fill(value)
    return objects
