"""The likelihood of Neyman's exponential families, by which an order is chosen."""

import numpy as np

from sknormality._numerics.standardize import dot
from sknormality._support.typing import FloatArray

_MAX_STEPS, _MAX_BACKTRACKS, _SETTLED = 50, 30, 1e-11


def log_likelihoods(
    v: FloatArray, L: FloatArray, weights: FloatArray, highest: np.ndarray
) -> FloatArray:
    """Return sup θ·v - ln ∫ exp(θ·L) for each row of v, on its first 1, 2, ... terms.

    L has a row for each term, at the nodes of a quadrature with these `weights`. Orders
    above a row's `highest` get -inf.
    """
    theta, maxima = np.zeros_like(v), np.full(v.shape, -np.inf)
    for k in range(1, min(v.shape[1], highest.max()) + 1):
        rows = np.flatnonzero(highest >= k)
        theta[rows, :k], maxima[rows, k - 1] = _climb(
            theta[rows, :k], v[rows, :k], L[:k], weights
        )
    return maxima


def _climb(
    theta: FloatArray, v: FloatArray, L: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Newton's method, in which each step is halved until it gains."""

    def evaluate(theta: FloatArray, v: FloatArray) -> tuple[FloatArray, FloatArray]:
        exponents = (theta[:, None] @ L)[:, 0]
        top = exponents.max(axis=1)
        masses = np.exp(exponents - top[:, None]) * weights
        total = masses.sum(axis=1)
        return dot(theta, v) - top - np.log(total), masses / total[:, None]

    (value, masses), rows = evaluate(theta, v), np.arange(len(v))
    for _ in range(_MAX_STEPS):
        means = dot(masses[rows, None], L)
        covariance = (L * masses[rows, None]) @ L.T - means[..., None] * means[:, None]
        covariance += 1e-13 * np.eye(len(L))  # it is singular in a tight cluster
        gradient = v[rows] - means
        step = np.linalg.solve(covariance, gradient[..., None])[..., 0]
        is_moving = dot(step, gradient) > _SETTLED
        rows = trying = rows[is_moving]
        step = step[is_moving]
        for _ in range(_MAX_BACKTRACKS):
            if not trying.size:
                break
            trial, trial_masses = evaluate(theta[trying] + step, v[trying])
            gains = trial > value[trying]
            moved = trying[gains]
            theta[moved] += step[gains]
            value[moved], masses[moved] = trial[gains], trial_masses[gains]
            trying, step = trying[~gains], step[~gains] / 2
        if not (rows := np.setdiff1d(rows, trying, assume_unique=True)).size:
            break
    return theta, value
