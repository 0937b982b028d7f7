"""statsmodels' GLM, and the estimating equations that share its families."""

from dataclasses import replace

import numpy as np

from sknormality._model_checks.counts import Coefficients
from sknormality._model_checks.fit import ModelFit
from sknormality._screening.values.rounded_targets import target_resolutions
from sknormality._support.typing import StatsmodelsModel, StatsmodelsResult
from sknormality.residuals._readers.common import weighted
from sknormality.residuals._readers.families import (
    BY_POWER,
    Family,
    Means,
    is_integer,
    read_family,
    read_quasi,
)
from sknormality.residuals._readers.least_squares import read_fit

_DISTRIBUTIONS = {
    "Gaussian": "normal",
    "Poisson": "poisson",
    "NegativeBinomial": "negative_binomial",
    "Binomial": "binomial",
    "Gamma": "gamma",
    "InverseGaussian": "inverse_gaussian",
}
_MOST_ROWS = 10**7


def read_glm(result: StatsmodelsResult, seed: int) -> ModelFit:
    """Read a GLM, with each row repeated as often as its frequency weight says.

    If rows are repeated, the fit's row names are their original positions.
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
    means = Means(type(model).__name__, y, model.predict(params), weights, coefficients)
    if (counts % 1).any():
        return read_quasi(means, family, "fitted with fractional freq_weights")
    if counts.sum() > max(_MOST_ROWS, counts.size):
        raise ValueError(
            f"The model's freq_weights stand for more than {_MOST_ROWS:,} rows, which "
            "is too many to test. Fit the model to a random sample of those rows."
        )
    rows = np.arange(counts.size).repeat(np.maximum(counts, 1).astype(int))
    means = means._replace(y=means.y[rows], mu=means.mu[rows], weights=weights[rows])
    positions = rows if rows.size > counts.size else None
    linear = model.predict(params, which="linear")[rows]
    if family.distribution != "normal" or not np.array_equal(linear, means.mu):
        fit = read_family(means, family, seed)
        return fit.with_hints(note).with_row_positions(positions)
    offset = linear - model.exog[rows] @ params
    has_offset = getattr(model, "offset", None) is not None
    fit = read_fit(
        model, params, means.y - offset * has_offset, model.exog[rows], means.weights
    )
    if has_offset:  # which hides the target's rounding
        widths = target_resolutions(means.y[:, None]) * np.ones((rows.size, 1))
        fit = replace(
            fit.with_traits(is_as_measured=False),
            cell_widths=weighted(widths, means.weights),
        )
    if family.scale is not None:
        fit = fit.with_traits(covariance="fixed_scale")
    return fit.with_traits(library="statsmodels_glm").with_row_positions(positions)


def _known_scale(result: StatsmodelsResult, family: Family) -> float | None:
    """Return the scale that this fit took as known, or None if it estimated one.

    A family of counts always has one, which is not 1 under quasi-likelihood. The
    model's `scaletype` cannot tell by itself, since each later fit overwrites it.
    """
    model, scale = result.model, getattr(result, "scale", None)
    if family.distribution in ("poisson", "negative_binomial", "binomial"):
        return 1.0 if scale is None else float(scale)  # a penalised fit has none
    if scale is None:
        return None
    if scale == getattr(model, "scale", None):
        return float(scale) if isinstance(model.scaletype, float) else None
    estimates = np.array([result.pearson_chi2, result.deviance]) / result.df_resid
    return None if np.isclose(estimates, scale, 1e-4, 0).any() else float(scale)


def read_estimating_equations(result: StatsmodelsResult) -> ModelFit:
    """Read Pearson's residuals of a GEE or a QIF model."""
    model, y = result.model, result.model.endog * 1.0
    weights = np.ones(y.size) if vars(model).get("weights") is None else model.weights
    means = Means(
        type(model).__name__,
        y,
        np.asarray(result.fittedvalues),
        np.asarray(weights),
        None,
    )
    return read_quasi(means, _family(model), "fitted by estimating equations")


def _family(model: StatsmodelsModel) -> Family:
    """Translate the model's statsmodels family, or raise if it is not supported."""
    family = model.family
    names = [cls.__name__ for cls in type(family).__mro__]
    if "Tweedie" in names:
        return Family(BY_POWER.get(family.var_power, "tweedie"), power=family.var_power)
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
        distribution, alpha=family.alpha if distribution == "negative_binomial" else 0
    )
