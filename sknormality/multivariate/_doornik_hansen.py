"""The Doornik-Hansen test."""

import math

import numpy as np
from scipy import stats

from sknormality._numerics.standardize import skewness_and_kurtosis
from sknormality._support.typing import FloatArray
from sknormality.calibration._statistic import LimitSampler
from sknormality.multivariate._machinery.base import BaseMultivariateTest
from sknormality.multivariate._machinery.limits import sampler_of


class DoornikHansenTest(BaseMultivariateTest):
    """Test by the skewness and kurtosis of each whitened column.

    Both are turned into normal scores, whose squares are summed. The statistic ignores
    the columns' shifts, units, signs and order.

    See Also
    --------
    BaseMultivariateTest : The common parameters and the fitted attributes.

    References
    ----------
    Doornik and Hansen, "An omnibus test for univariate and multivariate normality".

    Examples
    --------
    >>> import numpy as np
    >>> from sknormality.multivariate import DoornikHansenTest
    >>> X = np.random.default_rng(0).exponential(size=(60, 3))
    >>> DoornikHansenTest().fit(X).reject_
    True
    """

    min_samples = 8

    def compute_statistic(self, y: FloatArray) -> FloatArray:
        n, (s, k) = y.shape[1], skewness_and_kurtosis(y.mT)
        p = n**2 + 27 * n - 70

        B = 3 * p * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
        w = math.sqrt(2 * B - 2) - 1
        stretch = math.sqrt((w - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
        z1 = np.arcsinh(s * stretch) / math.sqrt(math.log(w) / 2)

        f = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n**2 + 15 * n - 4))
        A = f * (float((n - 2) * p) + float((n - 7) * (n**2 + 2 * n - 5)) * s**2)
        chi = f * (n**3 + 37 * n**2 + 11 * n - 313) * (k - 1 - s**2)
        z2 = 3 * np.sqrt(A) * (np.cbrt(chi / (2 * A)) - 1 + 1 / (9 * A))
        return np.sum(z1**2 + z2**2, axis=1)

    def _cost(self, n: int, d: int) -> float:
        return 0.1

    def _limit(self, n: int, d: int) -> LimitSampler:
        return sampler_of(stats.chi2(2 * d))
