"""Apply fitted transforms to a table: at once, or as a step of a lazy frame's plan."""

from functools import partial
from typing import NamedTuple, cast

import narwhals.stable.v2 as nw
import numpy as np

from sknormality._input.containers.lazy import LazyTable
from sknormality._input.containers.pandas import table_of
from sknormality._input.containers.table import EagerTable, Table
from sknormality._input.values.problems import NOT_NUMBERS, Problem
from sknormality._support.typing import FloatArray, IntArray, NativeSeries, NativeTable
from sknormality.preprocessing._operations.base import LARGEST, Symbol
from sknormality.preprocessing._operations.sql import SqlOperations
from sknormality.preprocessing._transforms import ColumnTransforms

#: The positions of some columns and their transforms, for each group of columns.
Groups = list[tuple[IntArray, ColumnTransforms]]


#: The inverse warns of results that lie this many training ranges outside the range.
FAR_RANGES = 10
_ROUNDING_ERROR = 1e-9


class Extrapolated(NamedTuple):
    """The columns that an inverse took far out, and those that it made negative."""

    far: list[int]
    negative: list[int]


def transform_table(
    table: Table, groups: Groups, inverse: bool
) -> tuple[NativeTable, Extrapolated]:
    """Return the new table, and the columns in which the inverse extrapolates."""
    extrapolated = Extrapolated([], [])
    if isinstance(table, LazyTable):
        return _plan(table, groups, inverse), extrapolated
    replacements: dict[int, FloatArray] = {}
    with np.errstate(all="ignore"):
        for columns, transforms in groups:
            block = table.block(columns)
            for j, problem in zip(columns.tolist(), block.problems, strict=True):
                _require_numbers(table, j, problem)
            apply = transforms.inverse_block if inverse else transforms.forward_block
            values = apply(block)
            replacements.update(zip(columns.tolist(), values, strict=True))
            if inverse:
                low, high = transforms.curved_range().T
                least, most = np.fmin.reduce(values, 1), np.fmax.reduce(values, 1)
                is_far = np.fmax(low - least, most - high) > FAR_RANGES * (high - low)
                is_negative = (low >= 0) & (least < -_ROUNDING_ERROR * (high - low))
                extrapolated.far.extend(columns[is_far].tolist())
                extrapolated.negative.extend(columns[is_negative & ~is_far].tolist())
    return cast(EagerTable, table).with_columns(replacements), extrapolated


def each_column(groups: Groups) -> dict[int, ColumnTransforms]:
    """Return the transform of each single column, by its position."""
    return {
        j: transforms.take(np.array([row]))
        for columns, transforms in groups
        for row, j in enumerate(columns.tolist())
    }


def _plan(table: LazyTable, groups: Groups, inverse: bool) -> NativeTable:
    """Add the transforms to a lazy frame's query plan.

    polars and Dask call the transforms on each batch of rows. SQL engines get formulas.
    """
    by_column = each_column(groups)
    for j in by_column:
        is_usable = table.is_numeric[j] or table.dtypes[j] == nw.Unknown  # all null
        _require_numbers(table, j, None if is_usable else NOT_NUMBERS)
    engine = table.frame.implementation
    if not by_column:
        return table.native
    if engine.is_dask():
        return table.native.map_partitions(partial(_map_batch, groups, inverse))
    # Engines take some names for patterns, or for other names.
    renamed = table.without_names()
    if engine.is_polars():
        polars = nw.get_native_namespace(table.frame)
        mapped = nw.from_native(
            renamed.native.with_columns(
                polars.nth(j).map_batches(
                    partial(_map_series, one, inverse),
                    polars.Float32 if table.dtypes[j] == nw.Float32 else polars.Float64,
                    is_elementwise=True,
                )
                for j, one in by_column.items()
            )
        )
    else:
        mapped = renamed.frame.with_columns(
            _expression(one, nw.nth(j), table.dtypes[j], inverse).alias(f"x{j}")
            for j, one in by_column.items()
        )
    return LazyTable(mapped).renamed(table.names).native


@np.errstate(all="ignore")
def _expression(
    transform: ColumnTransforms, column: nw.Expr, dtype: nw.dtypes.DType, inverse: bool
) -> nw.Expr:
    """Transform one column of `dtype` in SQL. Nulls and NaN stay as they are."""
    sql, x = SqlOperations(), column.cast(nw.Float64)
    offset, is_single = transform.offsets.item(), dtype == nw.Float32
    largest = float(np.finfo("f4").max) if is_single else LARGEST
    if inverse:
        y = transform.inverse(Symbol(sql, x), sql, largest).handle
        if is_single and transform.stays_positive:
            y = y.clip(float(np.finfo("f4").smallest_subnormal), None)
    else:
        less = x - offset
        if offset and (dtype.is_integer() or dtype == nw.Decimal):
            # The offset comes off before any rounding.
            exact = column.cast(nw.Int128) if dtype.is_integer() else column
            less = (exact - int(offset)).cast(nw.Float64) - (offset - int(offset))
        y = transform.forward(Symbol(sql, less), sql, largest).handle
    # This adds 0, NaN or null. A test for NaN would not do: DuckDB can answer it from
    # a Parquet file's statistics, which leave NaN out.
    return (y + 0.0 / (1 + x.abs())).cast(nw.Float32 if is_single else nw.Float64)


def _map_batch(groups: Groups, inverse: bool, batch: NativeTable) -> NativeTable:
    return transform_table(
        table_of(nw.from_native(batch, eager_only=True)), groups, inverse
    )[0]


def _map_series(
    transforms: ColumnTransforms, inverse: bool, series: NativeSeries
) -> NativeSeries:
    batch = series.to_frame("column")
    return _map_batch([(np.array([0]), transforms)], inverse, batch).to_series()


def _require_numbers(table: Table, j: int, problem: Problem | None) -> None:
    if problem:
        raise ValueError(
            f"Column {table.names[j]!r} held numbers in fit, but is now {problem}. "
            "Pass it as numbers."
        )
