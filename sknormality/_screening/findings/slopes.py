"""Whether the usual confidence intervals of a least-squares fit can be trusted.

They hold for errors of any shape, but not if the errors are larger in just those rows
that decide a slope. docs/methods/regression.md states the rule.
"""

from __future__ import annotations

import numpy as np

from sknormality._input.covariates import Covariates
from sknormality._numerics.least_squares import Projection
from sknormality._screening.records import SAFE, UNKNOWN, UNSAFE
from sknormality._support.typing import FloatArray, IntArray

# A factor with more levels, or more values in its dummies, counts as fixed effects,
# whose own intervals are not looked at.
_MAX_LEVELS, _MAX_DUMMY_VALUES = 100, 2 * 10**7
_COLLINEAR = 1e-9

_MIN_DF, _MIN_DF_FOR_SAFE = 10, 25
# These were fitted on real regressions, and tools/constants/regressions.py checks them.
# A slope is safe if its variance ratio, plus so many standard errors, is under a bound.
_SAFE_STANDARD_ERRORS, _SAFE_RATIO = 1.7, 1.31
# Its score adds to the log of that ratio the log of a steadier one, and a term for
# heavy tails that counts in small samples, down to this size.
_STEADY_WEIGHT, _TAIL_WEIGHT, _SMALLEST_SIZE = 6.5, 42, 30
# It is unsafe over a score of this plus its noise, which counts more with more slopes.
_UNSAFE_SCORE, _NOISE_WEIGHT, _NOISE_WEIGHT_BY_SLOPES = 0.37, 12, 3


def slope_contrasts(covariates: Covariates) -> FloatArray:
    """Return the rows of (X'X)⁻¹X' that give the slopes, as (slopes, rows), rescaled.

    All the rows of `covariates` are usable. A factor's slopes compare each level with
    its first one.
    """
    n, root_weights = covariates.weights.size, np.sqrt(covariates.weights)
    terms, fixed = [covariates.numbers], []
    for codes in covariates.factors:
        levels = np.unique(codes)[1:]
        if levels.size < _MAX_LEVELS and levels.size * n <= _MAX_DUMMY_VALUES:
            terms.append(codes[:, None] == levels)
            codes = np.zeros(n, dtype=int)  # what is left of it is the intercept
        fixed.append(codes)
    X = np.hstack(terms).T
    if fixed:
        X = X - X[:, [n // 2]]  # exact under a large offset
    X = X / np.maximum(np.abs(X).max(axis=1, keepdims=True), 1e-300) * root_weights
    lengths = np.linalg.norm(X, axis=1)
    if fixed and len(X):
        X = Projection.off(np.empty((n, 0)), fixed, root_weights).residuals(X)
    left = np.linalg.norm(X, axis=1)
    is_slope = left > _COLLINEAR * lengths
    X = X[is_slope] / left[is_slope, None]
    contrasts = np.linalg.pinv(X @ X.T, rtol=1e-13, hermitian=True) @ X
    return contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)


def check_slopes(
    residuals: FloatArray, projection: Projection, contrasts: FloatArray
) -> tuple[FloatArray, IntArray]:
    """Return each column's largest ratio of standard errors, and its verdict's code.

    `residuals` has the shape (columns, rows), and `contrasts` is from
    `slope_contrasts`.
    """
    (m, n), df = contrasts.shape, projection.residual_df
    residuals = residuals / np.abs(residuals).max(axis=1, keepdims=True)
    weights, errors = contrasts**2, residuals / projection.units

    def by_slope(values: FloatArray, weights: FloatArray) -> FloatArray:
        """Return weighted means over the rows, as (columns, slopes)."""
        return np.vecdot(values[:, None], weights)

    hc3 = by_slope((errors / projection.units) ** 2, weights)
    se_ratio = np.sqrt(hc3.max(axis=1) * df / np.vecdot(residuals, residuals))

    # The ratio of each slope's robust variance to its usual one.
    squares = errors**2 / np.mean(errors**2, axis=1, keepdims=True)
    ratios, variance = by_slope(squares, weights), squares.var(axis=1, keepdims=True)
    standard_errors = np.sqrt(np.sum((weights - 1 / n) ** 2, axis=1) * variance)
    is_safe = ratios + _SAFE_STANDARD_ERRORS * standard_errors < _SAFE_RATIO

    # The same of absolute values, which single rows sway far less.
    shares = np.abs(contrasts) / np.abs(contrasts).sum(axis=1, keepdims=True)
    steady = by_slope(np.abs(errors), shares) / np.abs(errors).mean(
        axis=1, keepdims=True
    )
    with np.errstate(divide="ignore"):
        tails = np.log(variance / 2) / max(n, _SMALLEST_SIZE)  # 0 for normal errors
        scores = np.log(ratios) + _STEADY_WEIGHT * np.log(steady) + _TAIL_WEIGHT * tails
    noise = np.sqrt(np.sum((shares - 1 / n) ** 2, axis=1))
    noise_weight = _NOISE_WEIGHT + _NOISE_WEIGHT_BY_SLOPES * np.log(m)
    is_unsafe = scores > _UNSAFE_SCORE + noise_weight * noise

    conditions = [
        is_unsafe.any(axis=1) & (df >= _MIN_DF),
        is_safe.all(axis=1) & (df >= _MIN_DF_FOR_SAFE),
    ]
    return se_ratio, np.select(conditions, [UNSAFE, SAFE], UNKNOWN)
