"""The BHEP statistic at fixed frequencies, which takes linear time.

    T = n mean_t [mean_j (cos t·Y_j + sin t·Y_j) - g(t)]²,   t ~ N(0, β²I)

It tends to BHEP as the frequencies grow in number. For any number it is a function of
Y, so its simulated null is exact.
"""

import math

import numpy as np

from sknormality._numerics.standardize import batches
from sknormality._support.cache import cached_array
from sknormality._support.random import Stream, generator
from sknormality._support.typing import FloatArray
from sknormality.multivariate._machinery.pairs import squared_distances


def bhep_at_frequencies(y: FloatArray, beta: float, m: int) -> FloatArray:
    """Return T at m frequencies, for whitened samples y of shape (batch, n, d)."""
    _, n, d = y.shape
    t = _frequencies(beta, m, d)
    sums = np.zeros((len(y), m))
    for total, sample, turned in zip(sums, y, t @ _sample_axes(y).mT, strict=True):
        # cos x + sin x is √2 sin(x + π/4). Single precision is five times faster, and
        # its errors cancel in the sums.
        single = turned.T.astype(np.float32)
        for rows in batches(n, m, 2**16):
            phases = sample[rows].astype(np.float32) @ single
            phases += math.pi / 4
            total += np.sin(phases, out=phases).sum(axis=0)
    return n * np.mean((math.sqrt(2) * sums / n - _g(t)) ** 2, axis=1)


def draw_from_limit(
    beta: float, m: int, d: int, rng: np.random.Generator, n_rows: int, n: int
) -> FloatArray:
    """Draw from T's asymptotic null, a weighted sum of χ²₁, as (n_rows, 1)."""
    return rng.standard_normal((n_rows, m)) ** 2 @ _weights(beta, m, d)[:, None]


def _sample_axes(y: FloatArray) -> FloatArray:
    """Return axes that turn with the sample, so that T is affine invariant.

    They point to d rows that are picked by their distance, and so say next to nothing
    of the other rows' directions.
    """
    _, n, d = y.shape
    picked = np.argsort(squared_distances(y))[:, np.arange(1, d + 1) * n // (d + 1)]
    axes, triangle = np.linalg.qr(np.take_along_axis(y, picked[..., None], axis=1).mT)
    return axes * np.copysign(1, np.linalg.diagonal(triangle))[:, None]


def _g(t: FloatArray) -> FloatArray:
    """Return the standard normal characteristic function at t, of shape (m, d)."""
    return np.exp(-squared_distances(t) / 2)


@cached_array
def _frequencies(beta: float, m: int, d: int) -> FloatArray:
    return beta * generator(0, Stream.FREQUENCIES, d).standard_normal((m, d))


@cached_array
def _weights(beta: float, m: int, d: int) -> FloatArray:
    """Return the m weights of the χ²₁ terms in T's asymptotic null."""
    t = _frequencies(beta, m, d)
    product, r, g = t @ t.T, squared_distances(t), _g(t)
    covariance = np.exp(product - np.add.outer(r, r) / 2)
    covariance -= (1 + product + product**2 / 2) * np.outer(g, g)
    return np.linalg.eigvalsh(covariance) / m
