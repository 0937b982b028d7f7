"""Labels of any type, as codes."""

from contextlib import suppress
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.dependencies import get_pandas

from sknormality._support.typing import IntArray

_MIN_ROWS_PER_FRACTIONAL_LABEL = 5


class Classes(NamedTuple):
    """The distinct labels, and each row's place among them: -1 if it is missing."""

    labels: list[Any]
    codes: IntArray


def read_classes(y: Any, n_rows: int) -> Classes:
    if y is None:
        raise ValueError(
            "by_class=True requires y to be passed, but the target y is None. "
            "Pass the class labels, or set by_class=False."
        )
    try:
        values, is_categorical = _as_list(y)
        distinct = [label for label in dict.fromkeys(values) if not _is_missing(label)]
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"by_class=True needs y to be one column of class labels. {error}"
        ) from error
    if len(values) != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {len(values)} labels.")
    if not distinct:
        raise ValueError("by_class=True needs class labels, but all of y is missing.")
    has_fractions = any(isinstance(v, float) and not v.is_integer() for v in distinct)
    is_sparse = len(distinct) * _MIN_ROWS_PER_FRACTIONAL_LABEL > n_rows
    if has_fractions and is_sparse and not is_categorical:
        raise ValueError(
            "Unknown label type: by_class=True needs class labels, but y is "
            "continuous. For a regression target, see make_residual_scorer."
        )
    distinct.sort(key=repr)
    with suppress(TypeError):  # labels of several types have no order of their own
        distinct = sorted(distinct)
    places = {label: code for code, label in enumerate(distinct)}
    return Classes(distinct, np.array([places.get(value, -1) for value in values]))


def _as_list(y: Any) -> tuple[list[Any], bool]:
    if nw.dependencies.is_into_dataframe(y) and y.shape[1] == 1:
        y = next(nw.from_native(y).iter_columns()).to_native()
    is_categorical = str(getattr(y, "dtype", "")).lower().startswith("categor")
    if nw.dependencies.is_into_series(y):
        return nw.from_native(y, series_only=True).to_list(), is_categorical
    if isinstance(y, list | tuple) and not isinstance(
        next(iter(y), 0), list | np.ndarray
    ):
        return list(y), False
    array = np.asanyarray(y)
    if array.shape[1:] not in [(), (1,)] or array.ndim == 0:
        raise ValueError(f"Its shape is {array.shape}.")
    return array.ravel().tolist(), is_categorical


def _is_missing(label: Any) -> bool:
    pandas = get_pandas()
    return label is None or (pandas and label is pandas.NA) or bool(label != label)
