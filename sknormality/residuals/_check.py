"""Choose the null of a model's residuals, and test them."""

from dataclasses import replace
from typing import Any

import numpy as np

from sknormality._base.test import BaseNormalityTest, as_fitted_to
from sknormality._input.containers.array import ArrayTable
from sknormality._screening.diagnosis.transforms import apply_transform
from sknormality._screening.screen import screen
from sknormality._support.caller import own_errstate
from sknormality._support.typing import FloatArray
from sknormality.feature_selection._selector import NormalitySelector, request_for
from sknormality.residuals._models import Fit, read_scikit_learn, read_statsmodels

# Least-squares residuals have no part along the design, but for a solver's tolerance.
# Held-out ones have about √(covariates / rows) of their length.
_ALONG_THE_DESIGN = 1e-3
EXACT_FIT = 1e-12  # residuals this small, relative to y's range, are rounding error


@own_errstate
def check_residuals(
    model: Any,
    X: Any = None,
    y: Any = None,
    *,
    test: str | BaseNormalityTest | None = None,
    sample_weight: Any = None,
) -> NormalitySelector:
    """Test whether a fitted regression has normal errors.

    Residuals are neither independent nor equally spread. For least squares, plain or
    weighted, on the rows that it was fitted to, the p-value allows for that exactly.
    Other residuals get the plain null of independent values; the summary says which.

    Parameters
    ----------
    model : regressor, pipeline, search or statsmodels result
        A fitted model with one output. A `TransformedTargetRegressor` is judged on
        its transformed scale, where it assumes normal errors.
    X : array-like or data frame of shape (n_samples, n_features), optional
        Rows for a scikit-learn model. A statsmodels result holds its own.
    y : array-like of shape (n_samples,), optional
        Their targets. Missing ones are left out.
    test : str or BaseNormalityTest, optional
        A name from `available_tests`, or a test. None is
        ``OmnibusTest(ties="jitter")``.
    sample_weight : array-like of shape (n_samples,), optional
        The weights that the model was fitted with, as inverse variances.

    Returns
    -------
    NormalitySelector
        Fitted to one column, "residuals". Its `residuals_` are the values tested:
        times the root of their weights and, for least squares, over √(1 - leverage).
        A least-squares fit whose sparse solver stopped early is finished first.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from sknormality import check_residuals
    >>> X, y = load_diabetes(return_X_y=True)
    >>> check_residuals(LinearRegression().fit(X, y), X, y).non_normal_
    array([False])
    """
    if type(model).__module__.startswith("statsmodels."):
        if not (X is y is sample_weight is None):
            raise ValueError(
                "A statsmodels result holds its own rows and weights, so X, y and "
                "sample_weight must be None."
            )
        fit = read_statsmodels(model)
    else:
        fit = read_scikit_learn(model, X, y, sample_weight)

    residuals = np.where(fit.weights > 0, fit.residuals * np.sqrt(fit.weights), np.nan)
    errors = _least_squares_errors(fit, residuals)
    if errors is None and _is_exact(fit):
        residuals *= 0
    # Least squares is done again from y, in which its rounding can be seen.
    table = ArrayTable((residuals if errors is None else fit.y)[:, None], ["residuals"])
    selector = NormalitySelector(test)
    request = request_for(
        selector, table, covariates=None if errors is None else fit.design
    )
    if errors is None:
        plain = replace(request.rule.procedure, are_residuals=True)
        rule = replace(request.rule, procedure=plain)
        request = request._replace(rule=rule, note=_note_on_the_plain_null(fit))
    elif fit.n_dropped:
        request = request._replace(
            note=f"{fit.name} left out {fit.n_dropped} of X's directions as too small, "
            "which standardising X may avoid"
        )
    screened = screen(request)
    transform = as_fitted_to(selector, screened).results_["transform"][0]
    if transform and fit.design:
        after = fit.design.errors(apply_transform(transform, fit.y))
        screened = screened._replace(
            details=replace(screened.details, residuals_after=after)
        )
    selector = as_fitted_to(selector, screened)
    selector.residuals_ = residuals if errors is None else errors
    return selector


def _note_on_the_plain_null(fit: Fit) -> str:
    if _is_exact(fit):
        return f"{fit.name} fits these rows exactly, so pass held-out ones"
    why = (
        "it is not the least-squares fit to these rows and weights"
        if fit.design
        else "it is not least squares"
    )
    return f"the residuals of {fit.name} got the plain null, an approximation: {why}"


def _is_exact(fit: Fit) -> bool:
    largest = np.fmax.reduce(np.abs(fit.residuals), initial=0)
    return bool(largest <= EXACT_FIT * (np.fmax.reduce(fit.y) - np.fmin.reduce(fit.y)))


def _least_squares_errors(fit: Fit, residuals: FloatArray) -> FloatArray | None:
    """Return the scaled residuals, or None if they are not those of least squares."""
    if fit.design is None or np.isinf(residuals).any():
        return None
    rows = np.flatnonzero(fit.design.is_usable & ~np.isnan(residuals))
    if rows.size == 0:
        return None
    projection, errors = fit.design.projection(rows), np.full(residuals.size, np.nan)
    projected = np.zeros(rows.size)
    projected[projection.kept] = projection.residuals(residuals[rows[projection.kept]])
    errors[rows[projection.kept]] = projected[projection.kept] / projection.units
    along, whole = (
        np.hypot.reduce(x) for x in (residuals[rows] - projected, projected)
    )
    allowed = _ALONG_THE_DESIGN * whole + fit.noise * np.sqrt(fit.weights.sum())
    return errors if along <= allowed or fit.is_iterated or _is_exact(fit) else None
