"""Ordinary, weighted and generalised least squares.

The null distribution of their residuals follows exactly from the design matrix.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.linear_model import LinearRegression
from sklearn.utils.validation import check_array

from sknormality._input.covariates import Covariates, read_covariates
from sknormality._model_checks.fit import ModelFit, ModelTraits
from sknormality._screening.values.rounded_targets import (
    hidden_cell_widths,
    target_resolutions,
)
from sknormality._support.typing import (
    FloatArray,
    StatsmodelsModel,
    StatsmodelsResult,
    TableLike,
    VectorLike,
)
from sknormality.residuals._readers.common import (
    fits_exactly,
    is_single_precision,
    read_as_independent,
    read_numbers,
    weighted,
)
from sknormality.residuals._readers.objectives import Objective
from sknormality.residuals._readers.predictions import Predictions, as_predictions

# Least-squares residuals have no part along the predictors, but for a solver's
# tolerance. Held-out ones have about √(covariates / rows) of their length.
_ALONG_THE_PREDICTORS = 1e-3
_RIGHT_ANGLE = 1e-4  # held-out rows have about 1 / √rows
_PINV_ROUNDINGS = 1000


def read_linear_regression(
    model: LinearRegression,
    X: TableLike,
    y: FloatArray,
    residuals: FloatArray,
    weights: FloatArray,
    is_single: bool,
    names: Sequence[str] | None,
) -> ModelFit:
    """Read scikit-learn's LinearRegression, with the predictors that its solver used.

    `y` and `residuals` have shape (n_rows, n_outputs), and `weights` (n_rows,).
    `is_single` is as in `fits_exactly`, and `names` are those of the columns of X.
    """
    # As the model reads them: booleans and digits in text are numbers too.
    X, name = check_array(X, accept_sparse=True, dtype=float), type(model).__name__
    if model.positive:  # least squares on the columns whose constraint does not bind
        X = X.toarray() if sparse.issparse(X) else X
        X = X * np.atleast_2d(model.coef_).any(axis=0)
    weights, intercept = weights * ~np.isnan(y).all(axis=1), model.fit_intercept
    predictors, rows = (
        read_covariates(X, len(y), weights, intercept, names),
        weights.nonzero()[0],
    )
    terms = abs(X) @ np.abs(np.atleast_2d(model.coef_).T) + np.abs(model.intercept_)
    noise = 4 * np.finfo(model.coef_.dtype).eps * terms.mean(axis=0)
    read = partial(least_squares, name, y, residuals, is_single=is_single)
    if model.positive:
        return read(predictors, noise)
    # Only the dense solver records a rank.
    if sparse.issparse(X) or not hasattr(model, "rank_") or not rows.size:
        if rows.size and _is_balanced(
            y[rows], residuals[rows], weights[rows], intercept, noise
        ):
            noise += np.inf  # the fit is finished here
        return read(predictors, noise)
    rank = rows.size - predictors.projection(rows).residual_df - intercept
    if not 0 < model.rank_ < rank:
        return read(predictors, noise)
    # The dense solver cuts small singular values of the unscaled X. What is left is
    # still a projection, on the leading principal components.
    X = X - np.average(X, axis=0, weights=weights) * intercept
    axes = np.linalg.svd(X * np.sqrt(weights)[:, None], full_matrices=False).Vh
    names = [f"principal component {i + 1}" for i in range(model.rank_)]
    predictors = read_covariates(
        X @ axes[: model.rank_].T, len(y), weights, intercept, names
    )
    note = (
        f"{name} left out {rank - model.rank_} of X's directions, because their scale "
        "is too small beside the others. Standardising X may avoid this."
    )
    return read(predictors, noise, note).with_traits(has_own_predictors=False)


def read_regression(result: StatsmodelsResult) -> ModelFit:
    """Read statsmodels' OLS and WLS."""
    model = result.model
    return read_fit(model, result.params, model.endog, model.exog, model.weights)


def read_multivariate(result: StatsmodelsResult) -> ModelFit:
    """Read statsmodels' MultivariateLS, with a column for each output."""
    fit = read_fit(result.model, result.params, result.model.endog, result.model.exog)
    return fit.with_traits(library="none")  # since it takes no cov_type


def read_generalised(result: StatsmodelsResult) -> ModelFit:
    """Read statsmodels' GLS and GLSAR, on the rows that they have whitened."""
    model = result.model
    if np.ndim(sigma := model.sigma) == 1:
        return read_fit(model, result.params, model.endog, model.exog, 1 / sigma)
    y, X = model.whiten(model.endog), model.whiten(model.exog)
    fit = read_fit(
        model,
        result.params,
        y,
        X,
        note="The rows were whitened by the covariance of the errors first.",
    )
    if np.array_equal(y, model.endog):
        return fit
    # Whitening hides the target's rounding. GLSAR leaves each row's own term unscaled.
    slopes = np.ones(len(y)) if sigma is None else np.abs(np.diag(model.cholsigmainv))
    widths = target_resolutions(read_numbers(model.endog, "y")) * slopes[:, None]
    return replace(
        fit.with_traits(is_as_measured=False, has_own_predictors=False).ruling_out(
            intercept="whitened"
        ),
        cell_widths=widths,
    )


def read_fit(
    model: StatsmodelsModel,
    params: ArrayLike,
    y: TableLike | VectorLike,
    X: FloatArray,
    weights: FloatArray | float = 1.0,
    note: str = "",
) -> ModelFit:
    """Read a statsmodels fit of y on X, which has shape (n_rows, n_coefficients)."""
    is_single = is_single_precision(model.data.orig_endog)
    y = read_numbers(y, "The model's target")
    params = np.reshape(np.asarray(params), (X.shape[1], -1))
    is_constant = (np.ptp(X, axis=0) == 0) & (X[0] != 0)
    predictors = read_covariates(
        X,
        len(y),
        weights * np.ones(len(y)),
        bool(is_constant.any()),
        model.exog_names[: X.shape[1]],
    )
    name, noise = type(model).__name__, solver_noise(X, params)
    fit = least_squares(name, y, y - X @ params, predictors, noise, note, is_single)
    if not fit.is_least_squares:  # a penalised fit, whose predictions may be biased
        predictions = Predictions(
            name, y, X @ params, Objective(), n_coefficients=X.shape[1]
        )
        fit = as_predictions(fit, predictions, predictors.weights)
        fit = fit.with_traits(rows="own").ruling_out(intervals="training_rows")
    return fit.with_traits(library="statsmodels")


def solver_noise(X: FloatArray, params: FloatArray) -> FloatArray:
    """Return the rounding error of X @ params, for each column of `params`."""
    return _PINV_ROUNDINGS * np.finfo(float).eps * np.mean(abs(X) @ abs(params), axis=0)


def least_squares(
    name: str,
    y: FloatArray,
    residuals: FloatArray,
    predictors: Covariates,
    noise: FloatArray,
    note: str = "",
    is_single: bool = False,
) -> ModelFit:
    """Read residuals with their `predictors`, if they are the least-squares residuals.

    Otherwise they are read as independent. `y` and `residuals` have shape (n_rows,
    n_outputs). `noise` is the rounding error to allow for in each output, and
    `is_single` is as in `fits_exactly`.
    """
    fitted = y - residuals
    if is_single and np.isfinite(y[~np.isnan(y)]).all():
        # Solved again in double precision, an exact fit leaves only y's own rounding.
        errors = np.transpose([predictors.errors(column) for column in y.T])
        is_exact = fits_exactly(y, weighted(errors, 1 / predictors.weights), is_single)
        y, residuals = y * ~is_exact, residuals * ~is_exact
    noise = np.where(fits_exactly(y, residuals), np.inf, noise)
    scaled = weighted(residuals, predictors.weights)
    columns = [
        _errors(x, predictors, slack) for x, slack in zip(scaled.T, noise, strict=True)
    ]
    if any(one is None for one in columns):
        why = (
            "The model is not the least-squares fit to these rows and weights, as "
            "when the rows are held out."
        )
        fit = read_as_independent(name, y, residuals, predictors.weights, why)
        return fit.with_hints("If the model had weights, pass them as sample_weight.")
    errors, leverages = np.transpose(columns, (1, 2, 0))  # type: ignore[arg-type]
    widths = weighted(hidden_cell_widths(y), predictors.weights)
    return ModelFit(
        errors,
        (note,) if note else (),
        ModelTraits(),
        predictions=fitted,
        target=y,
        predictors=predictors,
        is_least_squares=True,
        leverages=leverages,
        cell_widths=widths if np.nan_to_num(widths).any() else None,
    )


def _errors(
    residuals: FloatArray, predictors: Covariates, noise: float
) -> FloatArray | None:
    """Return the scaled residuals and the leverages, as (2, n_rows).

    Return None if the residuals are not those of least squares.
    """
    rows = np.flatnonzero(predictors.is_usable & ~np.isnan(residuals))
    if rows.size == 0 or np.isinf(residuals).any():
        return None
    projection, errors = predictors.projection(rows), np.full(residuals.size, np.nan)
    projected = np.zeros(rows.size)
    projected[projection.kept] = projection.residuals(residuals[rows[projection.kept]])
    errors[rows[projection.kept]] = (
        projected[projection.kept] / projection.residual_scales
    )
    norm_along, norm = (
        np.hypot.reduce(x) for x in (residuals[rows] - projected, projected)
    )
    allowed = _ALONG_THE_PREDICTORS * norm + noise * np.sqrt(predictors.weights.sum())
    leverages = np.full(residuals.size, np.nan)
    leverages[rows] = 1
    leverages[rows[projection.kept]] -= projection.residual_scales**2
    return np.array([errors, leverages]) if norm_along <= allowed else None


def _is_balanced(
    y: FloatArray,
    residuals: FloatArray,
    weights: FloatArray,
    intercept: bool,
    noise: FloatArray,
) -> bool:
    """Tell whether these are a sparse fit's training rows, wherever it stopped."""
    if intercept:
        return bool((abs(np.average(residuals, 0, weights)) <= noise).all())
    # Each iteration leaves the residuals at right angles to the predictions.
    terms = weights[:, None] * residuals * (y - residuals)
    return bool((abs(terms.sum(axis=0)) <= _RIGHT_ANGLE * abs(terms).sum(axis=0)).all())
