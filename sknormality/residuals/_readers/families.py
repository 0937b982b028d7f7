"""Generalised linear models of either library, from their means and their family."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import digamma, xlogy

from sknormality._model_checks.counts import (
    Coefficients,
    CountModel,
    Counts,
)
from sknormality._model_checks.fit import ModelFit
from sknormality._support.typing import FloatArray, FrozenDistribution
from sknormality.residuals._readers.common import (
    CLASSIFIER,
    fits_exactly,
    read_as_independent,
    read_distribution_free,
)
from sknormality.residuals._readers.quantile import (
    Masses,
    describe_spread,
    quantile_residuals,
)

#: The distributions whose variance is a power of the mean.
BY_POWER: dict[float, str] = {
    0: "normal",
    1: "poisson",
    2: "gamma",
    3: "inverse_gaussian",
}
_NAMES = {
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
    "inverse_gaussian": "inverse Gaussian",
}


class Family(NamedTuple):
    """Each row's variance is `scale` V(mean) / weight. A scale of None is not known."""

    #: A code, such as "poisson" or "negative_binomial".
    distribution: str
    scale: float | None = None
    #: The negative binomial's V is mean + alpha mean².
    alpha: FloatArray | float = 0.0
    #: Tweedie's V is this power of the mean.
    power: float = 1.0
    is_alpha_estimated: bool = False

    @property
    def name(self) -> str:
        """The distribution, as it is shown to users."""
        return _NAMES.get(self.distribution, self.distribution)


class Means(NamedTuple):
    """A model's fit to one target. The arrays have shape (n_rows,).

    `mu` holds the fitted means. `coefficients` is None for a flexible model, such as a
    forest, whose degrees of freedom are not known.
    """

    name: str
    y: FloatArray
    mu: FloatArray
    weights: FloatArray
    coefficients: Coefficients | None


def read_family(means: Means, family: Family, seed: int) -> ModelFit:
    """Read raw residuals for the normal family, and quantile residuals for others."""
    name, y, mu, weights, _ = means
    if (
        family.distribution == "normal"
        or not np.isfinite(y[~np.isnan(y)]).all()
        or np.isnan(y).all()
    ):
        return read_as_independent(name, y[:, None], (y - mu)[:, None], weights)
    means = means._replace(y=np.where(weights > 0, y, np.nan))
    if family.distribution in ("gamma", "inverse_gaussian"):
        return _read_positive_continuous(means, family, seed)
    return _read_counts(means, family, seed)


def read_quasi(
    means: Means, family: Family, kind: str = "fitted by quasi-likelihood"
) -> ModelFit:
    """Read Pearson's residuals, for a model that specifies only the variance."""
    name, y, mu, weights, _ = means
    refuse_binary(means, family)
    powers = {distribution: power for power, distribution in BY_POWER.items()}
    alpha = -1 if family.distribution == "binomial" else family.alpha
    variance = mu ** powers.get(family.distribution, family.power) * (1 + alpha * mu)
    fit = read_distribution_free(
        name, kind, y[:, None], ((y - mu) / np.sqrt(variance))[:, None], weights
    )
    fit = replace(fit, predictions=mu[:, None], cell_widths=None)
    if family.distribution not in ("poisson", "binomial", "negative_binomial"):
        return fit
    return fit.ruling_out(
        dispersion="no_count_distribution", zeros="no_count_distribution"
    )


def refuse_binary(means: Means, family: Family) -> None:
    """Raise if a binomial model has only outcomes of 0 and 1, as a classifier does."""
    if (
        family.distribution == "binomial"
        and np.isin(means.y[means.weights > 0], [0, 1]).all()
    ):
        raise ValueError(CLASSIFIER.format(means.name))


def _read_counts(means: Means, family: Family, seed: int) -> ModelFit:
    """Read quantile residuals of counts, or Pearson's if no count distribution fits."""
    name, y, mu, weights, coefficients = means
    refuse_binary(means, family)
    is_binomial = family.distribution == "binomial"
    sizes = weights if is_binomial or _are_rates(y, weights) else np.ones(y.size)
    is_counts = is_integer(y * sizes) and (not is_binomial or is_integer(sizes))
    if (
        family.distribution == "tweedie"
        or family.scale not in (None, 1)
        or not is_counts
    ):
        return read_quasi(means, family)
    if (y < 0).any():
        raise ValueError(
            f"{name} is a model of counts, but y has negative values. Correct those "
            "rows, or leave them out."
        )
    distribution: FrozenDistribution = stats.poisson(mu * sizes)
    a = np.zeros(y.size)  # a count's variance is mean + a mean²
    if is_binomial:
        distribution, a = stats.binom(np.rint(sizes), mu), -1 / np.rint(sizes)
    elif family.distribution == "negative_binomial":
        alpha = np.maximum(family.alpha, 1e-7 / np.maximum(mu, 1))  # 0 is Poisson's
        distribution = stats.nbinom(sizes / alpha, 1 / (1 + alpha * mu))
        a = alpha / sizes
    y = np.rint(y * sizes)
    masses = Masses.of_counts(distribution, y)
    counts = CountModel(
        Counts.of_quadratic_variance(y, mu * sizes, a, distribution.pmf(0)),
        coefficients,
        has_test_of_zeros=not is_binomial,
        estimated_alpha=a if family.is_alpha_estimated else None,
    )
    fit = quantile_residuals(name, family.name, masses, y, mu, seed)
    if not counts.overfits_grossly:
        return replace(fit, counts=[counts])
    note = (
        "The model overfits these rows: their dispersion is only "
        f"{counts.dispersion.ratio:.2f}, so its quantile residuals cannot be tested. "
        "Pass held-out rows instead."
    )
    return replace(fit, residuals=0 * fit.residuals, notes=(note,))


def _are_rates(y: FloatArray, weights: FloatArray) -> bool:
    """Tell whether y holds counts over their weights. Other weights only count rows.

    Exposures such as 1/12 make every rate whole too. But if those were counts, they
    would not all be multiples of 12.
    """
    if not is_integer(y):
        return True
    counts = y * weights
    keeps_events = (np.rint(counts[y > 0]) > 0).all()
    return bool(keeps_events) and is_integer(counts) and not is_integer(weights)


def _read_positive_continuous(means: Means, family: Family, seed: int) -> ModelFit:
    """Read the quantile residuals of a gamma or an inverse Gaussian model."""
    name, y, mu, weights, coefficients = means
    if (y <= 0).any() or (mu <= 0).any():
        raise ValueError(
            f"{name} assumes the {family.name} distribution, so y and its "
            "predictions must be positive. Leave out the other rows, or choose "
            "another family."
        )
    if fits_exactly(y[:, None], (y - mu)[:, None]):
        return read_as_independent(name, y[:, None], (y - mu)[:, None], weights)
    used = ~np.isnan(y)
    ratios, w = (y / mu)[used], weights[used]
    if family.distribution == "gamma":
        shapes = weights / (family.scale or _gamma_scale(ratios, w))
        distribution = stats.gamma(shapes, scale=mu / shapes)
    else:
        shapes = weights / (family.scale or np.mean(w * (ratios - 1) ** 2 / y[used]))
        distribution = stats.invgauss(mu / shapes, scale=shapes)
    masses = Masses.of_continuous(distribution, y)
    fit = quantile_residuals(name, family.name, masses, y, mu, seed)
    if not (family.scale and coefficients):
        return fit
    note, hint = describe_spread(fit.residuals[:, 0], coefficients.most)
    return fit.with_notes(note).with_hints(hint)


def _gamma_scale(ratios: FloatArray, weights: FloatArray) -> float:
    """Return the maximum likelihood estimate of the dispersion, from y / mean.

    Pearson's estimate is noisy where the distribution is skewed.
    """
    deviance = np.mean(weights * (ratios - 1) - xlogy(weights, ratios))
    if deviance < 1e-8 * weights.mean():
        return float(np.mean(weights * (ratios - 1) ** 2))

    def score(scale: float) -> float:
        shapes = weights / scale
        return np.mean(weights * (np.log(shapes) - digamma(shapes))) - deviance

    # ln a - ψ(a) lies between 1/(2a) and 1/a.
    return brentq(score, 0.9 * deviance, 2.1 * deviance, xtol=1e-9 * deviance)


def is_integer(x: FloatArray) -> bool:
    """Tell whether all values are integers, but for rounding error and NaN."""
    return not (np.abs(x - np.rint(x)) > 1e-6 * np.maximum(x, 1)).any()
