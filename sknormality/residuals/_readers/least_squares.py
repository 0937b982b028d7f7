"""Ordinary, weighted and generalised least squares.

The null distribution of their residuals follows exactly from the design matrix.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.linear_model import LinearRegression
from sklearn.utils.validation import check_array

from sknormality._input.covariates import Covariates, read_covariates
from sknormality._support.typing import (
    FloatArray,
    StatsmodelsModel,
    StatsmodelsResult,
    TableLike,
    VectorLike,
)
from sknormality.residuals._reading import (
    Reading,
    fits_exactly,
    read_as_independent,
    read_numbers,
    weighted,
)

# Least-squares residuals have no part along the design, but for a solver's tolerance.
# Held-out ones have about √(covariates / rows) of their length.
_ALONG_THE_DESIGN = 1e-3
_RIGHT_ANGLE = 1e-4  # held-out rows have about 1 / √rows
_PINV_ROUNDINGS = 1000


def read_linear_regression(
    model: LinearRegression,
    X: TableLike,
    y: FloatArray,
    residuals: FloatArray,
    weights: FloatArray,
) -> Reading:
    """Read scikit-learn's LinearRegression, with the design that its solver used.

    `y` and `residuals` have shape (n_rows, n_outputs), and `weights` (n_rows,).
    """
    # As the model reads them: booleans and digits in text are numbers too.
    X, name = check_array(X, accept_sparse=True, dtype=float), type(model).__name__
    weights, intercept = weights * ~np.isnan(y).all(axis=1), model.fit_intercept
    design, rows = read_covariates(X, len(y), weights, intercept), weights.nonzero()[0]
    terms = abs(X) @ np.abs(np.atleast_2d(model.coef_).T) + np.abs(model.intercept_)
    noise = 4 * np.finfo(model.coef_.dtype).eps * terms.mean(axis=0)
    if sparse.issparse(X) or not rows.size:
        if rows.size and _is_balanced(
            y[rows], residuals[rows], weights[rows], intercept, noise
        ):
            noise += np.inf  # the fit is finished here
        return least_squares(name, y, residuals, design, noise)
    rank = rows.size - design.projection(rows).residual_df - intercept
    if not 0 < model.rank_ < rank:
        return least_squares(name, y, residuals, design, noise)
    # The dense solver cuts small singular values of the unscaled X. What is left is
    # still a projection, on the leading principal components.
    X = X - np.average(X, axis=0, weights=weights) * intercept
    axes = np.linalg.svd(X * np.sqrt(weights)[:, None], full_matrices=False).Vh
    design = read_covariates(X @ axes[: model.rank_].T, len(y), weights, intercept)
    note = (
        f"{name} left out {rank - model.rank_} of X's directions, because their scale "
        "is too small beside the others. Standardising X may avoid this."
    )
    return least_squares(name, y, residuals, design, noise, note)


def read_regression(result: StatsmodelsResult) -> Reading:
    """Read statsmodels' OLS and WLS."""
    model = result.model
    return read_fit(model, result.params, model.endog, model.exog, model.weights)


def read_multivariate(result: StatsmodelsResult) -> Reading:
    """Read statsmodels' MultivariateLS, with a column for each output."""
    return read_fit(result.model, result.params, result.model.endog, result.model.exog)


def read_generalised(result: StatsmodelsResult) -> Reading:
    """Read statsmodels' GLS and GLSAR, on the rows that they have whitened."""
    model = result.model
    if np.ndim(sigma := model.sigma) == 1:
        return read_fit(model, result.params, model.endog, model.exog, 1 / sigma)
    y, X = model.whiten(model.endog), model.whiten(model.exog)
    reading = read_fit(
        model,
        result.params,
        y,
        X,
        note="The rows were whitened by the covariance of the errors first.",
    )
    return reading._replace(
        is_as_measured=reading.is_as_measured and np.array_equal(y, model.endog)
    )


def read_fit(
    model: StatsmodelsModel,
    params: ArrayLike,
    y: TableLike | VectorLike,
    X: FloatArray,
    weights: FloatArray | float = 1.0,
    note: str = "",
) -> Reading:
    """Read a statsmodels fit of y on X, which has shape (n_rows, n_coefficients)."""
    y = read_numbers(y, "The model's target")
    params = np.reshape(np.asarray(params), (X.shape[1], -1))
    is_constant = (np.ptp(X, axis=0) == 0) & (X[0] != 0)
    design = read_covariates(
        X, len(y), weights * np.ones(len(y)), bool(is_constant.any())
    )
    noise = (
        _PINV_ROUNDINGS * np.finfo(float).eps * np.mean(abs(X) @ abs(params), axis=0)
    )
    return least_squares(type(model).__name__, y, y - X @ params, design, noise, note)


def least_squares(
    name: str,
    y: FloatArray,
    residuals: FloatArray,
    design: Covariates,
    noise: FloatArray,
    note: str = "",
) -> Reading:
    """Read residuals with their `design`, if they are its least-squares residuals.

    Otherwise they are read as independent. `y` and `residuals` have shape (n_rows,
    n_outputs). `noise` is the rounding error to allow for in each output.
    """
    noise = np.where(fits_exactly(y, residuals), np.inf, noise)
    scaled = weighted(residuals, design.weights)
    columns = [
        _errors(x, design, slack) for x, slack in zip(scaled.T, noise, strict=True)
    ]
    if any(errors is None for errors in columns):
        why = (
            "The model is not the least-squares fit to these rows and weights, as "
            "when the rows are held out."
        )
        return read_as_independent(name, y, residuals, design.weights, why)
    values = np.array(columns).T
    return Reading(
        values,
        note,
        design=design,
        target=y,
        is_as_measured=True,
        fitted=y - residuals,
        has_additive_errors=True,
    )


def _errors(
    residuals: FloatArray, design: Covariates, noise: float
) -> FloatArray | None:
    """Return the scaled residuals, or None if they are not those of least squares."""
    rows = np.flatnonzero(design.is_usable & ~np.isnan(residuals))
    if rows.size == 0 or np.isinf(residuals).any():
        return None
    projection, errors = design.projection(rows), np.full(residuals.size, np.nan)
    projected = np.zeros(rows.size)
    projected[projection.kept] = projection.residuals(residuals[rows[projection.kept]])
    errors[rows[projection.kept]] = projected[projection.kept] / projection.units
    norm_along_design, norm = (
        np.hypot.reduce(x) for x in (residuals[rows] - projected, projected)
    )
    allowed = _ALONG_THE_DESIGN * norm + noise * np.sqrt(design.weights.sum())
    return errors if norm_along_design <= allowed else None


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
