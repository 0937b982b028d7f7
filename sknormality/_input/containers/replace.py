"""Put floats in place of a frame's columns, keeping their nulls and kind of type."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import get_pandas, get_pyarrow

from sknormality._input.containers.table import narrowed
from sknormality._support.typing import BoolArray, FloatArray, NativeTable


def is_null(series: nw.Series[Any]) -> BoolArray:
    return np.asarray(series.is_null().to_numpy(), dtype=bool)


def floats_like(old: nw.Series[Any], values: FloatArray) -> nw.Series[Any]:
    """Return `values` as a polars or Arrow series with the nulls of `old`."""
    values, nulls = _in_the_precision_of(old, values), is_null(old)
    if old.implementation.is_pyarrow():
        array = get_pyarrow().array(values, mask=nulls)
        return nw.from_native(get_pyarrow().chunked_array([array]), series_only=True)
    new = nw.new_series("column", values, backend=old.implementation)
    return new.scatter(np.flatnonzero(nulls).tolist(), None) if nulls.any() else new


def replace_in_pandas(
    frame: NativeTable, replacements: Mapping[int, FloatArray]
) -> NativeTable:
    """Replace columns by position, which suits labels of any kind.

    Each replacement has shape (n_samples,). `frame` may be changed.
    """
    pandas, dtypes, numpy_columns = get_pandas(), frame.dtypes.tolist(), {}
    for j, values in replacements.items():
        if getattr(dtypes[j], "na_value", None) is not pandas.NA:
            numpy_columns[j] = values
            continue
        old = nw.from_native(frame.iloc[:, j], series_only=True)
        values, nulls = _in_the_precision_of(old, values), is_null(old)
        if isinstance(dtypes[j], pandas.ArrowDtype):
            array = get_pyarrow().array(values, mask=nulls)
            frame.isetitem(j, pandas.arrays.ArrowExtensionArray(array))
        else:
            frame.isetitem(j, pandas.arrays.FloatingArray(values.copy(), nulls.copy()))
    return _with_numpy_columns(frame, numpy_columns)


def _in_the_precision_of(old: nw.Series[Any], values: FloatArray) -> FloatArray:
    return narrowed(values, np.dtype("f4" if old.dtype == nw.Float32 else "f8"))


def _with_numpy_columns(
    frame: NativeTable, replacements: Mapping[int, FloatArray]
) -> NativeTable:
    """Replace columns in bulk, since one at a time costs more than the arithmetic."""
    pandas = nw.get_native_namespace(frame)  # or a library that mimics it
    dtypes = frame.dtypes.tolist()
    by_type = defaultdict(list)
    for j in replacements:
        by_type[dtypes[j] if dtypes[j] == np.float32 else np.dtype(float)].append(j)
    if not by_type:
        return frame
    replaced = [j for group in by_type.values() for j in group]
    others = np.setdiff1d(np.arange(len(dtypes)), replaced)
    parts = [frame.take(others, axis=1).reset_index(drop=True)] if others.size else []
    for dtype, group in by_type.items():
        rows = narrowed(np.array([replacements[j] for j in group]), dtype)
        parts.append(pandas.DataFrame(rows.T, copy=False))
    result = pandas.concat(parts, axis=1, ignore_index=True)
    result = result.take(np.argsort(np.r_[others, replaced]), axis=1)
    result.index, result.columns, result.attrs = frame.index, frame.columns, frame.attrs
    return result
