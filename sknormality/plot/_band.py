"""A simultaneous band for the Q-Q plot, as the acceptance region of a test."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import expit, log_ndtr, ndtri

from sknormality._base.test import BaseNormalityTest, spec_of
from sknormality._numerics.censoring import CensoredCounts
from sknormality._numerics.normal import density, log_cdf_and_sf
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.calibration._engine import calibrate
from sknormality.calibration._models.censored import CensoredNormals
from sknormality.calibration._models.order_statistics import (
    standardized_order_statistics,
)
from sknormality.calibration._statistic import LimitSampler, Statistic

MAX_POINTS = 1000


def plotted_ranks(n: int) -> IntArray:
    """Return all ranks, or for a large n fewer, spread to keep every extreme rank."""
    if n <= MAX_POINTS:
        return np.arange(1, n + 1)
    positions = expit(np.linspace(-np.log(n), np.log(n), MAX_POINTS))
    return np.unique(np.rint(positions * (n + 1)).astype(int))


def plotting_positions(n: int) -> FloatArray:
    """Return the medians, nearly, of the uniform order statistics at those ranks."""
    return (plotted_ranks(n) - 1 / 3) / (n + 1 / 3)


def farthest_accepted(
    centres: FloatArray, accepts: Callable[[FloatArray], BoolArray]
) -> FloatArray:
    """Bisect for the lowest and the highest accepted value about each centre.

    `centres` has shape (n_points,). `accepts` takes and returns arrays of shape (2,
    n_points), which is the shape of the result.
    """
    inside = np.tile(centres, (2, 1))
    outside = inside + np.array([[-30], [30]])
    for _ in range(45):
        y = (inside + outside) / 2
        accepted = accepts(y)
        inside, outside = np.where(accepted, y, inside), np.where(accepted, outside, y)
    return inside


def binomial_deviance(log_u: FloatArray, log_v: FloatArray, n: int) -> FloatArray:
    """Return the binomial deviance of each uniform order statistic u at its rank.

    The arguments are ln u and ln(1 - u), of shape (..., n_points). Unlike a z-score,
    the deviance allows for the skew of the extreme order statistics.
    """
    p = plotting_positions(n)
    return 2 * n * (p * (np.log(p) - log_u) + (1 - p) * (np.log1p(-p) - log_v))


class BandTest(BaseNormalityTest):
    """The largest deviation of a plotted point, each scaled for its rank."""

    limit_above = MAX_POINTS

    def compute_statistic(self, z: FloatArray) -> FloatArray:
        n = z.shape[1]
        y = z[:, plotted_ranks(n) - 1]
        return _deviations(*log_cdf_and_sf(y * _shrinkage(n)), n).max(axis=1)

    def band(
        self, n: int, confidence_level: float, censored: CensoredCounts | None = None
    ) -> FloatArray:
        """Return the lower and upper standardised bounds, of shape (2, points)."""
        spec = spec_of(self)
        model = CensoredNormals(censored) if censored else spec.independent_model
        null = calibrate(spec.statistic, model, n, spec.settings).null
        critical = null.critical_value(1 - confidence_level)
        return _bounds(n, float(critical)).copy()

    def _statistic(self) -> Statistic:
        return replace(super()._statistic(), limit=_limit)


@lru_cache(maxsize=16)  # the columns of a table mostly have one size
def _bounds(n: int, critical: float) -> FloatArray:
    bounds = farthest_accepted(
        ndtri(plotting_positions(n)),
        lambda y: _deviations(log_ndtr(y), log_ndtr(-y), n) <= critical,
    )
    return bounds / _shrinkage(n)


def _limit(n: int) -> LimitSampler:
    """Return the sampler for large n, which draws only the plotted order statistics."""
    return LimitSampler(_sample_largest_deviation, MAX_POINTS, sizes="each")


def _sample_largest_deviation(
    rng: np.random.Generator, n_rows: int, n: int
) -> FloatArray:
    """Draw the statistic of `n_rows` normal samples, with shape (n_rows, 1)."""
    y = standardized_order_statistics(rng, n_rows, n, plotted_ranks(n))
    return _deviations(*log_cdf_and_sf(y * _shrinkage(n)), n).max(axis=1, keepdims=True)


def _shrinkage(n: int) -> float:
    """The mean of a normal sample's ddof-0 standard deviation, nearly."""
    return 1 - 0.75 / n


def _deviations(log_u: FloatArray, log_v: FloatArray, n: int) -> FloatArray:
    """Return deviances, over the share of their variance that the fit leaves."""
    p = plotting_positions(n)
    m = ndtri(p)
    share = 1 - density(m) ** 2 * (1 + m**2 / 2) / (p * (1 - p))
    return binomial_deviance(log_u, log_v, n) / share
