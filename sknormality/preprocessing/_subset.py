"""Cut fitted estimators down to some of their columns."""

from copy import copy
from numbers import Integral

import numpy as np

from sknormality._input.column_keys import ColumnFinder
from sknormality._support.typing import IntArray, SklearnModel, VectorLike
from sknormality.preprocessing._apply import each_column

_SHARED = ("component_names_",)  # which may be as many as the columns by chance


def find_columns(columns: VectorLike, names: list[str]) -> IntArray:
    """Return the positions of one or several columns, given by name or position."""
    finder, k, positions = ColumnFinder(names), len(names), []
    is_one = isinstance(columns, str) or not np.iterable(columns)
    is_one = is_one or (isinstance(columns, tuple) and finder.is_name(columns))
    for column in [columns] if is_one else columns:
        if (j := finder.find(column)) is not None:
            positions.append(j)
        elif isinstance(column, bool) or not isinstance(column, Integral):
            raise ValueError(
                "columns must be positions, or names from get_feature_names_out(); "
                f"got {column!r}."
            )
        else:
            raise ValueError(
                f"There is no position {column} among {k} columns. Use a position "
                f"from 0 to {k - 1}, or a name."
            )
    if not positions or len(set(positions)) < len(positions):
        raise ValueError(
            f"columns must hold at least one column, and none twice; got {columns!r}."
        )
    return np.array(positions)


def cut_down(fitted: SklearnModel, at: IntArray) -> SklearnModel:
    """Return a shallow copy of a Gaussianizer, selector or test, for columns `at`."""
    if not hasattr(fitted, "results_"):  # the test of a selector by class
        return fitted
    state, k = vars(subset := copy(fitted)), fitted.n_features_in_
    new_position = {j: i for i, j in enumerate(at.tolist())}
    # Columns without names are called by their positions, which have changed.
    names = np.array([f"x{i}" for i in range(at.size)])
    if "feature_names_in_" in state:
        names = fitted.results_["feature"][at]
    for key, value in state.items():
        if key in ("results_", "class_results_"):
            rows = np.arange(len(value["feature"])).reshape(k, -1)[at]
            state[key] = {name: one[rows.ravel()] for name, one in value.items()}
            state[key]["feature"] = names.repeat(rows.shape[1])
        elif key in ("selector_", "test_"):
            state[key] = cut_down(value, at)
        elif key in ("_details", "_choices"):
            state[key] = value.take(at)
        elif key == "_groups":
            state[key] = [
                (np.array([new_position[j]]), transform)
                for j, transform in each_column(value, new_position).items()
            ]
        elif key == "_column_labels" and value:
            state[key] = [value[j] for j in at]
        elif key.endswith("_") and key not in _SHARED and _is_by_column(value, k):
            state[key] = value[at]
    subset.n_features_in_ = at.size
    return subset


def _is_by_column(value: object, k: int) -> bool:
    """Tell whether `value` is an array with an entry for each of k columns."""
    return isinstance(value, np.ndarray) and value.shape[:1] == (k,)
