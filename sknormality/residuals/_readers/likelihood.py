"""statsmodels' models that give each row a distribution: counts, shares, regimes."""

import numpy as np
from scipy import stats

from sknormality._numerics.standardize import batches
from sknormality._support.typing import StatsmodelsResult
from sknormality.residuals._readers.families import (
    Family,
    Means,
    read_family,
    read_quasi,
)
from sknormality.residuals._readers.quantile import Masses, quantile_residuals
from sknormality.residuals._reading import Reading

_HELD_VALUES = 2**22


def read_poisson(result: StatsmodelsResult, seed: int) -> Reading:
    return read_family(_means(result), Family("Poisson"), seed)


def read_negative_binomial(result: StatsmodelsResult, seed: int) -> Reading:
    """Write the variance mean + alpha mean^p as quadratic, with an alpha per row."""
    fit, distribution = (
        _means(result),
        result.model.get_distribution(np.asarray(result.params)),
    )
    alpha = np.nan_to_num((distribution.var() - fit.mu) / fit.mu**2).clip(0)
    return read_family(fit, Family("negative binomial", alpha=alpha), seed)


def read_counts(result: StatsmodelsResult, seed: int) -> Reading:
    """Sum the probability of each count, which is all that other count models give."""
    fit, model = _means(result), result.model
    if (fit.y % 1).any():
        return read_quasi(fit, Family("Poisson"))
    below, at, y = np.zeros(fit.y.size), np.zeros(fit.y.size), fit.y[:, None]
    for run in batches(int(y.max()) + 1, y.size, _HELD_VALUES):
        counts = np.arange(run.start, run.stop)
        probabilities = model.predict(
            np.asarray(result.params), which="prob", y_values=counts
        )
        probabilities = np.where(
            counts > vars(model).get("truncation", -1), probabilities, 0
        )
        below += np.sum(probabilities, axis=1, where=counts < y)
        at += np.sum(probabilities, axis=1, where=counts == y)
    if np.isnan(below + at).any():
        raise ValueError(
            f"The fitted parameters of {fit.name} give no valid distribution, as "
            "happens when the dispersion is estimated below 0. Fit the Poisson "
            "version of the model instead."
        )
    above = np.where((rest := 1 - below - at) > 1e-12, rest, 0)
    masses = Masses(below, at, above, np.log(at))
    return quantile_residuals(fit.name, "count", masses, fit.mu, seed, fit.n_fitted)


def read_beta(result: StatsmodelsResult, seed: int) -> Reading:
    """Read the quantile residuals of a beta regression."""
    model = result.model
    distribution = model.get_distribution(np.asarray(result.params))
    masses = Masses.of_continuous(distribution, model.endog)
    return quantile_residuals(
        type(model).__name__, "beta", masses, distribution.mean(), seed, None
    )


def read_t(result: StatsmodelsResult, seed: int) -> Reading:
    """Read the quantile residuals of a linear model with Student t errors."""
    model, params = result.model, np.asarray(result.params)
    if model.fixed_params is not None:
        params = model.expandparams(params)
    distribution = stats.t(params[-2], model.exog @ params[:-2], abs(params[-1]))
    return quantile_residuals(
        type(model).__name__,
        "t",
        Masses.of_continuous(distribution, model.endog),
        distribution.median(),
        seed,
        None,
    )


def read_regimes(result: StatsmodelsResult, seed: int) -> Reading:
    """Each row's distribution, given the earlier rows, is a mixture over regimes."""
    model, params = result.model, np.asarray(result.params)
    means, shares = (
        model.predict_conditional(params),
        result.predicted_joint_probabilities,
    )
    deviations = np.sqrt(params[model.parameters["variance"]])
    distribution = stats.norm(means, deviations.reshape(-1, *[1] * (means.ndim - 1)))
    below, above, density = (
        (shares * one(model.endog)).reshape(-1, model.nobs).sum(axis=0)
        for one in (distribution.cdf, distribution.sf, distribution.pdf)
    )
    masses = Masses(below, 0.0, above, np.log(density))
    forecasts = (shares * means).reshape(-1, model.nobs).sum(axis=0)
    return quantile_residuals(
        type(model).__name__, "normal mixture", masses, forecasts, seed, None
    )


def _means(result: StatsmodelsResult) -> Means:
    """Return the target and the fitted means of a count model, with unit weights."""
    model, params = result.model, np.asarray(result.params)
    y = np.asarray(model.endog, dtype=float)
    return Means(
        type(model).__name__, y, model.predict(params), np.ones(y.size), params.size
    )
