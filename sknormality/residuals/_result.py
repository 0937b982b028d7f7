"""`ResidualCheck`, which `check_residuals` returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from sknormality._base.reports import fitted_results
from sknormality._input.values.numbers import Column
from sknormality._screening.findings.transforms import apply_transform
from sknormality._screening.records import Screening
from sknormality._screening.reporting.layout import Content
from sknormality._support.typing import FloatArray, IntArray
from sknormality.feature_selection._selector import NormalitySelector
from sknormality.residuals._reading import Reading
from sknormality.residuals._summary import summarize_model

_OF_THE_MODEL = ("residuals_", "fitted_values_", "_residuals_after", "_outlier_labels")


class ResidualCheck(NormalitySelector):
    """What `check_residuals` returns: a selector that is fitted to a model's residuals.

    It has one column, "residuals", or one for each output or random effect. A notebook
    shows its summary.

    Attributes
    ----------
    residuals_ : ndarray of shape (n_samples,) or (n_samples, n_outputs)
        The values that were tested, with NaN for the rows that were left out. They are
        multiplied by the root of their weights and, for least squares, divided by
        √(1 - leverage).
    fitted_values_ : ndarray of the same shape
        The model's prediction for each of those rows; NaN if it has none.
    results_ : dict of ndarray
        As for the selector, with the model's checks: "spread_pvalue", "spread_ratio",
        "curvature_pvalue", "se_ratio", "dispersion", "dispersion_pvalue", "zeros_ratio"
        and "zeros_pvalue". Each is NaN where it does not apply. For least squares,
        "verdict_mean" says whether the usual 95% interval for each slope is safe.

    See Also
    --------
    check_residuals : Checks a fitted model.
    NormalitySelector : The parameters, the other attributes and the methods.
    sknormality.plot.ResidualDisplay : Draws the residuals against the fitted values.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from sknormality import check_residuals
    >>> X, y = load_diabetes(return_X_y=True)
    >>> check = check_residuals(LinearRegression().fit(X, y), X, y)
    >>> print(check.results_["spread_pvalue"] < 0.01)
    [ True]
    """

    residuals_: FloatArray
    fitted_values_: FloatArray
    #: Those of the model fitted again to the transform that is named, if one is.
    _residuals_after: FloatArray | None = None
    #: For each output, the labels of its `outlier_rows`, if the rows had labels.
    _outlier_labels: list[list[str]] | None = None

    def outlier_rows(self, feature: int | str = 0) -> IntArray:
        """Return the positions of the rows whose residuals are outliers.

        Parameters
        ----------
        feature : int or str, default=0
            The output's position or name, for a model that has several.

        Returns
        -------
        ndarray of int
            Positions in `residuals_`, ascending.

        Examples
        --------
        >>> import numpy as np
        >>> from sklearn.linear_model import LinearRegression
        >>> from sknormality import check_residuals
        >>> X, y = np.random.default_rng(0).normal(size=(2, 100, 1))
        >>> y[7] += 20
        >>> check_residuals(LinearRegression().fit(X, y), X, y).outlier_rows()
        array([7])
        """
        check_is_fitted(self, "residuals_")
        j = fitted_results(self).position(feature)
        residuals = self.residuals_.reshape(len(self.residuals_), -1)[:, j]
        low, high = self._details.fences[j]
        beyond = np.fmax(low - residuals, residuals - high)
        return np.sort(np.argsort(-beyond)[: self.results_["n_outliers"][j]])

    def summary(
        self, max_rows: int | None = 60, *, feature_names: Sequence[str] | None = None
    ) -> str:
        """Say in plain words what was checked, what was found, and what to do.

        Parameters
        ----------
        max_rows : int or None, default=60
            Of more outputs than this, show those with the smallest p-values.
        feature_names : sequence of str, optional
            Names to show for the outputs.

        Returns
        -------
        str
            Text, which notebooks show as HTML.
        """
        if not hasattr(self, "residuals_"):
            return super().summary(max_rows, feature_names=feature_names)
        return content_of(self, max_rows, feature_names).as_summary()

    def _repr_html_(self) -> str:
        if not hasattr(self, "residuals_"):
            return super()._repr_html_()
        return content_of(self).as_html()

    def _repr_mimebundle_(self, **options: Any) -> dict[str, str]:
        if not hasattr(self, "residuals_"):
            return super()._repr_mimebundle_(**options)
        return {"text/plain": str(self.summary()), "text/html": self._repr_html_()}

    def _keep(self, screening: Screening) -> None:
        super()._keep(screening)
        for name in _OF_THE_MODEL:  # fitted again to a table, it knows no model
            self.__dict__.pop(name, None)


def keep_model(check: ResidualCheck, reading: Reading) -> None:
    """Give a check that was fitted to a reading the rest of its attributes."""
    values, design, state = reading.values, reading.design, check.__dict__
    fitted = np.full(values.shape, np.nan) if reading.fitted is None else reading.fitted
    outputs = 0 if values.shape[1] == 1 else slice(None)
    check.residuals_, check.fitted_values_ = values[:, outputs], fitted[:, outputs]
    transforms = check.results_["transform"]
    if design and any(transforms):
        after = [
            design.errors(apply_transform(transform, y) if transform else y)
            for transform, y in zip(transforms, reading.target.T, strict=True)
        ]
        state["_residuals_after"] = np.transpose(after)
    if reading.row_labels is not None:
        state["_outlier_labels"] = [
            [str(reading.row_labels[i]) for i in check.outlier_rows(j)]
            for j in range(values.shape[1])
        ]


def content_of(
    check: ResidualCheck,
    max_rows: int | None = 60,
    feature_names: Sequence[str] | None = None,
) -> Content:
    """Return what the summary of a model's check says."""
    fitted = fitted_results(check, feature_names)
    labels = vars(check).get("_outlier_labels")
    outliers = labels or [
        check.outlier_rows(j).tolist() for j in range(len(fitted.names))
    ]
    return summarize_model(
        fitted,
        outliers,
        has_labels=labels is not None,
        has_predictions=not np.isnan(vars(check).get("fitted_values_", 0)).all(),
        max_rows=max_rows,
    )


def residuals_of(check: ResidualCheck, j: int, transformed: bool) -> Column | None:
    """Return output j's residuals, or those after its transform if they are known."""
    values = vars(check).get("_residuals_after") if transformed else check.residuals_
    return None if values is None else Column(values.reshape(len(values), -1)[:, j])
