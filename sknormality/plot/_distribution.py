"""Histograms of a table's columns, the least normal first."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sknormality._base.reports import details_of, fitted_results
from sknormality._base.test import BaseNormalityTest
from sknormality._input.containers.wrap import as_table
from sknormality._screening.reporting.summary import shapes
from sknormality._screening.reporting.text import printable
from sknormality._support.caller import own_errstate
from sknormality._support.typing import IntArray
from sknormality._support.validation import check_integer
from sknormality.feature_selection._selector import NormalitySelector
from sknormality.plot._common import AFTER, LITERAL, PLAIN, label, pyplot
from sknormality.plot._histogram import Histogram
from sknormality.plot._tested import Tested
from sknormality.preprocessing import Gaussianizer
from sknormality.preprocessing._summary import describe_curve

_PER_ROW = 4


@dataclass(kw_only=True, eq=False, repr=False)
class DistributionDisplay:
    """Histograms with the fitted normal curve; build one with `from_estimator`.

    A spike is drawn as a line. Outliers are left off the axis and out of the curve,
    and marked at its end with their number and the farthest value.

    Parameters
    ----------
    histograms : sequence
        The counts of each panel.
    titles : sequence of str
        Their titles.
    paired : bool, default=False
        Whether every second panel shows the one before it after a transform.
    n_hidden : int, default=0
        The number of tested columns that have no panel.

    Attributes
    ----------
    axes_ : ndarray of matplotlib Axes
        One for each panel, once drawn.
    figure_ : matplotlib Figure
        Their figure.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sknormality import NormalitySelector
    >>> from sknormality.plot import DistributionDisplay
    >>> X = load_iris().data
    >>> DistributionDisplay.from_estimator(NormalitySelector().fit(X), X).axes_.size
    4
    """

    histograms: Sequence[Histogram]
    titles: Sequence[str]
    paired: bool = False
    n_hidden: int = 0

    @classmethod
    @own_errstate
    def from_estimator(
        cls,
        estimator: NormalitySelector | Gaussianizer | BaseNormalityTest,
        X: Any = None,
        *,
        covariates: Any = None,
        max_columns: int = 12,
        feature_names: Sequence[str] | None = None,
    ) -> DistributionDisplay:
        """Draw the columns of X, those with the largest effect size first.

        Parameters
        ----------
        estimator : NormalitySelector, Gaussianizer or BaseNormalityTest
            Already fitted. For a Gaussianizer, columns are shown before and after.
        X : array-like or data frame of shape (n_samples, n_features)
            Data with the columns seen in `fit`. The result of `check_residuals` needs
            none: its residuals are drawn.
        covariates : array-like or data frame of shape (n_samples, k), optional
            Those of these rows, for an estimator that was fitted with covariates. The
            residuals are then drawn.
        max_columns : int, default=12
            The most columns to draw.
        feature_names : sequence of str, optional
            Names to show, for data that came without them.

        Returns
        -------
        DistributionDisplay
        """
        if not isinstance(
            estimator, NormalitySelector | Gaussianizer | BaseNormalityTest
        ):
            raise ValueError(
                "estimator must be a fitted NormalitySelector, Gaussianizer or test; "
                f"got {estimator!r}."
            )
        check_is_fitted(estimator)
        check_integer("max_columns", max_columns, 1, 200)
        screened: Any = getattr(estimator, "selector_", estimator)
        tested = Tested.of_estimator(estimator, screened, X, covariates)
        fitted = fitted_results(screened, feature_names)
        names, words = fitted.names, shapes(fitted)
        order = worst_first(screened.results_)
        if not order.size:
            raise ValueError("No column was tested, so there is nothing to draw.")
        paired = isinstance(estimator, Gaussianizer)
        after = as_table(estimator.transform(X)) if paired else None

        histograms, titles = [], []
        for j in order[:max_columns].tolist():
            histograms.append(histogram_of(screened, tested.column(j, ""), j))
            titles.append(f"{label(names[j])}\n{_wrapped(words[j])}")
            if after is not None:
                histograms.append(Histogram.of(after.column(j)))
                curve = describe_curve(estimator.results_, j)
                titles.append(f"{label(names[j])}\nafter transform: {curve}")
        hidden = max(order.size - max_columns, 0)
        return cls(
            histograms=histograms, titles=titles, paired=paired, n_hidden=hidden
        ).plot()

    @own_errstate
    def plot(self) -> DistributionDisplay:
        """Draw the panels in a new figure.

        Returns
        -------
        DistributionDisplay
        """
        k = len(self.histograms)
        width, height = min(k, _PER_ROW), math.ceil(k / _PER_ROW)
        figure = pyplot().figure(
            figsize=(2.6 * width, 2 * height), layout="constrained"
        )
        self.axes_ = np.array(
            [figure.add_subplot(height, width, i + 1) for i in range(k)]
        )
        for i, ax in enumerate(self.axes_):
            self.histograms[i].draw(ax, AFTER if self.paired and i % 2 else PLAIN)
            ax.set_title(self.titles[i], size="small", **LITERAL)
        if self.n_hidden:
            figure.supxlabel(
                f"{self.n_hidden:,} more columns are not shown", size="small"
            )
        self.figure_ = figure
        return self


def worst_first(results: dict[str, np.ndarray]) -> IntArray:
    """Return the tested columns: flagged ones first, and by falling effect size."""
    flagged = results["non_normal" if "non_normal" in results else "reject"]
    order = np.lexsort((-results["effect_size"], ~flagged))
    return order[results["status"][order] == "ok"]


def histogram_of(screened: Any, column: Any, j: int) -> Histogram:
    if "spike_value" not in screened.results_:
        return Histogram.of(column)
    spike = screened.results_["spike_value"][j]
    histogram = Histogram.of(column, details_of(screened).fences[j], spike)
    if not screened.results_["n_censored"][j]:
        return histogram
    mean, deviation = (
        screened.results_[f"fitted_{k}"][j] / histogram.unit for k in ("mean", "std")
    )
    return replace(histogram, mean=mean, deviation=deviation)


def _wrapped(shape: str) -> str:
    text = printable(shape) or "no significant departure"
    return textwrap.fill(text, 36, max_lines=2)
