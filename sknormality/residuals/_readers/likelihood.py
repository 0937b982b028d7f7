"""statsmodels' models that give each row a distribution: counts, shares, regimes."""

from typing import Any

import numpy as np
from scipy import stats

from sknormality._numerics.standardize import batches
from sknormality._support.typing import FloatArray, StatsmodelsResult
from sknormality.residuals._readers.counts import (
    ESTIMATED_DISPERSION,
    Coefficients,
    Counts,
    with_count_tests,
    without_count_tests,
)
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
    model, fit = result.model, _means(result)
    distribution = model.get_distribution(np.asarray(result.params))
    family = Family(
        "negative binomial",
        alpha=np.nan_to_num((distribution.var() - fit.mu) / fit.mu**2).clip(0),
        is_alpha_estimated=getattr(model, "loglike_method", "") != "geometric",
    )
    return read_family(fit, family, seed)


def read_counts(result: StatsmodelsResult, seed: int) -> Reading:
    """Sum the probability of each count, which is all that other count models give."""
    fit, model = _means(result), result.model
    truncation, positions = vars(model).get("truncation", -1), None
    if len(model.data.endog) > fit.y.size:  # a truncated model has dropped some rows
        positions = np.flatnonzero(model.data.endog > truncation).tolist()
    if (fit.y % 1).any():
        return read_quasi(fit, Family("Poisson"))._replace(row_labels=positions)
    below, at, y = np.zeros(fit.y.size), np.zeros(fit.y.size), fit.y[:, None]
    for run in batches(int(y.max()) + 1, y.size, _HELD_VALUES):
        counts = np.arange(run.start, run.stop)
        probabilities = _predict(result, which="prob", y_values=counts)
        probabilities = np.where(counts > truncation, probabilities, 0)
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
    reading = quantile_residuals(fit.name, "count", masses, fit.mu, seed)
    return _with_tests(reading._replace(row_labels=positions), result, truncation)


def _with_tests(
    reading: Reading, result: StatsmodelsResult, truncation: int
) -> Reading:
    """Test the dispersion of a zero-inflated, hurdle or truncated Poisson model.

    In all three, the positive counts follow a truncated Poisson distribution.
    """
    model = result.model
    names = {cls.__name__ for cls in type(model).__mro__}
    if "HurdleCountModel" in names:
        is_poisson = model.k_extra2 == 0
    else:
        is_poisson = bool(names & {"ZeroInflatedPoisson", "TruncatedLFPoisson"})
    if names & {"HurdleCountModel", "GenericZeroInflated"}:
        why = "the model estimates their share"
    elif truncation >= 0:
        why = "the model allows none"
    else:
        why = "there is no test of them for this family"
    reading = reading.with_note(f"The zeros were not tested, because {why}.")
    if not is_poisson:
        return without_count_tests(reading, ESTIMATED_DISPERSION)
    y, rates = np.asarray(model.endog, dtype=float), _predict(result, which="mean-main")
    counts = Counts.of_truncated_poisson(y, rates, max(truncation, 0))
    if truncation < 0:
        reading = reading.with_note("The dispersion is that of the positive counts.")
    k = model.exog.shape[1]
    return with_count_tests(reading, counts, Coefficients(k, k), tests_zeros=False)


def read_beta(result: StatsmodelsResult, seed: int) -> Reading:
    """Read the quantile residuals of a beta regression."""
    name, y = type(result.model).__name__, result.model.endog
    distribution = result.model.get_distribution(np.asarray(result.params))
    masses = Masses.of_continuous(distribution, y)
    reading = quantile_residuals(name, "beta", masses, distribution.mean(), seed, y)
    return without_count_tests(reading, ESTIMATED_DISPERSION)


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
        model.endog,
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
        type(model).__name__, "normal mixture", masses, forecasts, seed, model.endog
    )


def _means(result: StatsmodelsResult) -> Means:
    """Return the target and the fitted means of a count model, with unit weights."""
    model = result.model
    y, k = np.asarray(model.endog, dtype=float), model.exog.shape[1]
    name = type(model).__name__
    return Means(name, y, _predict(result), np.ones(y.size), Coefficients(k, k))


def _predict(result: StatsmodelsResult, **options: Any) -> FloatArray:
    """Predict the model's own rows, with any exposure passed as part of the offset.

    Several models drop an exposure from their probabilities, or take its log twice.
    """
    model = result.model
    log_exposure = getattr(model, "exposure", None)
    if log_exposure is not None:
        offset = getattr(model, "offset", None)
        options["offset"] = log_exposure + (0 if offset is None else offset)
        options |= {"exog": model.exog, "exposure": 1.0}
        if hasattr(model, "exog_infl"):
            options["exog_infl"] = model.exog_infl
    return model.predict(np.asarray(result.params), **options)
