"""Read the residuals and the design of a fitted model."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, is_classifier
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_array, check_is_fitted

from sknormality._input.containers.wrap import as_single_column
from sknormality._input.covariates import Covariates, read_covariates
from sknormality._support.typing import FloatArray, IntArray

_RIGHT_ANGLE = 1e-4  # held-out rows have about 1 / √rows
_CLASSIFIER = (
    "{} is a classifier, which has no residuals that could be normal. To test its "
    "features within classes, use NormalitySelector(by_class=True)."
)


class Fit(NamedTuple):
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
    #: Whether it is an iterative solver's fit to these rows, which may be unfinished.
    is_iterated: bool = False


def read_scikit_learn(model: Any, X: Any, y: Any, sample_weight: Any) -> Fit:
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
    fit = Fit(type(model).__name__, target, target - predicted, weights, None)
    return _with_design(fit, model, X) if isinstance(model, LinearRegression) else fit


def _with_design(fit: Fit, model: LinearRegression, X: Any) -> Fit:
    # As the model reads them: booleans and digits in text are numbers too.
    X = check_array(X, accept_sparse=True, dtype=float)
    weights, intercept = np.where(np.isnan(fit.y), 0, fit.weights), model.fit_intercept
    design = read_covariates(X, fit.y.size, weights, intercept)
    terms = abs(X) @ np.abs(model.coef_).ravel() + np.abs(model.intercept_)
    noise = 4 * np.finfo(model.coef_.dtype).eps * terms.mean()
    fit = fit._replace(weights=weights, design=design, noise=noise)
    rows = np.flatnonzero(weights)
    if rows.size == 0:
        return fit
    if sparse.issparse(X):
        return fit._replace(is_iterated=_is_balanced(fit, rows, intercept))
    rank = rows.size - design.projection(rows).freedom - intercept
    if not 0 < getattr(model, "rank_", 0) < rank:
        return fit
    # The dense solver cuts small singular values of the unscaled X. What is left is
    # still a projection, on the leading principal components.
    X = X - np.average(X, axis=0, weights=weights) * intercept
    axes = np.linalg.svd(X * np.sqrt(weights)[:, None], full_matrices=False).Vh
    design = read_covariates(X @ axes[: model.rank_].T, fit.y.size, weights, intercept)
    return fit._replace(design=design, n_dropped=rank - model.rank_)


def _is_balanced(fit: Fit, rows: IntArray, intercept: bool) -> bool:
    """Tell a sparse fit's own rows by what holds wherever its solver stops."""
    residuals, weights = fit.residuals[rows], fit.weights[rows]
    if intercept:
        return bool(abs(np.average(residuals, weights=weights)) <= fit.noise)
    # Each step leaves the residuals at right angles to the predictions.
    terms = weights * residuals * (fit.y[rows] - residuals)
    return bool(abs(terms.sum()) <= _RIGHT_ANGLE * np.abs(terms).sum())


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


def read_statsmodels(result: Any) -> Fit:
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
        return Fit(name, y, residuals, np.ones(y.size), None)
    weights = _read_weights(np.broadcast_to(model.weights, y.size), y.size)
    is_constant = (np.ptp(model.exog, axis=0) == 0) & (model.exog[0] != 0)
    design = read_covariates(model.exog, y.size, weights, bool(is_constant.any()))
    return Fit(name, y, residuals, weights, design)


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
