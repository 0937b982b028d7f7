"""A few order statistics of a huge normal sample, without drawing the sample."""

import numpy as np
from scipy.special import ndtri

from sknormality._numerics.normal import density
from sknormality._support.typing import FloatArray, IntArray


def standardized_order_statistics(
    rng: np.random.Generator, n_rows: int, n: int, ranks: IntArray
) -> FloatArray:
    """Draw (x(i) - mean) / s.d. at increasing `ranks` that start at 1 and end at n.

    The order statistics are exact. The values between two of them are truncated
    normals, whose sum and sum of squares are drawn by the central limit theorem.
    """
    spacings = rng.standard_gamma(np.diff([0, *ranks, n + 1]), (n_rows, len(ranks) + 1))
    spacings /= spacings.sum(axis=1, keepdims=True)
    x = ndtri(np.cumsum(spacings[:, :-1], axis=1))

    pdf, mass, between = density(x), spacings[:, 1:-1], np.diff(ranks) - 1
    m1 = -np.diff(pdf) / mass
    m2 = 1 - np.diff(x * pdf) / mass
    m4 = 3 * m2 - np.diff(x * x * x * pdf) / mass

    def average(known: FloatArray, mean: FloatArray, square: FloatArray) -> FloatArray:
        variance = np.maximum(np.sum(between * (square - mean**2), axis=1), 0)
        noise = np.sqrt(variance) * rng.standard_normal(n_rows)
        return (known.sum(axis=1) + np.sum(between * mean, axis=1) + noise) / n

    mean, mean_square = average(x, m1, m2), average(x * x, m2, m4)
    # At a small n, where this is a poor approximation, the noise could make it
    # negative.
    variance = np.maximum(mean_square - mean**2, np.ptp(x, axis=1) ** 2 / (2 * n))
    return (x - mean[:, None]) / np.sqrt(variance)[:, None]
