"""Hold every reading of a lazy frame to one order of rows, or refuse the frame."""

from collections.abc import Iterable
from importlib import import_module
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np

from sknormality._input.containers.frame import FrameTable
from sknormality._input.containers.pandas import table_of
from sknormality._support.typing import IntArray, NativeTable

_N_KEY_COLUMNS = 3
#: Readings of a plan whose threads race, two of which agree about half of the time.
_READS_IF_RACING = 12


class RowOrder:
    """Each reading includes a few key columns, by which the rows are recognised.

    Lazy inputs are read in the same query, and then the rows may come in any order.
    """

    def __init__(self, table: Any) -> None:
        self._table, self._is_dask = table, table.frame.implementation.is_dask()
        ranks = [(not t.is_float(), not t.is_numeric()) for t in table.dtypes]
        best = sorted(range(len(ranks)), key=ranks.__getitem__)[:_N_KEY_COLUMNS]
        self._key_columns = [j for j in best if table.is_numeric[j]] or best[:1]
        self._paired: list[NativeTable] = []
        self._keys: Any = None
        self._is_fixed, self._need = False, ""

    def fix(self, need: str) -> None:
        """Require one order of all readings. `need` says what wants it."""
        if not self._table.has_order:
            raise ValueError(
                f"{need}, but an SQL engine such as DuckDB gives rows in no defined "
                "order. Use polars or Dask, or collect the columns that you need into "
                "one frame."
            )
        if self._is_fixed:
            return
        self._is_fixed, self._need, native = True, need, self._table.native
        if self._is_dask and _races(native, behind_sorts=False):
            raise self._refusal()
        may_race = _races(native) if self._is_dask else "JOIN" in native.explain()
        for _ in range(_READS_IF_RACING if may_race else 2):
            self._read([])

    def can_pair(self, other: Any) -> bool:
        """Tell whether `other` can be read in one query with the table."""
        engine = self._table.frame.implementation
        if not isinstance(other, nw.LazyFrame) or other.implementation != engine:
            return False
        if not self._is_dask:
            return engine.is_polars()
        return set() != _races(self._table.native) == _races(other.to_native())

    def pair(self, other: NativeTable, need: str) -> NativeTable:
        """Collect a lazy input, and read it with the table from now on."""
        self._need = need
        self._paired.append(other)
        return self._read([], n_new=1)[-1].to_native()

    def read(self, columns: list[int]) -> FrameTable:
        """Collect the columns at these positions, with the rows in the agreed order."""
        positions = np.searchsorted(np.union1d(columns, self._key_columns), columns)
        part = table_of(self._read(columns)[0]).take_columns(positions)
        return table_of(nw.from_native(part))

    def _read(self, columns: list[int], n_new: int = 0) -> list[nw.DataFrame[Any]]:
        """Collect some columns, the key columns and each paired input, row-aligned.

        The last `n_new` paired inputs were not in earlier readings, so they play no
        part in recognising the rows.
        """
        wanted = np.union1d(columns, self._key_columns).astype(int)
        parts = self._collect([self._table.take_columns(wanted), *self._paired])
        if len(set(map(len, parts))) > 1:
            return parts  # for the caller to refuse, by their lengths
        keys = [_keys(parts[0], np.searchsorted(wanted, self._key_columns))]
        for part in parts[1:]:
            keys.append(_keys(part, range(part.shape[1]), keys[-1]))
        rows: Any = slice(None)
        row_keys = keys[-1 - n_new]
        if self._keys is not None and not np.array_equal(row_keys, self._keys):
            has_same_rows = np.array_equal(np.sort(row_keys), np.sort(self._keys))
            if self._is_fixed or not has_same_rows:
                raise self._refusal()
            rows = row_keys.argsort()[self._keys.argsort().argsort()]
        self._keys = keys[-1][rows]
        return [part[rows] for part in parts]

    def _collect(self, frames: list[NativeTable]) -> list[nw.DataFrame[Any]]:
        """Collect several lazy frames in one query, so that they share its shuffles."""
        library = nw.get_native_namespace(self._table.frame)
        if len(frames) == 1:
            return [nw.from_native(frames[0]).collect()]
        if not self._is_dask:
            return [nw.from_native(part) for part in library.collect_all(frames)]
        # As written: Dask's optimiser would give each frame a shuffle of its own.
        graph = {k: v for one in frames for k, v in one.__dask_graph__().items()}
        run = import_module("dask.base").get_scheduler(collections=frames)
        pieces = run(graph, [one.__dask_keys__() for one in frames])
        return [nw.from_native(library.dispatch.concat(list(p))) for p in pieces]

    def _refusal(self) -> ValueError:
        return ValueError(
            f"{self._need}, but the lazy frame's row order is not stable between "
            "reads, as after a merge, join, shuffle or group_by. Sort it by a unique "
            "key, or write it to a file first. y, groups and covariates may also be "
            "lazy columns of the same frame."
        )


def _keys(frame: nw.DataFrame[Any], columns: Iterable[int], keys: Any = 0) -> IntArray:
    """Hash each row's entries in `columns` into `keys`, of shape (n_rows,).

    Computed floats vary in their last digits between reads, so those are left out.
    """
    table = table_of(frame)
    for j in columns:
        if (column := table.column(j)).problem:
            codes = np.fromiter((hash(repr(v)) for v in table.entries(j)), np.int64)
        else:
            share, power = np.frexp(np.nan_to_num(column.values, nan=np.pi))
            codes = (share.astype("f4") * 2**24).astype(np.int64) * 4096 + power
        keys = keys * 6364136223846793005 + codes
    return keys


def _races(frame: NativeTable, behind_sorts: bool = True) -> set[Any]:
    """Find Dask's disk shuffles, which append rows as their tasks happen to finish."""
    steps, seen = [frame.expr.lower_completely()], {}
    while steps:
        name = type(step := steps.pop()).__name__
        if id(step) not in seen and (behind_sorts or "Sort" not in name):
            seen[id(step)] = step.__dask_keys__()[0] if name == "DiskShuffle" else None
            steps += step.dependencies()
    return set(seen.values()) - {None}
