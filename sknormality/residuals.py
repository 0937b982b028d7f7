"""Test the errors of a fitted regression."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, is_classifier
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_array, check_is_fitted

from sknormality._base.test import BaseNormalityTest
from sknormality._support.caller import own_errstate
from sknormality._support.typing import FloatArray
from sknormality._tables.array import ArrayTable
from sknormality._tables.covariates import Covariates, read_covariates
from sknormality._tables.estimator_input import check_features
from sknormality._tables.wrap import as_single_column
from sknormality.feature_selection._selector import (
    NormalitySelector,
    fit_selector,
    note_null,
)

__all__ = ["check_residuals"]

# Least-squares residuals have no part along the design, but for a solver's tolerance.
# Held-out ones have about √(covariates / rows) of their length.
_ALONG_THE_DESIGN = 1e-3
EXACT_FIT = 1e-12  # residuals this small, relative to y's range, are rounding error
_CLASSIFIER = (
    "{} is a classifier, which has no residuals that could be normal. To test its "
    "features within classes, use NormalitySelector(by_class=True)."
)


class _Fit(NamedTuple):
    """What a model made of some rows. Only least squares has a `design`."""

    name: str
    y: FloatArray
    residuals: FloatArray
    weights: FloatArray
    design: Covariates | None
    #: The rounding error of a prediction.
    noise: float = 0.0
    #: The directions of X that the solver left out, though they are not collinear.
    n_dropped: int = 0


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
        fit = _from_statsmodels(model)
    else:
        fit = _from_scikit_learn(model, X, y, sample_weight)

    residuals = np.where(fit.weights > 0, fit.residuals * np.sqrt(fit.weights), np.nan)
    errors = _least_squares_errors(fit, residuals)
    if errors is None and _is_exact(fit):
        residuals *= 0
    selector = NormalitySelector(test)
    # Least squares is done again from y, in which its rounding can be seen.
    table = ArrayTable((residuals if errors is None else fit.y)[:, None], ["residuals"])
    check_features(selector, table, reset=True)
    design = None if errors is None else fit.design
    fit_selector(selector, table, table, None, covariates=design)
    selector.residuals_ = residuals if errors is None else errors
    if errors is None:
        note_null(selector, _note_on_the_plain_null(fit))
    elif fit.n_dropped:
        note_null(
            selector,
            f"{fit.name} left out {fit.n_dropped} of X's directions as too small, "
            "which standardising X may avoid",
        )
    return selector


def _note_on_the_plain_null(fit: _Fit) -> str:
    if _is_exact(fit):
        return f"{fit.name} fits these rows exactly, so pass held-out ones"
    why = (
        "it is not the least-squares fit to these rows and weights"
        if fit.design
        else "it is not least squares"
    )
    return f"the residuals of {fit.name} got the plain null, an approximation: {why}"


def _is_exact(fit: _Fit) -> bool:
    largest = np.fmax.reduce(np.abs(fit.residuals), initial=0)
    return bool(largest <= EXACT_FIT * (np.fmax.reduce(fit.y) - np.fmin.reduce(fit.y)))


def _least_squares_errors(fit: _Fit, residuals: FloatArray) -> FloatArray | None:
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
    return errors if along <= allowed or _is_exact(fit) else None


def _from_scikit_learn(model: Any, X: Any, y: Any, sample_weight: Any) -> _Fit:
    if not hasattr(model, "predict") or isinstance(model, type):
        raise ValueError(
            "model must be a fitted regressor, a pipeline that ends in one, or a "
            f"statsmodels result; got {type(model).__name__}."
        )
    refuse_classifier(model)
    if isinstance(model, BaseEstimator):
        check_is_fitted(model)
    if X is None or y is None:
        raise ValueError(
            "A scikit-learn model does not keep its rows: pass X and y as well."
        )
    target = _read_vector(y, "y")
    weights = _read_weights(sample_weight, target.size)
    model, X, target = _innermost(model, X, target)
    predicted = _read_vector(model.predict(X), "The model's prediction")
    if predicted.size != target.size:
        raise ValueError(f"X has {predicted.size} rows, but y has {target.size}.")
    fit = _Fit(type(model).__name__, target, target - predicted, weights, None)
    return _with_design(fit, model, X) if isinstance(model, LinearRegression) else fit


def _with_design(fit: _Fit, model: LinearRegression, X: Any) -> _Fit:
    # As the model reads them: booleans and digits in text are numbers too.
    X = check_array(X, accept_sparse=True, dtype=float)
    weights, intercept = np.where(np.isnan(fit.y), 0, fit.weights), model.fit_intercept
    design = read_covariates(X, fit.y.size, weights, intercept)
    terms = abs(X) @ np.abs(model.coef_).ravel() + np.abs(model.intercept_)
    noise = 4 * np.finfo(model.coef_.dtype).eps * terms.mean()
    rows, n_dropped = np.flatnonzero(weights), 0
    if rows.size and getattr(model, "rank_", 0) and not sparse.issparse(X):
        rank = rows.size - design.projection(rows).freedom - intercept
        n_dropped = max(rank - model.rank_, 0)
    if n_dropped:
        # Its solver cuts small singular values of the unscaled X. What is left is still
        # a projection, on the leading principal components.
        X = X - np.average(X, axis=0, weights=weights) * intercept
        axes = np.linalg.svd(X * np.sqrt(weights)[:, None], full_matrices=False).Vh
        components = X @ axes[: model.rank_].T
        design = read_covariates(components, fit.y.size, weights, intercept)
    return fit._replace(design=design, noise=noise, n_dropped=n_dropped)


def _innermost(model: Any, X: Any, y: FloatArray) -> tuple[Any, Any, FloatArray]:
    """Return the regressor inside pipelines and searches, and the data that it sees."""
    if isinstance(model, Pipeline):
        for _, step in model.steps[:-1]:
            X = X if step is None or step == "passthrough" else step.transform(X)
        return _innermost(model[-1], X, y)
    if isinstance(model, TransformedTargetRegressor):
        known, y = ~np.isnan(y), y.copy()
        y[known] = np.ravel(model.transformer_.transform(y[known, None]))
        return _innermost(model.regressor_, X, y)
    if hasattr(model, "best_estimator_"):
        return _innermost(model.best_estimator_, X, y)
    return model, X, y


def _from_statsmodels(result: Any) -> _Fit:
    if (model := getattr(result, "model", None)) is None:
        raise ValueError(
            f"model must be a fitted result: pass {type(result).__name__}(...).fit()."
        )
    kinds = {cls.__name__ for cls in type(getattr(model, "family", model)).__mro__}
    name = type(model).__name__
    if kinds & {"BinaryModel", "Binomial", "OrderedModel"}:
        raise ValueError(_CLASSIFIER.format(name))
    y = _read_vector(model.endog, "The model's target")
    # A generalised linear model has several kinds, and these are the nearest normal.
    found = getattr(result, "resid_deviance", getattr(result, "resid", None))
    if found is None:
        found = y - np.asarray(result.fittedvalues)
    # A model of a series spends its first rows on getting started.
    start = getattr(result, "loglikelihood_burn", 0)
    residuals = _read_vector(found, "The residuals")[start:]
    y = y[y.size - residuals.size :]
    if "WLS" not in kinds:  # which OLS derives from
        return _Fit(name, y, residuals, np.ones(y.size), None)
    weights = _read_weights(np.broadcast_to(model.weights, y.size), y.size)
    is_constant = (np.ptp(model.exog, axis=0) == 0) & (model.exog[0] != 0)
    design = read_covariates(model.exog, y.size, weights, bool(is_constant.any()))
    return _Fit(name, y, residuals, weights, design)


def refuse_classifier(model: Any) -> None:
    if isinstance(model, BaseEstimator) and is_classifier(model):
        raise ValueError(_CLASSIFIER.format(type(model).__name__))


def _read_vector(values: Any, name: str) -> FloatArray:
    column = as_single_column(values, name).column(0)
    if column.problem:
        raise ValueError(f"{name} must hold numbers, but it is {column.problem}.")
    return column.values + column.offset


def _read_weights(sample_weight: Any, n_rows: int) -> FloatArray:
    if sample_weight is None:
        return np.ones(n_rows)
    if np.ndim(sample_weight) == 0:
        sample_weight = np.full(n_rows, sample_weight)
    weights = _read_vector(sample_weight, "sample_weight")
    if weights.size != n_rows:
        raise ValueError(f"y has {n_rows} rows, but sample_weight has {weights.size}.")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError(
            "sample_weight must be finite and not negative, and not all zero."
        )
    return weights
