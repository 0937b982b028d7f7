"""Open scikit-learn's wrappers, and choose the reader of the regressor inside."""

import numpy as np
from sklearn.base import BaseEstimator, is_classifier
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import (
    GammaRegressor,
    LinearRegression,
    PoissonRegressor,
    QuantileRegressor,
    TweedieRegressor,
)
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from sknormality._input.containers.wrap import as_table, promote_vector
from sknormality._support.random import derive_seed
from sknormality._support.typing import FloatArray, SklearnModel, TableLike, VectorLike
from sknormality.residuals._readers.families import BY_POWER, Family, Means, read_family
from sknormality.residuals._readers.least_squares import read_linear_regression
from sknormality.residuals._reading import (
    CLASSIFIER,
    Reading,
    labels_of,
    read_as_independent,
    read_distribution_free,
    read_numbers,
    without_smallest,
)

_LOSSES = {"poisson": Family("Poisson"), "gamma": Family("gamma")}


def read_scikit_learn(
    model: SklearnModel,
    X: TableLike,
    y: TableLike | VectorLike,
    sample_weight: VectorLike | float | None,
    seed: int,
) -> Reading:
    """Check the arguments, and read the residuals of a fitted regressor on X and y."""
    if not hasattr(model, "predict") or isinstance(model, type):
        raise ValueError(
            "model must be a fitted regressor, a pipeline that ends in one, or a "
            f"statsmodels result; got {type(model).__name__}."
        )
    if isinstance(model, BaseEstimator):
        _check_is_regressor(model)
        check_is_fitted(model)
    if X is None or y is None:
        raise ValueError(
            "A scikit-learn model does not keep its training data, so its residuals "
            "cannot be computed from it alone. Pass X and y as well."
        )
    target = read_numbers(y, "y")
    reading = _read(model, X, target, _read_weights(sample_weight, len(target)), seed)
    reading = reading._replace(row_labels=labels_of(y, X))
    table = as_table(promote_vector(y)[0])
    has_names = table.labels and 1 < len(table.names) == target.shape[1]
    return reading._replace(names=table.names) if has_names else reading


def _read(
    model: SklearnModel, X: TableLike, y: FloatArray, weights: FloatArray, seed: int
) -> Reading:
    """Unwrap the model, and transform X and y as the regressor inside sees them.

    `y` has shape (n_rows, n_outputs), and `weights` (n_rows,).
    """
    if isinstance(model, FrozenEstimator):
        return _read(model.estimator, X, y, weights, seed)
    if isinstance(model, Pipeline):
        for _, step in model.steps[:-1]:
            X = X if step is None or step == "passthrough" else step.transform(X)
        return _read(model[-1], X, y, weights, seed)
    if isinstance(model, TransformedTargetRegressor):
        known, y = np.isfinite(y).all(axis=1), y.copy()
        if known.any():
            y[known] = np.reshape(
                model.transformer_.transform(y[known]), (known.sum(), -1)
            )
        y[np.isnan(y).any(axis=1)] = np.nan
        return _read(model.regressor_, X, y, weights, seed)._replace(
            is_as_measured=False
        )
    if hasattr(model, "best_estimator_"):
        return _read(model.best_estimator_, X, y, weights, seed)
    if isinstance(model, MultiOutputRegressor) and len(model.estimators_) == y.shape[1]:
        parts = [
            _read(one, X, y[:, [j]], weights, derive_seed(seed, j))
            for j, one in enumerate(model.estimators_)
        ]
        return _side_by_side(parts)
    return _read_regressor(model, X, y, weights, seed)


def _read_regressor(
    model: SklearnModel, X: TableLike, y: FloatArray, weights: FloatArray, seed: int
) -> Reading:
    """Read a regressor that is not a wrapper, according to the loss it minimises."""
    name, predicted = (
        type(model).__name__,
        read_numbers(model.predict(X), "The model's prediction"),
    )
    if len(predicted) != len(y):
        raise ValueError(
            f"X has {len(predicted)} rows, but y has {len(y)}. Pass one target for "
            "each row of X."
        )
    if predicted.shape != y.shape:
        raise ValueError(
            f"y has {y.shape[1]} columns, but the model predicts {predicted.shape[1]} "
            "outputs. Pass one column for each output."
        )
    residuals: FloatArray = y - predicted
    params = vars(model)
    n_fitted = np.size(params.get("coef_", ())) + 1
    if isinstance(model, LinearRegression):
        return read_linear_regression(model, X, y, residuals, weights)
    if isinstance(model, QuantileRegressor) or params.get("loss") == "quantile":
        n_met = np.sum(np.abs(residuals) <= 1e-9 * np.nanmax(np.abs(y), initial=0))
        residuals = without_smallest(residuals, min(n_met, n_fitted))
        return read_distribution_free(
            name, "a quantile regression", y, residuals, weights
        )
    if (family := _family(model)) is None:
        return read_as_independent(name, y, residuals, weights)
    fits = (
        Means(name, *pair, weights, n_fitted)
        for pair in zip(y.T, predicted.T, strict=True)
    )
    return _side_by_side(
        [read_family(fit, family, seed + j) for j, fit in enumerate(fits)]
    )


def _family(model: SklearnModel) -> Family | None:
    """Return the family that the model's loss implies, or None if there is none."""
    if isinstance(model, TweedieRegressor):
        return Family(BY_POWER.get(model.power, "Tweedie"), power=model.power)
    if isinstance(model, PoissonRegressor | GammaRegressor):
        return _LOSSES["poisson" if isinstance(model, PoissonRegressor) else "gamma"]
    losses = (str(vars(model).get(name)) for name in ("loss", "criterion"))
    return next((_LOSSES[loss] for loss in losses if loss in _LOSSES), None)


def _side_by_side(parts: list[Reading]) -> Reading:
    """Join the readings of several outputs, which keep a design that they share."""
    first, design = parts[0], parts[0].design
    note = "\n".join(dict.fromkeys("\n".join(part.note for part in parts).split("\n")))
    fitted = [part.fitted for part in parts if part.fitted is not None]
    keys = dict.fromkeys(key for part in parts for key in part.figures)
    joined = first._replace(
        values=np.hstack([part.values for part in parts]),
        note=note,
        fitted=np.hstack(fitted) if len(fitted) == len(parts) else None,
        has_additive_errors=all(part.has_additive_errors for part in parts),
        figures={
            key: np.hstack([part.figures.get(key, np.nan) for part in parts])
            for key in keys
        },
    )
    if design and all(part.design and part.design.is_like(design) for part in parts):
        return joined._replace(target=np.hstack([part.target for part in parts]))
    default_note = (
        "Each output's residuals were tested as if they were independent, so the "
        "p-values are approximate."
    )
    return joined._replace(design=None, note=note or default_note)


def _check_is_regressor(model: SklearnModel) -> None:
    if is_classifier(model):
        raise ValueError(CLASSIFIER.format(type(model).__name__))
    if (kind := get_tags(model).estimator_type) not in (None, "regressor"):
        raise ValueError(
            f"{type(model).__name__} is not a regressor, so it has no residuals: its "
            f"estimator type is {kind!r}. Pass a fitted regressor."
        )


def _read_weights(sample_weight: VectorLike | float | None, n_rows: int) -> FloatArray:
    """Check `sample_weight`, and return it with shape (n_rows,)."""
    if sample_weight is None:
        return np.ones(n_rows)
    if np.ndim(sample_weight) == 0:
        sample_weight = np.full(n_rows, sample_weight)
    if np.asarray(sample_weight).dtype == bool:
        sample_weight = np.asarray(sample_weight, dtype=float)
    weights = read_numbers(sample_weight, "sample_weight").ravel()
    if weights.size != n_rows:
        raise ValueError(
            f"y has {n_rows} rows, but sample_weight has {weights.size}. Pass one "
            "weight for each row."
        )
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError(
            "sample_weight must be finite and not negative, and not all zero."
        )
    return weights
