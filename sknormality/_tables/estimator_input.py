"""What scikit-learn expects an estimator to record and check about its input."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import validate_data

from sknormality._tables.frame import FrameTable
from sknormality._tables.table import Table
from sknormality._tables.wrap import as_table


@contextmanager
def all_or_nothing(estimator: BaseEstimator) -> Iterator[None]:
    """Put the estimator back as it was, if a fit fails half-way."""
    state = dict(vars(estimator))
    try:
        yield
    except BaseException:
        vars(estimator).clear()
        vars(estimator).update(state)
        raise


def validate_table(estimator: BaseEstimator, X: Any, *, reset: bool) -> Table:
    """Wrap X, and set or check the estimator's feature names and count."""
    table = as_table(X)
    check_features(estimator, table, reset=reset)
    if isinstance(table, FrameTable) and not hasattr(estimator, "feature_names_in_"):
        return table.without_names()  # as get_feature_names_out has them
    return table


def check_features(estimator: BaseEstimator, table: Table, *, reset: bool) -> None:
    """Set or check `n_features_in_` and `feature_names_in_`."""
    # Whether scikit-learn sees the names of a polars frame depends on both their
    # versions, and columns in the wrong order must never pass unnoticed.
    needs_own_check = isinstance(table, FrameTable) and not table.is_pandas
    if reset or not (needs_own_check and hasattr(estimator, "feature_names_in_")):
        validate_data(estimator, table.native, skip_check_array=True, reset=reset)
        if reset and needs_own_check:
            estimator.feature_names_in_ = np.array(table.names, dtype=object)
    elif table.names != (fitted := list(estimator.feature_names_in_)):
        odd = sorted(set(table.names) ^ set(fitted))
        raise ValueError(
            "The feature names should match those that were passed during fit. "
            + (
                f"These are new or missing: {odd[:10]}."
                if odd
                else "Restore their order."
            )
        )


def tag_table_input(tags: Tags) -> Tags:
    """Declare to scikit-learn what `as_table` accepts and transformers preserve."""
    tags.input_tags.allow_nan = True
    tags.input_tags.string = True
    tags.transformer_tags.preserves_dtype = ["float64", "float32"]
    return tags
