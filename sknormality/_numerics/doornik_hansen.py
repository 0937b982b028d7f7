"""Doornik and Hansen's normal scores of a sample's skewness and kurtosis."""

import math

import numpy as np

from sknormality._support.typing import FloatArray


def doornik_hansen(g: FloatArray, k: FloatArray, n: int) -> FloatArray:
    """Return the sum of the two squared scores.

    g is the skewness and k the kurtosis of samples of size n, in any one shape.
    """
    p = n**2 + 27 * n - 70
    B = 3 * p * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w = math.sqrt(2 * B - 2) - 1
    stretch = math.sqrt((w - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    z1 = np.arcsinh(g * stretch) / math.sqrt(math.log(w) / 2)

    f = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    A = f * (float((n - 2) * p) + float((n - 7) * (n**2 + 2 * n - 5)) * g**2)
    # On two-valued samples this is 0, and its cube root would magnify rounding.
    gap = k - 1 - g**2
    chi = f * (n**3 + 37 * n**2 + 11 * n - 313) * np.where(gap > 1e-12 * k, gap, 0)
    z2 = 3 * np.sqrt(A) * (np.cbrt(chi / (2 * A)) - 1 + 1 / (9 * A))
    return z1**2 + z2**2
