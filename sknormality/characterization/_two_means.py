"""What Szynal and Wołyński's O-tests and R-tests share: a χ² form in two means."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np

from sknormality._base.test import BaseNormalityTest
from sknormality._numerics.normal import ranks
from sknormality._support.cache import cached_array
from sknormality._support.typing import FloatArray
from sknormality._support.validation import check_integer, check_option, check_real

Component = Literal["full", "c1", "c2", "c3", "c4"]
Self = TypeVar("Self", bound="TwoMeansTest")

MAX_ORDER = 100
_MAX_POWER = 50
# Nearer 0, the means' variances are lost to rounding.
_MIN_ABS_POWER = 1e-4
# A far outlier's term stops here, beyond any null and short of overflow.
_MAX_LOG_TERM = 200.0


class Covariance(NamedTuple):
    """[[a, b], [b, c]], with residual = c - b²/a in place of c."""

    a: float
    b: float
    residual: float


class TwoMeansTest(BaseNormalityTest):
    """A test of two centred means v1 and v2, or of one of their four components."""

    r: float
    component: Component

    # The paper's Table 4: parameters by sample size and kind of alternative.
    _recommended: ClassVar[Mapping[tuple[int, str], dict[str, Any]]]

    @classmethod
    def recommended(
        cls: type[Self],
        n: int,
        against: Literal["symmetric", "skew"] = "skew",
        **params: Any,
    ) -> Self:
        """Build the test that Szynal and Wołyński found strongest.

        Parameters
        ----------
        n : int
            The sample size. The paper studies 20 and 50; the nearer is taken.
        against : {"symmetric", "skew"}, default="skew"
            The kind of departure to detect. The paper's skewed distributions nearly all
            lean right, and these tests are not symmetric: negate data that leans left.
        **params
            Other parameters of the test.

        Returns
        -------
        BaseNormalityTest
        """
        check_integer("n", n, 3)
        check_option("against", against, ("symmetric", "skew"))
        return cls(**cls._recommended[20 if n < 35 else 50, against] | params)

    @abstractmethod
    def _means(self, z: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return v1 and v2."""

    @abstractmethod
    def _covariance(self, n: int) -> Covariance:
        """Return the covariance of v1 and v2 under normality."""

    def compute_statistic(self, z: FloatArray) -> FloatArray:
        a, b, residual = self._covariance(z.shape[1])
        if not (a > 0 and residual > 0):
            raise ValueError(
                f"The covariance of {self!r} is lost to rounding error at "
                f"n={z.shape[1]}, so the statistic cannot be computed. Choose r nearer "
                "1, or a smaller order (m or k)."
            )
        v1, v2 = self._means(z)
        c, unexplained = residual + b * (b / a), v2 - b / a * v1
        if self.component == "c3":
            return v2**2 / c
        if self.component == "c4":  # (c v1 - b v2)² / (D c), without its cancellation
            return (v1 - b / residual * unexplained) ** 2 * (residual / c / a)
        c1, c2 = v1**2 / a, unexplained**2 / residual
        return {"c1": c1, "c2": c2, "full": c1 + c2}[self.component]

    def _check_power_and_component(self, lower_bound: float) -> None:
        check_real("r", self.r, above=lower_bound, at_most=_MAX_POWER)
        if abs(self.r) < _MIN_ABS_POWER:
            raise ValueError(
                f"r must be at least {_MIN_ABS_POWER} away from 0, where the statistic "
                f"is undefined; got {self.r!r}."
            )
        check_option("component", self.component, ("full", "c1", "c2", "c3", "c4"))


def power_from_log(log_base: FloatArray, exponent: float) -> FloatArray:
    """Return exp(exponent log_base), kept from overflowing."""
    log_term = log_base * exponent
    return np.exp(np.minimum(log_term, _MAX_LOG_TERM, out=log_term), out=log_term)


@cached_array
def chance_of_maximum(n: int, k: int) -> FloatArray:
    """Return C(i-1, k-1) / C(n, k): how often rank i is the largest of k."""
    chance, i = np.full(n, k / n), ranks(n)
    for j in range(1, k):
        chance *= np.maximum(i - j, 0) / (n - j)
    return chance


def overlap_chances(n: int, k: int) -> dict[int, Fraction]:
    """Return h(j; k), the chance that two k-subsets of n share j ≥ 1 members."""
    return {
        j: Fraction(math.comb(k, j) * math.comb(n - k, k - j), math.comb(n, k))
        for j in range(1, k + 1)
    }


def estimation_effect(z: FloatArray, weighted_slope: FloatArray) -> FloatArray:
    """Return (E g, E Z g / √2): what estimating the mean and scale does to a mean.

    `weighted_slope` is g, the slope of the mean's kernel, times quadrature weights.
    """
    return np.array([weighted_slope.sum(), (z * weighted_slope).sum() / math.sqrt(2)])
