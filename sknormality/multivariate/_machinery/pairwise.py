"""The base of the tests that sum over all pairs of rows."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from sknormality._support.typing import FloatArray
from sknormality.multivariate._machinery.base import BaseMultivariateTest
from sknormality.multivariate._machinery.pairs import pair_cost, squared_distances

_LARGEST_LOG = 709.0


class PairwiseTest(BaseMultivariateTest):
    """A test that takes quadratic time. Its formula is `_pivot` and `_from_pivot`."""

    max_samples = 10_000

    #: The kernel's time, in passes over a tile.
    _passes: ClassVar[float] = 10

    def compute_statistic(self, y: FloatArray) -> FloatArray:
        return self._from_pivot(self._pivot(y), y)

    @abstractmethod
    def _pivot(self, y: FloatArray) -> FloatArray: ...

    def _cost(self, n: int, d: int) -> float:
        return pair_cost(n, d, self._passes)


class GeneratingFunctionTest(PairwiseTest):
    """One whose statistic an outlier can overflow, so that its pivot is asinh of it."""

    @abstractmethod
    def _rate(self) -> float:
        """Return c such that no term grows faster than exp(c max r)."""

    @abstractmethod
    def _scaled(self, y: FloatArray, shift: float) -> FloatArray:
        """Return the statistic times exp(-shift)."""

    def _pivot(self, y: FloatArray) -> FloatArray:
        shifts = self._rate() * squared_distances(y).max(axis=1)
        pivots, is_safe = np.empty(len(y)), shifts < _LARGEST_LOG - 100
        pivots[is_safe] = np.arcsinh(self._scaled(y[is_safe], 0))
        for i in np.flatnonzero(~is_safe):
            pivots[i] = shifts[i] + np.log(2 * self._scaled(y[[i]], shifts[i]).item())
        return pivots

    def _from_pivot(self, pivot: FloatArray, y: FloatArray) -> FloatArray:
        return np.sinh(np.minimum(pivot, _LARGEST_LOG))
