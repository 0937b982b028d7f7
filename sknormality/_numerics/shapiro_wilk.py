"""The Shapiro-Wilk statistic, with Royston's coefficients."""

import math
from functools import reduce

import numpy as np

from sknormality._numerics.normal import blom_scores, squared_correlation
from sknormality._support.cache import cached_array
from sknormality._support.typing import FloatArray

# Royston's corrections to the two outermost coefficients, as polynomials in 1/√n.
_ROYSTON = (
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)


def shapiro_wilk(z: FloatArray) -> FloatArray:
    """Return W, (...,), of sorted and standardised samples of shape (..., n)."""
    return squared_correlation(z, _royston_coefficients(z.shape[-1]))


@cached_array
def _royston_coefficients(n: int) -> FloatArray:
    b = blom_scores(n)
    a = b / math.sqrt(np.add.reduce(b * b))
    if n == 3:
        return a
    k = 2 if n > 5 else 1
    outer = np.array([a.item(-1 - j) + _horner(_ROYSTON[j], n**-0.5) for j in range(k)])
    a *= math.sqrt((1 - 2 * outer.dot(outer)) / (1 - 2 * a[:k].dot(a[:k])))
    a[:k], a[-k:] = -outer, outer[::-1]
    return a


def _horner(coefficients: tuple[float, ...], x: float) -> float:
    """As `polyval`, whose overhead would be a fifth of a whole test."""
    return reduce(lambda total, c: c + total * x, reversed(coefficients))
