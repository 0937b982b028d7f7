"""statsmodels' GLM, and the estimating equations that share its families."""

import numpy as np

from sknormality._support.typing import StatsmodelsModel, StatsmodelsResult
from sknormality.residuals._readers.counts import Coefficients
from sknormality.residuals._readers.families import (
    BY_POWER,
    Family,
    Means,
    is_integer,
    read_family,
    read_quasi,
)
from sknormality.residuals._readers.least_squares import read_fit
from sknormality.residuals._reading import Reading, weighted
from sknormality.residuals._rounding import target_resolutions

_DISTRIBUTIONS = {
    "Gaussian": "normal",
    "Poisson": "Poisson",
    "NegativeBinomial": "negative binomial",
    "Binomial": "binomial",
    "Gamma": "gamma",
    "InverseGaussian": "inverse Gaussian",
}
_MOST_ROWS = 10**7


def read_glm(result: StatsmodelsResult, seed: int) -> Reading:
    """Read a GLM, with each row repeated as often as its frequency weight says.

    If rows are repeated, the reading's `row_labels` are their original positions.
    """
    model, params = result.model, np.asarray(result.params)
    family, counts = _family(model), np.asarray(model.freq_weights, dtype=float)
    family = family._replace(scale=_known_scale(result, family))
    weights, note = model.var_weights * model.n_trials * (counts > 0), ""
    y = model.endog * 1.0
    if (
        family.distribution == "binomial"
        and not is_integer(y * weights)
        and is_integer(y * weights * counts)
    ):
        weights, counts = weights * counts, np.ones(counts.size)
        note = (
            "The freq_weights were read as the numbers of trials. Pass those as "
            "var_weights, so that the model counts its degrees of freedom correctly."
        )
    k = round(model.df_model) + 1
    is_penalised = not hasattr(result, "scale") or hasattr(model, "penal")
    coefficients = Coefficients(0 if is_penalised else k, k)
    fit = Means(type(model).__name__, y, model.predict(params), weights, coefficients)
    if (counts % 1).any():
        return read_quasi(fit, family, "fitted with fractional freq_weights")
    if counts.sum() > max(_MOST_ROWS, counts.size):
        raise ValueError(
            f"The model's freq_weights stand for more than {_MOST_ROWS:,} rows, which "
            "is too many to test. Fit the model to a random sample of those rows."
        )
    rows = np.arange(counts.size).repeat(np.maximum(counts, 1).astype(int))
    fit = fit._replace(y=fit.y[rows], mu=fit.mu[rows], weights=weights[rows])
    positions = rows.tolist() if rows.size > counts.size else None
    linear = model.predict(params, which="linear")[rows]
    if family.distribution != "normal" or not np.array_equal(linear, fit.mu):
        reading = read_family(fit, family, seed)
        return reading.with_note(note)._replace(row_labels=positions)
    offset = linear - model.exog[rows] @ params
    has_offset = getattr(model, "offset", None) is not None
    reading = read_fit(
        model, params, fit.y - offset * has_offset, model.exog[rows], fit.weights
    )
    if has_offset:  # which hides the target's rounding
        widths = target_resolutions(fit.y[:, None]) * np.ones((rows.size, 1))
        reading = reading._replace(
            is_as_measured=False, cell_widths=weighted(widths, fit.weights)
        )
    return reading._replace(row_labels=positions)


def _known_scale(result: StatsmodelsResult, family: Family) -> float | None:
    """Return the scale that this fit took as known, or None if it estimated one.

    A family of counts always has one, which is not 1 under quasi-likelihood. The
    model's `scaletype` cannot tell by itself, since each later fit overwrites it.
    """
    model, scale = result.model, getattr(result, "scale", None)
    if family.distribution in ("Poisson", "negative binomial", "binomial"):
        return 1.0 if scale is None else float(scale)  # a penalised fit has none
    if scale is None:
        return None
    if scale == getattr(model, "scale", None):
        return float(scale) if isinstance(model.scaletype, float) else None
    estimates = np.array([result.pearson_chi2, result.deviance]) / result.df_resid
    return None if np.isclose(estimates, scale, 1e-4, 0).any() else float(scale)


def read_estimating_equations(result: StatsmodelsResult) -> Reading:
    """Read Pearson's residuals of a GEE or a QIF model."""
    model, y = result.model, result.model.endog * 1.0
    weights = np.ones(y.size) if vars(model).get("weights") is None else model.weights
    fit = Means(
        type(model).__name__,
        y,
        np.asarray(result.fittedvalues),
        np.asarray(weights),
        None,
    )
    return read_quasi(fit, _family(model), "fitted by estimating equations")


def _family(model: StatsmodelsModel) -> Family:
    """Translate the model's statsmodels family, or raise if it is not supported."""
    family = model.family
    names = [cls.__name__ for cls in type(family).__mro__]
    if "Tweedie" in names:
        return Family(BY_POWER.get(family.var_power, "Tweedie"), power=family.var_power)
    distribution = next(
        (_DISTRIBUTIONS[name] for name in names if name in _DISTRIBUTIONS), None
    )
    if distribution is None:
        raise ValueError(
            f"The residuals cannot be computed, because the family {names[0]} is not "
            "supported. Compute residuals that should be normal, and pass them to "
            "normality_test."
        )
    return Family(
        distribution, alpha=family.alpha if distribution == "negative binomial" else 0
    )
