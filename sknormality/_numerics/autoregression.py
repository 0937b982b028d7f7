"""Fit an autoregression by Burg's method, to a series that may have gaps.

A fit is its partial autocorrelations: any values within (-1, 1) are stationary.
"""

import math

import numpy as np
from scipy.linalg import (
    cho_solve_banded,
    cholesky_banded,
    solve_banded,
    solve_triangular,
)

from sknormality._support.random import Stream, generator
from sknormality._support.typing import FloatArray, IntArray

# The usual bound of 10 log10 n would miss a day of hours and a year of weeks.
MAX_ORDER = 60
# A series that its past predicts this well has nothing left to fit but rounding.
_SMALLEST_ERROR = 1e-8
# Rounds of EM to choose the order, and to fit it; a change in standard errors.
_ORDER_ROUNDS, _FIT_ROUNDS, _SETTLED = 10, 30, 0.1
_MAX_STRETCH = 5


def fit_autoregression(z: FloatArray, times: IntArray) -> FloatArray:
    """Return the fit of least AICc to standardised values, seen at `times`.

    Both arguments have shape (n,). The result is the partial autocorrelations, of shape
    (order,).
    """
    n = z.size
    if times[-1] == n - 1:
        partials = burg(z[None], min(n // 4, MAX_ORDER))
        return partials[: best_order(partials, n)]
    # A correlation is only as well known as the pairs that show it are many.
    n_pairs = max(int(np.sum(np.diff(times) == 1)), n * n // int(times[-1] + 1))
    start = np.zeros(min(n // 4, n_pairs // 2, MAX_ORDER))
    start[:1] = burg(z[None], 1)
    partials = _fit_with_gaps(z, times, start, _ORDER_ROUNDS)
    order = best_order(partials, n_pairs)
    return _fit_with_gaps(z, times, partials[:order], _FIT_ROUNDS)


def time_steps(positions: IntArray) -> IntArray:
    """Turn increasing row positions into times from 0, both of shape (n,).

    The unit of time is so long that most of the series is not gaps.
    """
    gaps = np.diff(positions)
    gaps = np.maximum(np.rint(gaps / np.quantile(gaps, 0.25, method="lower")), 1)
    while gaps.sum() > _MAX_STRETCH * gaps.size:
        gaps = np.minimum(gaps, gaps.max() * 3 // 4)
    return np.append(0, np.cumsum(gaps)).astype(int)


def prediction_filters(partials: FloatArray) -> FloatArray:
    """Return the lower triangle that turns p + 1 neighbours into independent normals.

    Row k is the error of the best prediction from k values, by Levinson's recursion.
    """
    size = partials.size + 1
    filters = np.eye(size)
    for k, partial in enumerate(partials, start=1):
        shorter = filters[k - 1, :k]
        filters[k, 1:k] = shorter[:-1]
        filters[k, :k] -= partial * shorter[::-1]
    return filters / np.sqrt(np.cumprod(np.append(1, 1 - partials**2)))[:, None]


def fitted_innovations(z: FloatArray, order: int) -> FloatArray:
    """Fit each standardised row by Burg's method, and return its scaled errors.

    Both z and the result have shape (n_series, n).
    """
    errors, forward, backward = np.empty_like(z), z, z
    for k in range(order):
        errors[:, k] = forward[:, 0]
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = np.vecdot(forward, forward) + np.vecdot(backward, backward)
        partial = (2 * np.vecdot(forward, backward) / energy)[:, None]
        gain = 1 / np.sqrt(np.maximum(1 - partial**2, 1e-15))
        forward, backward = (
            gain * (forward - partial * backward),
            gain * (backward - partial * forward),
        )
    errors[:, order:] = forward
    return errors


def autocorrelations(partials: FloatArray, count: int) -> FloatArray:
    """Return an autoregression's correlations at the lags 0 to count - 1."""
    from scipy.signal import lfilter, lfiltic  # which would slow every import

    p, filters = partials.size, prediction_filters(partials)
    first = solve_triangular(filters, np.eye(p + 1)[0], lower=True)
    a = filters[p, ::-1] / filters[p, p]
    state = lfiltic([1.0], a, first[::-1])
    later = lfilter([1.0], a, np.zeros(max(count - p - 1, 1)), zi=state)[0]
    return np.r_[first, later][:count]


def variance_inflation(partials: FloatArray) -> float:
    """Return the variance of a long series' mean, over that for independent values."""
    return float(np.prod((1 + partials) / (1 - partials)))


def burg(
    segments: FloatArray, max_order: int, ages: IntArray | None = None
) -> FloatArray:
    """Return the partial autocorrelations, (max_order,), that all rows share.

    `segments` has shape (n_segments, length). A row may hold several series end to end.
    Then `ages`, of shape (length,), has each value's time within its series.
    """
    forward = backward = segments
    partials, error = np.zeros(max_order), 1.0
    for k in range(max_order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        if ages is not None:
            forward, backward = (x * (ages[k + 1 :] > k) for x in (forward, backward))
        energy = _dot(forward, forward) + _dot(backward, backward) or 1.0
        bound = math.sqrt(1 - _SMALLEST_ERROR / error)
        partial = min(max(2 * _dot(forward, backward) / energy, -bound), bound)
        partials[k], error = partial, error * (1 - partial**2)
        if error < 2 * _SMALLEST_ERROR:
            break
        forward, backward = forward - partial * backward, backward - partial * forward
    return partials


def _dot(a: FloatArray, b: FloatArray) -> float:
    return float(np.einsum("ij,ij", a, b))


def best_order(partials: FloatArray, n: int, pairs: FloatArray | None = None) -> int:
    """Return the order of least AICc. `pairs` counts those behind each partial."""
    order = np.arange(partials.size + 1)
    gains = np.log1p(-(partials**2)) * (1 if pairs is None else pairs / n)
    fit = n * np.append(0, np.cumsum(gains))
    return int(np.argmin(fit + 2 * n * (order + 1) / np.maximum(n - order - 2, 1)))


def _fit_with_gaps(
    z: FloatArray, times: IntArray, partials: FloatArray, rounds: int
) -> FloatArray:
    """Fill the gaps from the fit and fit again, in turn: the EM algorithm."""
    for _ in range(rounds if partials.size else 0):
        last, partials = partials, burg(_filled(z, times, partials), partials.size)
        change = np.abs(np.arctanh(partials) - np.arctanh(last)).max()
        if change * np.sqrt(z.size) < _SETTLED:
            break
    return partials


def _filled(z: FloatArray, times: IntArray, partials: FloatArray) -> FloatArray:
    """Return the series with its gaps' expected values, and a draw of their errors."""
    p = partials.size
    a = prediction_filters(partials)[-1]
    precision = np.correlate(a, a, "full")
    # With p unknown values at each end, every value has the same precision weights.
    series = np.zeros((2, times[-1] + 1 + 2 * p))
    series[0, times + p] = z
    gaps = np.delete(np.arange(series.shape[1]), times + p)
    weights = np.append(precision[p:], 0)
    band = np.zeros((p + 1, gaps.size))
    band[p] = weights[0] * (1 + 1e-12)
    for k in range(1, p + 1):
        band[p - k, k:] = weights[np.minimum(gaps[k:] - gaps[:-k], p + 1)]
    root = cholesky_banded(band, check_finite=False)
    pull = np.convolve(series[0], precision, "same")[gaps]
    series[0, gaps] = -cho_solve_banded((root, False), pull, check_finite=False)
    noise = generator(0, Stream.GAPS).standard_normal(gaps.size)
    series[1, gaps] = solve_banded((0, p), root, noise, check_finite=False)
    return series[:, p:-p]
