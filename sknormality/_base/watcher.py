"""The base of estimators that look at a table and pass it on."""

from typing import Any

from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sknormality._tables.estimator_input import (
    tag_table_input,
    validate_table,
    validate_transformed,
)
from sknormality._tables.output import as_configured


class Watcher(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """A transformer that changes nothing."""

    def transform(self, X: Any) -> Any:
        """Pass X through, so that a test can watch any point of a pipeline.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Data with the columns seen in `fit`.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_features)
            X, with its values, order and types.
        """
        check_is_fitted(self)
        return as_configured(self, validate_table(self, X, reset=False).view())

    def inverse_transform(self, X: Any) -> Any:
        """Pass X back, so that a test can watch the target of a regression too.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Data as `transform` returns it.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_features)
            X, with its values, order and types.
        """
        check_is_fitted(self)
        return validate_transformed(self, X).view()

    def __sklearn_tags__(self) -> Tags:
        return tag_table_input(super().__sklearn_tags__())

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "status_")


def refuse_weights(sample_weight: Any) -> None:
    if sample_weight is not None:
        raise ValueError(
            "A normality test cannot weigh its rows, so sample_weight must be None. "
            "For a weighted regression, see check_residuals."
        )
