"""Flag and select features by their normality."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from sklearn import config_context
from sklearn.base import BaseEstimator, clone
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sknormality._base import BaseNormalityTest
from sknormality._by_class import combine_classes, split_by_class
from sknormality._columns import Measurements
from sknormality._estimator_input import check_features, tag_table_input, validate_table
from sknormality._multiplicity import CORRECTIONS, adjust_pvalues
from sknormality._omnibus import resolve_test
from sknormality._screening import screen, warn_about_columns
from sknormality._summary import describe_departure, summarize, verdicts
from sknormality._table import Table
from sknormality._typing import BoolArray, FloatArray
from sknormality._validation import (
    check_n_jobs,
    check_option,
    check_probability,
    check_real,
)
from sknormality.exceptions import EmptySelectionWarning

__all__ = ["NormalitySelector", "f_normality", "make_normality_selector"]


class NormalitySelector(SelectorMixin, BaseEstimator):
    """Flag the non-normal columns of a table, and keep them or the others.

    A column is flagged when its adjusted p-value is at most `alpha` and its effect
    size is at least `min_effect`.

    Parameters
    ----------
    test : str or BaseNormalityTest, optional
        A name from `available_tests`, or a test. None is
        ``OmnibusTest(ties="jitter")``. Nested parameters such as ``test__a`` can be
        set and searched in all three cases.
    alpha : float, default=0.05
        The error rate that `correction` controls.
    correction : {"fdr_bh", "fdr_by", "holm", "bonferroni"} or None, default="fdr_bh"
        The correction for testing many columns. Untestable ones do not count.
    min_effect : float, default=0.0
        The smallest effect size to flag. With many rows, departures too small to
        matter are significant; 0.05 or 0.1 leaves those out.
    keep : {"non_normal", "normal", "all"}, default="non_normal"
        Which of the tested columns `transform` keeps: the flagged ones, the others,
        or every column of the table.
    untestable : {"drop", "keep"}, default="drop"
        What `transform` does with columns that could not be tested, unless `keep`
        is "all".
    by_class : bool, default=False
        Test within each class of y, as LDA and Gaussian naive Bayes assume, and
        combine the classes' p-values by Fisher's method. A class in which a column
        is constant or has too few values is left out for that column.
    n_jobs : int, optional
        The number of joblib workers. None leaves the test's own setting.

    Attributes
    ----------
    non_normal_ : ndarray of shape (n_features,)
        Whether each column is flagged.
    pvalues_ : ndarray of shape (n_features,)
        The p-values; NaN for an untestable column.
    adjusted_pvalues_ : ndarray of shape (n_features,)
        The p-values after `correction`.
    statistics_ : ndarray of shape (n_features,)
        The test statistics, or Fisher's χ² with `by_class`.
    effect_sizes_ : ndarray of shape (n_features,)
        The root mean square gap from the best Q-Q line, in standard deviations.
    status_ : ndarray of shape (n_features,)
        "ok", "too_few", "constant", "infinite" or "non_numeric".
    test_ : BaseNormalityTest
        The test that was used. It is fitted, unless `by_class` is set.
    results_ : dict of ndarray
        The results with the feature names, ready for a data frame.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names that are all strings.

    Examples
    --------
    >>> import numpy as np
    >>> from sknormality import NormalitySelector
    >>> X = np.random.default_rng(0).normal(size=(100, 3))
    >>> X[:, 1] = np.exp(X[:, 1])
    >>> selector = NormalitySelector().fit(X)
    >>> selector.non_normal_
    array([False,  True, False])
    >>> selector.transform(X).shape
    (100, 1)
    """

    def __init__(
        self,
        test: str | BaseNormalityTest | None = None,
        *,
        alpha: float = 0.05,
        correction: str | None = "fdr_bh",
        min_effect: float = 0.0,
        keep: Literal["non_normal", "normal", "all"] = "non_normal",
        untestable: Literal["drop", "keep"] = "drop",
        by_class: bool = False,
        n_jobs: int | None = None,
    ) -> None:
        self.test = test
        self.alpha = alpha
        self.correction = correction
        self.min_effect = min_effect
        self.keep = keep
        self.untestable = untestable
        self.by_class = by_class
        self.n_jobs = n_jobs

    def set_params(self, **params: Any) -> NormalitySelector:
        """Set parameters; ``test__`` ones work even if `test` is a name or None.

        Parameters
        ----------
        **params
            Parameters of the selector or of its test.

        Returns
        -------
        self
        """
        if any(name.startswith("test__") for name in params):
            params["test"] = resolve_test(params.get("test", self.test))
        return super().set_params(**params)

    def fit(self, X: Any, y: Any = None) -> NormalitySelector:
        """Test the columns of X and flag the non-normal ones.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Independent rows. X is neither kept nor changed.
        y : array-like of shape (n_samples,), optional
            Class labels, used only with `by_class`.

        Returns
        -------
        self
        """
        table = validate_table(self, X, reset=True)
        groups = self._flag(table, y)
        warn_about_columns(self.test_, table, groups)
        return self

    def transform(self, X: Any) -> Any:
        """Reduce X to the kept columns.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Data with the columns seen in `fit`.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_kept)
            A frame stays a frame, with its types and index.
        """
        kept = self.get_support(indices=True)
        table = validate_table(self, X, reset=False)
        if kept.size == 0:
            warnings.warn(
                f"No features were selected: {self._count_flagged()} and "
                f"keep={self.keep!r}. Change keep, alpha or min_effect, or use "
                "make_normality_selector in a ColumnTransformer, which allows an "
                "empty selection.",
                EmptySelectionWarning,
                stacklevel=3,
            )
        return table.take_columns(kept)

    def inverse_transform(self, X: Any) -> Any:
        """Put the kept columns back in their places, with zeros for the others.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_kept)
            Data as `transform` returns it. It may have missing values.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
        """
        with config_context(assume_finite=True):
            return super().inverse_transform(np.asarray(X))

    def summary(
        self, max_rows: int | None = 60, *, feature_names: Sequence[str] | None = None
    ) -> str:
        """Return the results, with how each flagged column departs, as a table.

        Parameters
        ----------
        max_rows : int or None, default=60
            Of more columns than this, show those with the smallest p-values.
        feature_names : sequence of str, optional
            Names to show, for data that came without them.

        Returns
        -------
        str
            Text, which notebooks show as HTML.
        """
        check_is_fitted(self)
        title = (
            f"{self._count_flagged()} ({type(self.test_).__name__}, "
            f"alpha={self.alpha}, correction={self.correction})"
        )
        columns: dict[str, Any] = {
            "feature": self.results_["feature"],
            "n": self.results_["n_samples"],
            "adjusted p": self.adjusted_pvalues_,
            "effect": self.effect_sizes_,
            "verdict": verdicts(self.status_, self.non_normal_),
            "departure": self.results_["departure"],
        }
        return summarize(
            title, columns, self.results_["log_pvalue"], max_rows, feature_names
        )

    def __sklearn_tags__(self) -> Tags:
        tags = tag_table_input(super().__sklearn_tags__())
        tags.target_tags.required = self.by_class is True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def _flag(self, table: Table, y: Any) -> list[tuple[str, Measurements]]:
        """Set the fitted attributes; return the measurements of each labelled group."""
        test = self._configured_test()
        working = test._working_copy()
        if self.by_class:
            groups = [
                (f" in class {label!r}", screen(working, table.take_rows(rows)))
                for label, rows in split_by_class(y, table.shape[0])
            ]
            screening = combine_classes([found for _, found in groups])
        else:
            check_features(test, table, reset=True)
            screening = test._fit_table(working, table)
            groups = [("", screening)]
        measured = screening.measured

        self.test_ = test
        self.status_ = measured.status
        self.statistics_ = screening.statistics
        self.pvalues_ = screening.pvalues
        self.adjusted_pvalues_ = adjust_pvalues(screening.pvalues, self.correction)
        self.effect_sizes_ = measured.effect_sizes
        self.non_normal_ = (self.adjusted_pvalues_ <= self.alpha) & (
            self.effect_sizes_ >= self.min_effect
        )
        departures = [
            describe_departure(measured, j) if flagged else ""
            for j, flagged in enumerate(self.non_normal_)
        ]
        self.results_: dict[str, np.ndarray] = {
            "feature": np.array(table.names),
            "status": self.status_,
            "n_samples": measured.n_samples,
            "statistic": self.statistics_,
            "pvalue": self.pvalues_,
            "log_pvalue": screening.log_pvalues,
            "adjusted_pvalue": self.adjusted_pvalues_,
            "effect_size": self.effect_sizes_,
            "non_normal": self.non_normal_,
            "extrapolated": screening.extrapolated,
            "departure": np.array(departures),
        }
        return [(label, found.measured) for label, found in groups]

    def _configured_test(self) -> BaseNormalityTest:
        check_probability("alpha", self.alpha)
        check_option("correction", self.correction, CORRECTIONS)
        check_real("min_effect", self.min_effect, at_least=0, at_most=1)
        check_option("keep", self.keep, ("non_normal", "normal", "all"))
        check_option("untestable", self.untestable, ("drop", "keep"))
        check_option("by_class", self.by_class, (False, True))
        check_n_jobs(self.n_jobs)
        test = resolve_test(self.test)
        test.alpha = self.alpha
        if self.n_jobs is not None:
            test.n_jobs = self.n_jobs
        return test

    def _count_flagged(self) -> str:
        n_tested = np.sum(self.status_ == "ok")
        return f"{self.non_normal_.sum()} of {n_tested} tested columns are non-normal"

    def _get_support_mask(self) -> BoolArray:
        check_is_fitted(self)
        if self.keep == "all":
            return np.ones_like(self.non_normal_)
        wanted = self.non_normal_ if self.keep == "non_normal" else ~self.non_normal_
        return np.where(self.status_ == "ok", wanted, self.untestable == "keep")


@dataclass(frozen=True)
class _ColumnPicker:
    selector: NormalitySelector

    def __call__(self, X: Any) -> list[Any]:
        selector = clone(self.selector).fit(X)
        kept = selector.get_support(indices=True)
        # ColumnTransformer reads integers as positions, even where they are labels.
        names = getattr(selector, "feature_names_in_", None)
        return (kept if names is None else names[kept]).tolist()


def make_normality_selector(**selector_params: Any) -> _ColumnPicker:
    """Make a callable that picks columns for a `ColumnTransformer`.

    Parameters
    ----------
    **selector_params
        Parameters of `NormalitySelector`, except `by_class`: a `ColumnTransformer`
        does not pass y to its column callables.

    Returns
    -------
    callable
        It takes X and returns the names or positions of the kept columns. It can
        be pickled.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.compose import make_column_transformer
    >>> from sklearn.preprocessing import PowerTransformer
    >>> from sknormality import make_normality_selector
    >>> X = np.random.default_rng(0).normal(size=(100, 3))
    >>> X[:, 1] = np.exp(X[:, 1])
    >>> repair = make_column_transformer(
    ...     (PowerTransformer(), make_normality_selector()), remainder="passthrough"
    ... )
    >>> repair.fit(X).transformers_[0][2]
    [1]
    """
    selector = NormalitySelector().set_params(**selector_params)
    selector._configured_test()._working_copy()  # fail now, not inside a later fit
    if selector.by_class:
        raise ValueError(
            "by_class=True needs y, which a ColumnTransformer does not pass to its "
            "column callables. Use NormalitySelector as a step instead."
        )
    return _ColumnPicker(selector)


def f_normality(X: Any, y: Any = None) -> tuple[FloatArray, FloatArray]:
    """Score each column for non-normality, for `SelectKBest` and `SelectFdr`.

    Parameters
    ----------
    X : array-like or data frame of shape (n_samples, n_features)
        The data, which is tested with ``OmnibusTest(ties="jitter")``.
    y : None
        Ignored.

    Returns
    -------
    scores : ndarray of shape (n_features,)
        Minus the log p-value: higher is less normal. NaN for an untestable column.
    pvalues : ndarray of shape (n_features,)
        The p-values, not corrected for the number of columns.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.feature_selection import SelectKBest
    >>> from sknormality import f_normality
    >>> X = np.random.default_rng(0).normal(size=(100, 3))
    >>> X[:, 1] = np.exp(X[:, 1])
    >>> SelectKBest(f_normality, k=1).fit(X).get_support()
    array([False,  True, False])
    """
    test = resolve_test(None).fit(X)
    return -test.log_pvalues_, test.pvalues_
