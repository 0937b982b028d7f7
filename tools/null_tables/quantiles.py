"""From the simulations at one size to quantiles at fixed normal scores."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri, ndtri_exp

from sknormality._support.typing import FloatArray
from sknormality.calibration._nulls.scales import Scale

_UPPER = np.r_[np.arange(1, 53) / 20, np.arange(27, 51) / 10, np.arange(26, 42) / 5]
#: Fine where levels are set, and out to p = 1e-16.
SCORES = np.r_[-_UPPER[::-1], 0, _UPPER]

_FEWEST_BEYOND = 10  # directly simulated values beyond a quantile


class Observed(NamedTuple):
    """Scaled quantiles at `SCORES` with their standard errors; NaN where unknown."""

    knots: FloatArray
    errors: FloatArray


class Tail(NamedTuple):
    """The mean of some runs of splitting: ln P(score ≥ x) at each x."""

    x: FloatArray
    log_p: FloatArray
    n_runs: int


def observe(
    values: FloatArray, tails: dict[int, Tail], scale: Scale, n: int
) -> Observed:
    """Join directly simulated values and each side's runs of splitting."""
    # Atoms keep the chance of a value at least as large.
    x, below = np.unique(values, return_counts=True)
    below, size = np.cumsum(below) - below + 0.5, values.size
    z = ndtri(below / size)
    mass = ndtr(-np.abs(SCORES))
    variance = np.where(
        mass * size < _FEWEST_BEYOND, np.nan, (1 - mass) / (mass * size)
    )

    for side, (far, log_p, n_runs) in tails.items():
        # Splitting takes over where its errors grow more slowly than a count's.
        count = min(330 * n_runs, 1500)
        score = -ndtri(count / size)
        start = side * np.interp(side * score, z, x)
        log_p = log_p + np.log(count / size) - np.interp(start, far, log_p)
        near, beyond = side * x < start, far > start
        x = np.r_[x[near], side * far[beyond]]
        z = np.r_[z[near], -side * ndtri_exp(log_p[beyond])]
        x, z = np.sort(x), np.sort(z)
        outer = side * SCORES > score
        growth = _split_variance(mass[outer]) - _split_variance(count / size)
        variance[outer] = 1 / count + growth / n_runs

    knots = np.interp(SCORES, z, scale.forward(x, n), left=np.nan, right=np.nan)
    knots[np.isnan(variance)] = np.nan
    known = ~np.isnan(knots)
    ends = np.clip(np.add.outer([-0.4, 0.4], SCORES), *SCORES[known][[0, -1]])
    with np.errstate(invalid="ignore"):
        rise = np.diff(np.interp(ends, SCORES[known], knots[known]), axis=0)
        slope = (rise / np.diff(ends, axis=0))[0]
    return Observed(knots, np.sqrt(variance) * mass / stats.norm.pdf(SCORES) * slope)


def _split_variance(p: FloatArray | float) -> FloatArray:
    """The variance of ln p in one run, as runs at many sizes show it."""
    return -0.0015 * np.log(p) * (1 - np.log(p) / 12)
