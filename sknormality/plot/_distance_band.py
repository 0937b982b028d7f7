"""A simultaneous band for the Q-Q plot of squared Mahalanobis distances."""

from functools import partial

import numpy as np
from scipy.special import expit, logit

from sknormality._support.typing import FloatArray
from sknormality.calibration._engine import calibrate
from sknormality.calibration._models.whitened import WhitenedNormals
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import LimitSampler, Statistic
from sknormality.multivariate._machinery.pairs import squared_distances
from sknormality.multivariate._machinery.stand_out import distance_distribution
from sknormality.plot._band import (
    MAX_POINTS,
    binomial_deviance,
    farthest_accepted,
    plotted_ranks,
    plotting_positions,
)


def distance_band(n: int, d: int, confidence_level: float, seed: int) -> FloatArray:
    """Return the lower and upper bounds of the plotted points, of shape (2, points)."""
    statistic = Statistic(
        name="the distances' band",
        key="distance band",
        compute=_largest_deviance,
        cost=1 + d / 100 + 10 * min(MAX_POINTS / n, 1) / d,
        min_samples=d + 2,
        limit=lambda n: LimitSampler(partial(_draw_limit, d), MAX_POINTS, "each"),
        limit_above=max(MAX_POINTS, 40 * d),
    )
    null = calibrate(statistic, WhitenedNormals(d), n, Settings(seed=seed)).null
    critical = null.critical_value(1 - confidence_level)
    logits = farthest_accepted(
        logit(plotting_positions(n)), lambda x: _deviances(expit(x), n) <= critical
    )
    return distance_distribution(n, d).ppf(expit(logits))


def _largest_deviance(y: FloatArray) -> FloatArray:
    """Return the statistic of each whitened table in y, of shape (batch, n, d)."""
    _, n, d = y.shape
    r = np.sort(squared_distances(y))[:, plotted_ranks(n) - 1]
    return _deviances(distance_distribution(n, d).cdf(r), n).max(axis=1)


def _deviances(u: FloatArray, n: int) -> FloatArray:
    """Return the deviances of uniform order statistics, of shape (..., n_points)."""
    u = u.clip(1e-300, 1 - 1e-16)
    return binomial_deviance(np.log(u), np.log1p(-u), n)


def _draw_limit(d: int, rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
    """Draw independent distances' order statistics, and rescale them to the mean d."""
    ranks, p, distribution = (
        plotted_ranks(n),
        plotting_positions(n),
        distance_distribution(n, d),
    )
    spacings = np.diff(np.r_[0, ranks, n + 1])
    sums = rng.standard_gamma(spacings, (n_rows, spacings.size)).cumsum(axis=1)
    u, r = sums[:, :-1] / sums[:, -1:], distribution.ppf(p)
    density = distribution.pdf(r)
    excess = (u - p) @ (np.gradient(p) / density) / d
    u = expit(logit(u) - excess[:, None] * r * density / (p * (1 - p)))
    return _deviances(u, n).max(axis=1, keepdims=True)
