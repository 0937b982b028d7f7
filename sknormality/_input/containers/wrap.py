"""Recognise what the user passed, and wrap it as a table."""

import os
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.exceptions import DuplicateError
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils.validation import check_array

from sknormality._input.containers.array import ArrayTable
from sknormality._input.containers.arrow import ArrowTable, unbatched
from sknormality._input.containers.frame import about_line_ends
from sknormality._input.containers.lazy import LazyTable
from sknormality._input.containers.pandas import PandasTable, table_of
from sknormality._input.containers.table import Table
from sknormality._support.typing import TableLike, VectorLike

_EXACT_INTEGERS = 2**53


def as_table(X: TableLike) -> Table:
    """Wrap any supported 2-D input, without copying or reading it."""
    if nw.dependencies.is_pandas_dataframe(X) and 0 not in X.shape:
        quick = PandasTable(X)
        if len(set(quick.labels)) == len(quick.labels):  # or else it is refused below
            return quick
    _refuse_what_is_no_data(X)
    frame = _as_frame(X)
    if isinstance(frame, nw.LazyFrame):
        if not (table := LazyTable(frame)).names:
            raise ValueError(
                "X needs at least one column; the lazy frame has none. Select the "
                "columns to test."
            )
        return table
    if frame is None:
        return ArrayTable(_as_matrix(X))
    if 0 in frame.shape:
        raise ValueError(
            f"X needs at least one row and one column; got {frame.shape}."
            + about_line_ends(frame.columns)
        )
    if frame.implementation.is_pyarrow():
        return ArrowTable(frame, is_batch=not nw.dependencies.is_pyarrow_table(X))
    return table_of(frame)


def without_index(x: TableLike) -> TableLike:
    """Drop the columns that hold a pandas index, from a frame in memory."""
    if not nw.dependencies.is_into_dataframe(x := unbatched(x)) or 0 in x.shape:
        return x
    table = as_table(x)
    others = np.setdiff1d(np.arange(table.shape[1]), table.index)
    return table.take_columns(others) if table.index else x


def as_single_column(x: VectorLike, name: str = "x") -> Table:
    """Wrap one sample: a vector, a series or a table of one column."""
    table = as_table(without_index(promote_vector(x)[0]))
    if len(table.names) != 1:
        raise ValueError(
            f"{name} must be one sample, but it has {len(table.names)} columns. "
            "Pass one column at a time."
        )
    return table


def as_vector(X: TableLike) -> VectorLike:
    """Return a table of one column as a vector or a series: undo `promote_vector`."""
    if isinstance(X, np.ndarray):
        return X[:, 0]
    if nw.dependencies.is_pandas_like_dataframe(X) or nw.dependencies.is_dask_dataframe(
        X
    ):
        return X.iloc[:, 0]
    return nw.from_native(X, eager_only=True)[:, 0].to_native()


def promote_vector(x: TableLike | VectorLike) -> tuple[TableLike, bool]:
    """Return `x` as a table if it is 1-D, else as it is, and whether it was 1-D."""
    _refuse_what_is_no_data(x)
    # Bare arrays of these libraries have types and nulls that NumPy would lose.
    pandas, pyarrow = nw.dependencies.get_pandas(), nw.dependencies.get_pyarrow()
    if pandas and isinstance(x, pandas.MultiIndex):
        x = x.to_frame(index=False, name=range(x.nlevels))
    elif pandas and isinstance(x, pandas.api.extensions.ExtensionArray | pandas.Index):
        x = pandas.Series(x)
    elif pyarrow and isinstance(x, pyarrow.Array):
        x = pyarrow.chunked_array([x])
    if nw.dependencies.is_into_series(x):
        return nw.from_native(x, series_only=True).to_frame().to_native(), True
    if _is_series(x):  # Dask's
        return x.to_frame(), True
    if _as_frame(x) is not None:
        return x, False
    array = _as_array(x)
    return (array[:, None], True) if array.ndim == 1 else (array, False)


def with_a_row(x: TableLike) -> TableLike:
    """Give an empty table one row of NaN, so that it is "too few" and not an error."""
    has_shape = nw.dependencies.is_into_dataframe(x) or isinstance(x, np.ndarray)
    is_empty = has_shape and len(x.shape) == 2 and x.shape[0] == 0 < x.shape[1]
    return np.full((1, x.shape[1]), np.nan) if is_empty else x


def _refuse_what_is_no_data(X: TableLike) -> None:
    """Raise with advice if X is a common mistake, such as a path or a model.

    Sparse matrices are refused too.
    """
    if sparse.issparse(X):
        raise TypeError(
            "Sparse input is not supported: a column of mostly zeros is not normal. "
            "To test it anyway, pass X.toarray()."
        )
    if isinstance(X, str | bytes | os.PathLike):
        raise ValueError(
            "X must be data, not text or a path. Read a file with "
            "pandas.read_csv(path), or lazily with polars.scan_parquet(path)."
        )
    if isinstance(X, Mapping) or (isinstance(X, np.ndarray) and X.dtype.names):
        raise ValueError(
            "X must be a table, not named fields: pass pandas.DataFrame(X)."
        )
    if type(X).__name__.endswith("GroupBy"):
        raise ValueError(
            "X must be a table, not its groups. To test within them, call "
            "NormalitySelector(by_class=True).fit(table, labels)."
        )
    if X is None or isinstance(X, Set | Iterator):
        raise _unknown_container(X)
    if any(callable(getattr(type(X), name, None)) for name in ("fit", "predict")) or (
        type(X).__module__.startswith("statsmodels.")
    ):
        raise ValueError(
            f"X must be data, not a model ({type(X).__name__}). To test a fitted "
            "regression's errors, call sknormality.check_residuals(model, X, y)."
        )


def _unknown_container(X: TableLike) -> ValueError:
    return ValueError(
        "X must be an array, a list, a data frame, or a lazy frame such as "
        f"polars.scan_parquet(path); got {type(X).__name__}."
    )


def _as_frame(X: TableLike) -> nw.DataFrame[Any] | nw.LazyFrame[Any] | None:
    """Wrap a data frame of any library in narwhals, or return None if X is not one."""
    if isinstance(X, np.ndarray):
        return None
    try:
        frame = nw.from_native(unbatched(X), pass_through=True)
    except DuplicateError as error:
        message = f"X has duplicate column names; rename them to be unique. {error}"
        if list(getattr(X, "column_names", ())).count("") > 1:  # only Arrow allows it
            message += (
                "\nEmpty names suggest a title above the file's header. If so, read it "
                "again, as with pyarrow.csv.read_csv(path, read_options="
                "pyarrow.csv.ReadOptions(skip_rows=1)), and skip as many rows as there "
                "are above the header."
            )
        raise ValueError(message) from None
    return frame if isinstance(frame, nw.DataFrame | nw.LazyFrame) else None


def _is_series(x: Any) -> bool:
    return nw.dependencies.is_into_series(x) or type(x).__name__ == "Series"


def _as_array(x: TableLike | VectorLike) -> NDArray[Any]:
    """Convert to an array, of objects where one dtype would change some entries."""
    if np.ma.isMaskedArray(x):
        return x
    if not isinstance(x, Sequence) or not len(x):
        array = np.asarray(x)
        if array.ndim == 0 and array.dtype.kind == "O":
            raise _unknown_container(x)
        return array
    if any(isinstance(row, np.ma.MaskedArray) and row.ndim for row in x):
        return np.ma.array(list(x))
    # NumPy would turn numbers beside text into text, booleans into numbers, and large
    # integers beside floats into floats. Each column is to keep its own type.
    objects = np.array(x, dtype=object)
    types = set(map(type, objects.flat))
    if types & {bool, np.bool_, type(np.ma.masked)}:
        return objects
    array = np.asarray(x)
    has_integers = any(issubclass(one, int | np.integer) for one in types)
    if array.dtype.kind == "f" and has_integers:
        return objects if (np.abs(array) >= _EXACT_INTEGERS).any() else array
    return objects if array.dtype.kind in "US" else array


def _as_matrix(X: TableLike) -> NDArray[Any]:
    """Convert to a 2-D array, and raise if X is of another shape, empty or complex."""
    if _is_series(X) or (array := _as_array(X)).ndim == 1:
        as_column = "X.to_frame()" if _is_series(X) else "numpy.reshape(X, (-1, 1))"
        raise ValueError(
            "X is one sample, but an estimator takes a 2D table. To test a sample, "
            "call sknormality.normality_test(X). Reshape your data with "
            f"{as_column} to make it a table of one column."
        )
    # Only for its messages: it changes the warning filters, which threads share.
    if array.ndim != 2 or array.size == 0 or array.dtype.kind == "c":
        data = np.ma.getdata(array)
        check_array(data, dtype=None, ensure_all_finite=False, input_name="X")
    return array
