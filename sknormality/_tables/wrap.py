"""Recognise what the user passed, and wrap it as a table."""

from collections.abc import Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.validation import check_array

from sknormality._tables.array import ArrayTable
from sknormality._tables.frame import FrameTable
from sknormality._tables.table import Table


def as_table(X: Any) -> Table:
    """Wrap any supported 2-D input, without copying arrays or frames."""
    if sparse.issparse(X):
        raise TypeError(
            "Sparse input is not supported: a column of mostly zeros is not normal. "
            "To test it anyway, pass X.toarray()."
        )
    try:
        frame = nw.from_native(X, pass_through=True)
    except DuplicateError as error:
        raise ValueError(
            f"X has duplicate column names; rename them to be unique. {error}"
        ) from None
    if isinstance(frame, nw.LazyFrame):
        raise TypeError("X is a lazy frame; collect it into memory first.")
    if not isinstance(frame, nw.DataFrame):
        return ArrayTable(_as_matrix(X))
    if 0 in frame.shape:
        raise ValueError(f"X needs at least one row and one column; got {frame.shape}.")
    return FrameTable(frame)


def as_single_column(x: Any, name: str = "x") -> Table:
    """Wrap one sample: a vector, a series or a table of one column."""
    table = as_table(promote_vector(x)[0])
    if table.shape[1] != 1:
        raise ValueError(
            f"{name} must be one sample, but it has {table.shape[1]} columns. "
            "Pass one column at a time."
        )
    return table


def promote_vector(x: Any) -> tuple[Any, bool]:
    """Return `x` as a table if it is 1-D, else as it is, and whether it was 1-D."""
    if nw.dependencies.is_into_series(x):
        return nw.from_native(x, series_only=True).to_frame().to_native(), True
    if nw.dependencies.is_into_dataframe(x) or sparse.issparse(x):
        return x, False
    array = _as_array(x)
    return (array[:, None], True) if array.ndim == 1 else (x, False)


def _as_array(x: Any) -> NDArray[Any]:
    if np.ma.isMaskedArray(x):
        return x
    array = np.asarray(x)
    if isinstance(x, Sequence) and array.ndim in (1, 2) and array.size:
        # NumPy would turn numbers beside text into text, and booleans into numbers.
        first_row = x[0] if array.ndim == 2 else x[:1]
        has_booleans = any(isinstance(value, bool | np.bool_) for value in first_row)
        if array.dtype.kind in "US" or has_booleans:
            return np.array(x, dtype=object)
    return array


def _as_matrix(X: Any) -> NDArray[Any]:
    array = _as_array(X)
    check_array(
        np.ma.getdata(array), dtype=None, ensure_all_finite=False, input_name="X"
    )
    return array
