"""Tests that regress the order statistics on normal scores."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from sknormality._base import BaseNormalityTest
from sknormality._cache import cached_array
from sknormality._normal import blom_scores, squared_correlation
from sknormality._typing import FloatArray

# Royston's corrections to the two outermost coefficients, as polynomials in 1/√n.
_ROYSTON = (
    (0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
    (0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)


class ShapiroWilkTest(BaseNormalityTest):
    """Shapiro-Wilk test; small values of W reject.

    W is the squared correlation of the sorted sample with Royston's coefficients.
    Its p-value is simulated, so it holds above 5,000 values, where Royston's
    formula does not.

    See Also
    --------
    BaseNormalityTest : The common parameters and the fitted attributes.

    Examples
    --------
    >>> import numpy as np
    >>> from sknormality import ShapiroWilkTest
    >>> X = np.exp(2 * np.random.default_rng(0).normal(size=(30, 1)))
    >>> ShapiroWilkTest().fit(X).statistics_.round(4)
    array([0.6245])
    """

    tail = "lower"

    def compute_statistic(self, z: FloatArray) -> FloatArray:
        return squared_correlation(z, _royston_coefficients(z.shape[1]))


@cached_array
def _royston_coefficients(n: int) -> FloatArray:
    a = blom_scores(n) / np.sqrt(np.sum(blom_scores(n) ** 2))
    if n == 3:
        return a
    k = 2 if n > 5 else 1
    outer = np.array([a[-1 - j] + polyval(n**-0.5, _ROYSTON[j]) for j in range(k)])
    a *= math.sqrt((1 - 2 * outer @ outer) / (1 - 2 * a[:k] @ a[:k]))
    a[:k], a[-k:] = -outer, outer[::-1]
    return a
