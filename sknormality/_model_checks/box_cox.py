"""Choose a transform of a regression's target by Box and Cox's likelihood."""

import math

import numpy as np

from sknormality._numerics.transforms import (
    LOG_LIKELIHOOD_MARGIN,
    TRANSFORMS,
    Function,
    suits_minimum,
    without_zeros,
)
from sknormality._support.typing import FloatArray, IntArray


def box_cox_choices(y: FloatArray, residuals_of: Function) -> IntArray:
    """Choose a transform for each target of a regression by Box and Cox's likelihood.

    y has the shape (targets, n), and `residuals_of` maps such an array to residuals.
    Each choice is an index into `TRANSFORMS`, or -1 unless the data reject y as it is.
    """
    n, minimum = y.shape[1], y.min(axis=1)

    def log_likelihood(targets: FloatArray) -> FloatArray:
        size = np.abs(targets).max(axis=1)
        residuals = residuals_of(targets / size[:, None])
        return -n * np.log(size * np.sqrt(np.vecdot(residuals, residuals)))

    nonzero = without_zeros(y, minimum)
    sum_of_logs = np.log(nonzero).sum(axis=1)

    likelihoods = np.full((len(y), 1 + len(TRANSFORMS)), -np.inf)
    likelihoods[:, 0] = log_likelihood(y)
    for i, is_tried in enumerate(suits_minimum(minimum).T):
        if is_tried.any():
            transform, rows = TRANSFORMS[i], slice(None) if is_tried.all() else is_tried
            if transform.log_slope:
                log_jacobian = transform.log_slope(nonzero[rows]).sum(axis=1)
            else:
                constant = n * math.log(abs(transform.power) or 1)
                log_jacobian = constant + (transform.power - 1) * sum_of_logs[rows]
            likelihood = log_likelihood(transform.function(y[rows]))
            likelihoods[rows, i + 1] = likelihood + log_jacobian
    likelihoods[~np.isfinite(likelihoods)] = -np.inf
    best = likelihoods.max(axis=1, keepdims=True)
    return np.argmax(likelihoods >= best - LOG_LIKELIHOOD_MARGIN, axis=1) - 1
