"""Read a Gaussianizer's `method`, which is one name or a dict of them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from sknormality._input.column_keys import ColumnFinder
from sknormality._screening.reporting.text import list_some
from sknormality._support.records import ColumnRecord
from sknormality._support.typing import BoolArray, IntArray, ObjectArray
from sknormality._support.validation import check_option
from sknormality.preprocessing._families import FAMILIES

#: These choose among the families, and leave a column that none improves.
SEARCHES = "auto", "power"
_METHODS = (*SEARCHES, *FAMILIES)

Method: TypeAlias = str | Mapping[Any, str]


@dataclass(frozen=True, eq=False)
class ColumnMethods(ColumnRecord):
    """The method of each column, as (n_columns,)."""

    names: ObjectArray
    #: Whether a dict names the column, which is then transformed even if not flagged.
    is_pinned: BoolArray

    @classmethod
    def of(cls, method: Method, columns: Sequence[str]) -> ColumnMethods:
        """Take a checked `method`, and raise if it names a column that is not there."""
        names = np.full(len(columns), "auto", dtype=object)
        is_pinned = np.zeros(len(columns), dtype=bool)
        if not isinstance(method, Mapping):
            names[:] = method
        else:
            finder = ColumnFinder(columns)
            for key, name in method.items():
                if (j := finder.find(key)) is None:
                    raise ValueError(_about_an_unknown_column(key, columns))
                if is_pinned[j]:
                    raise ValueError(
                        f"method gives column {columns[j]!r} twice. Give it once, by "
                        "its name or its position."
                    )
                names[j], is_pinned[j] = name, True
        return cls(names, is_pinned)

    @property
    def is_search(self) -> BoolArray:
        return np.isin(self.names, SEARCHES)


def check_method(method: object) -> None:
    if not isinstance(method, Mapping):
        try:
            check_option("method", method, _METHODS)
        except ValueError as error:
            raise ValueError(
                f"{error} It can also be a dict with a method for each of some columns."
            ) from None
        return
    for column, name in method.items():
        check_option(f"The method of column {column!r}", name, (*_METHODS, "none"))


def method_of_subset(method: Method, columns: Sequence[str], at: IntArray) -> Method:
    """Return the parameter that gives the columns `at` the methods that they had."""
    if not isinstance(method, Mapping):
        return method
    methods = ColumnMethods.of(method, columns).take(at)
    # A table without names calls its columns by their positions, which have changed.
    by_name = {key for key in method if isinstance(key, str)}
    by_name -= {f"x{j}" for j in range(len(columns))}
    return {
        columns[at[i]] if columns[at[i]] in by_name else i: methods.names[i]
        for i in np.flatnonzero(methods.is_pinned).tolist()
    }


def _about_an_unknown_column(key: object, columns: Sequence[str]) -> str:
    k = len(columns)
    if isinstance(key, Integral) and not isinstance(key, bool):
        return (
            f"method gives the position {key}, but X has {k} columns. Use a position "
            f"from 0 to {k - 1}, or a name."
        )
    remedy = f"Its columns are {list_some(map(repr, columns))}."
    if list(columns) == [f"x{j}" for j in range(k)]:
        remedy = (
            "It has no column names, so use positions. In a pipeline, "
            "set_output(transform='pandas') keeps the names from step to step."
        )
    return f"method names the column {key!r}, which X does not have. {remedy}"
