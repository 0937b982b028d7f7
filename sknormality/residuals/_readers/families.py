"""Generalised linear models of either library, from their means and their family."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import digamma, xlogy

from sknormality._support.typing import FloatArray
from sknormality.residuals._readers.quantile import Masses, quantile_residuals
from sknormality.residuals._reading import (
    CLASSIFIER,
    Reading,
    fits_exactly,
    lawless,
    plain,
)

#: The laws whose variance is a power of the mean.
BY_POWER = {0: "normal", 1: "Poisson", 2: "gamma", 3: "inverse Gaussian"}


class Family(NamedTuple):
    """Each row's variance is `scale` V(mean) / weight. A scale of None is not known."""

    law: str
    scale: float | None = None
    #: The negative binomial's V is mean + alpha mean².
    alpha: Any = 0.0
    #: Tweedie's V is this power of the mean.
    power: float = 1.0


class Means(NamedTuple):
    """A model's fit to one target."""

    name: str
    y: FloatArray
    mu: FloatArray
    weights: FloatArray
    n_fitted: int


def read_family(fit: Means, family: Family, seed: int) -> Reading:
    name, y, mu, weights, _ = fit
    if (
        family.law == "normal"
        or not np.isfinite(y[~np.isnan(y)]).all()
        or np.isnan(y).all()
    ):
        return plain(name, y[:, None], (y - mu)[:, None], weights)
    fit = fit._replace(y=np.where(weights > 0, y, np.nan))
    if family.law in ("gamma", "inverse Gaussian"):
        return _read_amounts(fit, family, seed)
    return _read_counts(fit, family, seed)


def read_quasi(fit: Means, family: Family, kind: str = "a quasi-likelihood") -> Reading:
    """Pearson's residuals need only the variance."""
    name, y, mu, weights, _ = fit
    refuse_binary(fit, family)
    powers = {law: power for power, law in BY_POWER.items()}
    alpha = -1 if family.law == "binomial" else family.alpha
    variance = mu ** powers.get(family.law, family.power) * (1 + alpha * mu)
    return lawless(
        name, kind, y[:, None], ((y - mu) / np.sqrt(variance))[:, None], weights
    )


def refuse_binary(fit: Means, family: Family) -> None:
    if family.law == "binomial" and np.isin(fit.y[fit.weights > 0], [0, 1]).all():
        raise ValueError(CLASSIFIER.format(fit.name))


def _read_counts(fit: Means, family: Family, seed: int) -> Reading:
    name, y, mu, weights, n_fitted = fit
    refuse_binary(fit, family)
    # A rate or a share is a count over its weight. Other weights only count rows.
    sizes = np.ones(y.size) if family.law != "binomial" and _is_whole(y) else weights
    is_counts = _is_whole(y * sizes) and (family.law != "binomial" or _is_whole(sizes))
    if family.law == "Tweedie" or family.scale not in (None, 1) or not is_counts:
        return read_quasi(fit, family)
    if (y < 0).any():
        raise ValueError(f"{name} is a model of counts, but y has negative values.")
    law: Any = stats.poisson(mu * sizes)
    if family.law == "binomial":
        law = stats.binom(np.rint(sizes), mu)
    elif family.law == "negative binomial":
        alpha = np.maximum(family.alpha, 1e-7 / np.maximum(mu, 1))  # 0 is Poisson's
        law = stats.nbinom(sizes / alpha, 1 / (1 + alpha * mu))
    masses = Masses.of_counts(law, np.rint(y * sizes))
    return quantile_residuals(name, family.law, masses, seed, n_fitted)


def _read_amounts(fit: Means, family: Family, seed: int) -> Reading:
    name, y, mu, weights, n_fitted = fit
    if (y <= 0).any() or (mu <= 0).any():
        raise ValueError(
            f"{name} has a {family.law} law, so y and its predictions must be positive."
        )
    if fits_exactly(y[:, None], (y - mu)[:, None]):
        return plain(name, y[:, None], (y - mu)[:, None], weights)
    used = ~np.isnan(y)
    ratios, w = (y / mu)[used], weights[used]
    if family.law == "gamma":
        shapes = weights / (family.scale or _gamma_scale(ratios, w))
        law = stats.gamma(shapes, scale=mu / shapes)
    else:
        shapes = weights / (family.scale or np.mean(w * (ratios - 1) ** 2 / y[used]))
        law = stats.invgauss(mu / shapes, scale=shapes)
    masses = Masses.of_amounts(law, y)
    return quantile_residuals(
        name, family.law, masses, seed, n_fitted if family.scale else None
    )


def _gamma_scale(ratios: FloatArray, weights: FloatArray) -> float:
    """Return the likeliest one. Pearson's estimate is noisy where the law is skewed."""
    deviance = np.mean(weights * (ratios - 1) - xlogy(weights, ratios))
    if deviance < 1e-8 * weights.mean():
        return float(np.mean(weights * (ratios - 1) ** 2))

    def score(scale: float) -> float:
        shapes = weights / scale
        return np.mean(weights * (np.log(shapes) - digamma(shapes))) - deviance

    # ln a - ψ(a) lies between 1/(2a) and 1/a.
    return brentq(score, 0.9 * deviance, 2.1 * deviance, xtol=1e-9 * deviance)


def _is_whole(x: FloatArray) -> bool:
    return not (np.abs(x - np.rint(x)) > 1e-6 * np.maximum(x, 1)).any()
