"""The Gaussianizer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin, clone
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sknormality._screening.decision import Rule
from sknormality._screening.summary import summarize
from sknormality._support.typing import FloatArray
from sknormality._support.validation import check_option
from sknormality._tables.estimator_input import tag_table_input, validate_table
from sknormality._tables.frame import FrameTable
from sknormality._tables.numbers import Column
from sknormality._tables.table import Table
from sknormality._tables.wrap import as_table
from sknormality.feature_selection import NormalitySelector
from sknormality.feature_selection._selector import configure
from sknormality.preprocessing._monotone import ColumnMap, fit_map

# A smaller effect size is good enough, however significant: t(14) is about there.
_NEGLIGIBLE_EFFECT = 0.05
# Short of good enough, a transform must cut the effect size to this share.
_WORTHWHILE_SHARE = 0.8


class _Trial(NamedTuple):
    """A map, or None for no change, and how normal it leaves the training column."""

    map: ColumnMap | None
    pvalue: float
    effect_size: float
    is_good_enough: bool


class Gaussianizer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):
    """Transform the flagged columns towards normality, and leave the rest alone.

    Each transform is strictly increasing, and gives the training rows mean 0 and
    standard deviation 1. Beyond their range it goes on as a logarithm, so any finite
    value has a finite image and can be recovered. Column order, names and missing
    values are kept.

    Parameters
    ----------
    selector : NormalitySelector, optional
        Decides which columns are flagged; its `keep` is ignored. None is
        ``NormalitySelector()``, whose parameters can still be set as ``selector__``.
    method : {"auto", "yeo-johnson", "box-cox", "quantile"}, default="auto"
        The transform. For each column, "auto" takes the first of Box-Cox,
        Yeo-Johnson and the quantile transform after which the column passes the
        selector's test or has an effect size under 0.05. If none gets that far, it
        takes one that cuts the effect size by a fifth, or else leaves the column
        alone, as it does a binary one.

    Attributes
    ----------
    methods_ : ndarray of shape (n_features,)
        What was done to each column: the name of a method, or "none".
    selector_ : NormalitySelector
        The fitted selector.
    results_ : dict of ndarray
        For each column: the method, its exponent "lambda", and the p-value and
        effect size before and after, on the training rows. A p-value after a fitted
        transform is too large to be read as a test.
    n_features_in_ : int
        The number of columns seen in `fit`.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if X had names that are all strings.

    Examples
    --------
    >>> import numpy as np
    >>> from sknormality import Gaussianizer
    >>> X = np.random.default_rng(0).normal(size=(200, 3))
    >>> X[:, 1], X[:, 2] = np.exp(X[:, 1]), X[:, 2] > 0
    >>> gaussianizer = Gaussianizer().fit(X)
    >>> gaussianizer.methods_.tolist()
    ['none', 'box-cox', 'none']
    >>> np.allclose(gaussianizer.inverse_transform(gaussianizer.transform(X)), X)
    True
    """

    def __init__(
        self,
        selector: NormalitySelector | None = None,
        *,
        method: Literal["auto", "yeo-johnson", "box-cox", "quantile"] = "auto",
    ) -> None:
        self.selector = selector
        self.method = method

    def set_params(self, **params: Any) -> Gaussianizer:
        """Set parameters; ``selector__`` ones work even if `selector` is None.

        Parameters
        ----------
        **params
            Parameters of the transformer or of its selector.

        Returns
        -------
        self
        """
        is_nested = any(name.startswith("selector__") for name in params)
        if is_nested and params.get("selector", self.selector) is None:
            params["selector"] = NormalitySelector()
        return super().set_params(**params)

    def fit(self, X: Any, y: Any = None) -> Gaussianizer:
        """Flag the non-normal columns of X and fit a transform to each.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            The training rows. X is not changed.
        y : array-like of shape (n_samples,), optional
            Class labels, for a selector with `by_class`.

        Returns
        -------
        self
        """
        check_option(
            "method", self.method, ("auto", "yeo-johnson", "box-cox", "quantile")
        )
        if not isinstance(self.selector, NormalitySelector | None):
            raise ValueError(
                "selector must be None or a NormalitySelector, such as "
                f"NormalitySelector('zero_bias'); got {self.selector!r}."
            )
        table = validate_table(self, X, reset=True)
        selector = clone(self.selector or NormalitySelector()).fit(table.native, y)
        trials = [
            _Trial(None, pvalue, effect_size, not flagged)
            for pvalue, effect_size, flagged in zip(
                selector.pvalues_,
                selector.effect_sizes_,
                selector.non_normal_,
                strict=True,
            )
        ]
        rule = replace(configure(selector)[1], correction=None)
        for j in np.flatnonzero(selector.non_normal_).tolist():
            trials[j] = self._choose(
                table.column(j), table.names[j], trials[j], rule, y
            )

        maps = [trial.map for trial in trials]
        self._maps = {j: found for j, found in enumerate(maps) if found}
        self.selector_ = selector
        self.methods_ = np.array([found.method if found else "none" for found in maps])
        self.results_: dict[str, np.ndarray] = {
            "feature": np.array(table.names),
            "status": selector.status_,
            "non_normal": selector.non_normal_,
            "method": self.methods_,
            "lambda": np.array(
                [getattr(found and found.curve, "exponent", np.nan) for found in maps]
            ),
            "pvalue_before": selector.pvalues_,
            "pvalue_after": np.array([trial.pvalue for trial in trials]),
            "effect_size_before": selector.effect_sizes_,
            "effect_size_after": np.array([trial.effect_size for trial in trials]),
        }
        return self

    def transform(self, X: Any) -> Any:
        """Apply the fitted transforms.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Data with the columns seen in `fit`.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_features)
            A copy. A frame keeps its index and the types of its other columns.
        """
        check_is_fitted(self)
        return self._apply(ColumnMap.forward, validate_table(self, X, reset=False))

    def inverse_transform(self, X: Any) -> Any:
        """Undo the fitted transforms.

        Parameters
        ----------
        X : array-like or data frame of shape (n_samples, n_features)
            Data as `transform` returns it.

        Returns
        -------
        ndarray or data frame of shape (n_samples, n_features)
            The original values; those of the transformed columns as floats.
        """
        check_is_fitted(self)
        table = as_table(X)
        # An array is welcome whatever was fitted: a later step may have dropped names.
        if isinstance(table, FrameTable) and hasattr(self, "feature_names_in_"):
            table = validate_table(self, X, reset=False)
        elif table.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {table.shape[1]} features, but Gaussianizer is expecting "
                f"{self.n_features_in_} features as input."
            )
        return self._apply(ColumnMap.inverse, table)

    def summary(
        self, max_rows: int | None = 60, *, feature_names: Sequence[str] | None = None
    ) -> str:
        """Return what was done to each column, as a table.

        Parameters
        ----------
        max_rows : int or None, default=60
            Of more columns than this, show those that were least normal.
        feature_names : sequence of str, optional
            Names to show, for data that came without them.

        Returns
        -------
        str
            Text, which notebooks show as HTML.
        """
        check_is_fitted(self)
        n_flagged = self.selector_.non_normal_.sum()
        keys = [
            "feature",
            "method",
            "lambda",
            "effect_size_before",
            "effect_size_after",
        ]
        return summarize(
            f"Transformed {len(self._maps)} of {n_flagged} flagged columns",
            {key.replace("_size_", " "): self.results_[key] for key in keys},
            self.selector_.results_["log_pvalue"],
            max_rows,
            feature_names,
        )

    def __sklearn_tags__(self) -> Tags:
        tags = tag_table_input(super().__sklearn_tags__())
        tags.target_tags.required = getattr(self.selector, "by_class", False) is True
        return tags

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "results_")

    def _choose(
        self,
        column: Column,
        name: str,
        unchanged: _Trial,
        rule: Rule,
        y: Any,
    ) -> _Trial:
        def attempt(method: str) -> _Trial:
            if (found := fit_map(method, column)) is None:
                return unchanged
            decision = rule.decide(as_table(found.forward(column)[:, None]), y)
            effect_size = float(decision.screening.measured.effect_sizes[0])
            is_good = not decision.flagged[0] or effect_size < _NEGLIGIBLE_EFFECT
            return _Trial(found, decision.screening.pvalues[0], effect_size, is_good)

        if self.method == "box-cox" and np.nanmin(column.values) + column.offset <= 0:
            raise ValueError(
                f"method='box-cox' needs positive values, but column {name!r} has "
                "others. Use method='auto' or 'yeo-johnson'."
            )
        if self.method != "auto":
            return attempt(self.method)

        best = unchanged
        for method in ("box-cox", "yeo-johnson", "quantile"):
            trial = attempt(method)
            needed = 1 if trial.is_good_enough else _WORTHWHILE_SHARE
            if trial.effect_size < needed * best.effect_size:
                best = trial
            if best.is_good_enough:
                break
        return best

    def _apply(
        self, direction: Callable[[ColumnMap, Column], FloatArray], table: Table
    ) -> Any:
        replacements = {}
        for j, found in self._maps.items():
            column = table.column(j)
            if column.problem:
                raise ValueError(
                    f"Column {table.names[j]!r} held numbers in fit, but is now "
                    f"{column.problem}."
                )
            replacements[j] = direction(found, column)
        return table.with_columns(replacements)
