"""One-sided measures of shape that round out the default omnibus test.

Each is strong against one kind of law and blind to the rest, so none is offered as
a test on its own. All ignore the sign of the data and have a cheap null at large n.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from sknormality._base.test import BaseNormalityTest
from sknormality._numerics.dot import dot
from sknormality._numerics.laws import gamma_law
from sknormality._numerics.standardize import skewness_and_kurtosis
from sknormality._support.typing import FloatArray
from sknormality.calibration._models.order_statistics import (
    standardized_order_statistics,
)
from sknormality.calibration._statistic import LimitSampler, Statistic


class HeavyTails(BaseNormalityTest):
    """Minus half of Gini's mean difference: a multiple of D'Agostino's D."""

    def compute_statistic(self, z: FloatArray) -> FloatArray:
        n = z.shape[1]
        return dot(z, np.arange(n - 1.0, -n, -2)) / (n * (n - 1))

    def limit_law(self, n: int) -> Any:
        mean = -(1 + 0.75 / n) / math.sqrt(math.pi)
        variance = (12 * math.sqrt(3) - 27 + 2 * math.pi) / (6 * math.pi * n)
        return gamma_law(mean, variance, skewness=8.58 / math.sqrt(n))


class Bimodality(BaseNormalityTest):
    """Kurtosis less squared skewness, which is least for a law on two points."""

    tail = "lower"

    def compute_statistic(self, z: FloatArray) -> FloatArray:
        g, k = skewness_and_kurtosis(z)
        return k - g**2

    def limit_law(self, n: int) -> Any:
        return gamma_law(3 - 12 / n, 24 / (n + 30), skewness=math.sqrt(216 / (n + 100)))


class _ExtremesTest(BaseNormalityTest):
    """A statistic of the smallest and largest values alone; small values reject."""

    tail = "lower"

    def _statistic(self) -> Statistic:
        return replace(super()._statistic(), limit=self._limit)

    def _limit(self, n: int) -> LimitSampler:
        return LimitSampler(self._sample, row_values=2, sizes="anchors")

    def _sample(self, rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
        extremes = standardized_order_statistics(rng, n_rows, n, np.array([1, n]))
        return self.compute_statistic(extremes)[:, None]


class ShortRange(_ExtremesTest):
    """The range, which is short for a law that is bounded on both sides."""

    def compute_statistic(self, z: FloatArray) -> FloatArray:
        return z[:, -1] - z[:, 0]


class ShortTail(_ExtremesTest):
    """The distance to the nearer extreme, short for a law bounded on either side."""

    def compute_statistic(self, z: FloatArray) -> FloatArray:
        return np.minimum(-z[:, 0], z[:, -1])
