"""Null distributions: from a statistic to its p-value, and back."""

import copy
import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sknormality._typing import BoolArray, FloatArray, Tail
from sknormality._validation import check_option, check_probability
from sknormality.calibration._tail import FittedTail, fit_tail, n_beyond

# A side is the sign that makes its extreme values large.
_SIDES = {"upper": (1,), "lower": (-1,), "both": (1, -1)}


class Significance(NamedTuple):
    pvalue: FloatArray
    log_pvalue: FloatArray
    extrapolated: BoolArray


class NullDistribution(ABC):
    """The distribution of a test's statistic on normal samples of one size.

    A test's ``null_distribution(n)`` returns one.

    Parameters
    ----------
    tail : {"upper", "lower", "both"}
        Which values of the statistic speak against normality.

    Examples
    --------
    >>> from sknormality import ZeroBiasTest
    >>> null = ZeroBiasTest().null_distribution(50)
    >>> print(f"{null.pvalue(null.critical_value(0.05)):.2f}")
    0.05
    """

    def __init__(self, tail: Tail) -> None:
        check_option("tail", tail, _SIDES)
        self.tail = tail

    def pvalue(self, statistic: ArrayLike) -> Any:
        """Return the p-value of each statistic.

        Parameters
        ----------
        statistic : float or array-like
            Values of the test's statistic. NaN gives NaN.

        Returns
        -------
        float or ndarray
            For a two-sided test, twice the smaller tail.
        """
        return self._evaluate(statistic).pvalue[()]

    def log_pvalue(self, statistic: ArrayLike) -> Any:
        """Return the natural log of the p-value, finite where that underflows.

        Parameters
        ----------
        statistic : float or array-like
            Values of the test's statistic.

        Returns
        -------
        float or ndarray
        """
        return self._evaluate(statistic).log_pvalue[()]

    def quantile(self, q: ArrayLike) -> Any:
        """Return the values that the statistic stays under with probability `q`.

        Parameters
        ----------
        q : float or array-like
            Probabilities from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        levels = np.asarray(q, dtype=float)
        if not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError(f"q must be from 0 to 1; got {q!r}.")
        flat = levels.ravel()
        upper = flat > 0.5
        values = np.empty(flat.size)
        values[upper] = self._cut_off(1 - flat[upper], 1)
        values[~upper] = self._cut_off(flat[~upper], -1)
        return values.reshape(levels.shape)[()]

    def critical_value(self, alpha: float = 0.05) -> Any:
        """Return the value beyond which the test rejects.

        Parameters
        ----------
        alpha : float, default=0.05
            The significance level.

        Returns
        -------
        float or tuple of float
            For a two-sided test, the pair ``(lower, upper)``.
        """
        check_probability("alpha", alpha)
        sides = _SIDES[self.tail]
        mass = np.array([alpha / len(sides)])
        values = tuple(float(self._cut_off(mass, side)[0]) for side in sides[::-1])
        return values if len(values) == 2 else values[0]

    def _evaluate(self, statistic: ArrayLike) -> Significance:
        x = np.asarray(statistic, dtype=float)
        order = np.argsort(x.ravel())  # binary searches in order are far faster
        finite = np.nan_to_num(x.ravel()[order])
        first, *others = (self._one_sided(finite, side) for side in _SIDES[self.tail])
        pvalue, log_pvalue, extrapolated = first
        for second in others:
            pvalue = np.minimum(2 * np.minimum(pvalue, second.pvalue), 1)
            log_pvalue = np.minimum(log_pvalue, second.log_pvalue)
            log_pvalue = np.minimum(log_pvalue + math.log(2), 0)
            extrapolated = extrapolated | second.extrapolated
        known, place = ~np.isnan(x), np.empty(x.shape, dtype=int)
        place.ravel()[order] = np.arange(x.size)
        return Significance(
            np.where(known, pvalue[place], np.nan),
            np.where(known, log_pvalue[place], np.nan),
            known & extrapolated[place],
        )

    @abstractmethod
    def _one_sided(self, x: FloatArray, side: int) -> Significance:
        """Return the chance of a value at least as far to `side` as x."""

    @abstractmethod
    def _cut_off(self, mass: FloatArray, side: int) -> FloatArray:
        """Return the value that has `mass` beyond it on `side`."""


class SimulatedNull(NullDistribution):
    """A null distribution given by B simulated statistics.

    The p-value is (1 + b) / (1 + B), with b the simulated values at least as
    extreme. Beyond the last ten or fewer, it comes from a fitted tail.

    Parameters
    ----------
    statistics : array-like of shape (B,)
        The simulated values.
    tail : {"upper", "lower", "both"}, default="upper"
        Which values speak against normality.

    Attributes
    ----------
    statistics : ndarray of shape (B,)
        The simulated values, sorted and read-only.

    Examples
    --------
    >>> from sknormality.calibration import SimulatedNull
    >>> print(SimulatedNull(range(99)).pvalue(94.5))
    0.05
    """

    def __init__(self, statistics: ArrayLike, tail: Tail = "upper") -> None:
        super().__init__(tail)
        self.statistics = np.sort(np.asarray(statistics, dtype=float))
        self.statistics.flags.writeable = False
        self._observed_count = 1
        self._tails: dict[int, FittedTail] = {}

    def __repr__(self) -> str:
        return f"SimulatedNull(n_resamples={self.n_resamples}, tail={self.tail!r})"

    @property
    def n_resamples(self) -> int:
        """The number of simulated values, B."""
        return self.statistics.size

    def _for_own_values(self) -> "SimulatedNull":
        """Return a view that judges a simulated value without counting it twice."""
        view = copy.copy(self)
        view._observed_count = 0
        return view

    def _fitted_tail(self, side: int) -> FittedTail:
        if side not in self._tails:
            self._tails[side] = fit_tail(side * self.statistics[::side])
        return self._tails[side]

    def _one_sided(self, x: FloatArray, side: int) -> Significance:
        size, beyond = self.n_resamples, n_beyond(self.n_resamples)
        if side == 1:
            count = size - np.searchsorted(self.statistics, x, side="left")
        else:
            count = np.searchsorted(self.statistics, x, side="right")
        pvalue = (self._observed_count + np.maximum(count, beyond)) / (1 + size)
        log_pvalue = np.log(pvalue)
        if (extrapolated := count < beyond).any():
            log_ratio = self._fitted_tail(side).log_ratio(side * x[extrapolated])
            log_pvalue[extrapolated] += log_ratio
            pvalue[extrapolated] *= np.exp(log_ratio)
        return Significance(pvalue, log_pvalue, extrapolated)

    def _cut_off(self, mass: FloatArray, side: int) -> FloatArray:
        size = self.n_resamples
        rank = np.round(mass * (size + 1), 6)  # 0.05 * 10,000 is 500, to the last bit
        values = np.interp(rank, np.arange(1, size + 1), self.statistics[::-side])
        far = (mass > 0) & (rank < n_beyond(size) + 1)
        if side in _SIDES[self.tail] and far.any():
            log_ratio = np.log(mass[far] * (size + 1) / (n_beyond(size) + 1))
            values[far] = side * self._fitted_tail(side).invert(log_ratio)
        return values


class LimitNull(NullDistribution):
    """A null distribution given by a statistic's large-sample law.

    Parameters
    ----------
    law : frozen SciPy distribution
        Or any object with ``logsf``, ``logcdf``, ``isf`` and ``ppf``.
    tail : {"upper", "lower", "both"}, default="upper"
        Which values speak against normality.

    Examples
    --------
    >>> from scipy.stats import norm
    >>> from sknormality.calibration import LimitNull
    >>> print(f"{LimitNull(norm(), tail='both').pvalue(1.96):.3f}")
    0.050
    """

    # SciPy's log tails are reliable down to here; some underflow soon after.
    _SMALLEST_P = 1e-250

    def __init__(self, law: Any, tail: Tail = "upper") -> None:
        super().__init__(tail)
        self.law = law

    def __repr__(self) -> str:
        return f"LimitNull(tail={self.tail!r})"

    def _one_sided(self, x: FloatArray, side: int) -> Significance:
        with np.errstate(over="ignore", divide="ignore"):
            log_pvalue = self.law.logsf(x) if side == 1 else self.law.logcdf(x)
        if (extrapolated := log_pvalue < math.log(self._SMALLEST_P)).any():
            log_pvalue[extrapolated] = self._continue(x[extrapolated], side)
        return Significance(np.exp(log_pvalue), log_pvalue, extrapolated)

    def _continue(self, x: FloatArray, side: int) -> FloatArray:
        """Extend the log tail as a straight line from the smallest reliable p."""
        masses = np.array([math.sqrt(self._SMALLEST_P), self._SMALLEST_P])
        inner, outer = self._cut_off(masses, side)
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            excess = np.fmin(np.abs((x - outer) / (outer - inner)), 1e290)
        return math.log(self._SMALLEST_P) * (1 + excess / 2)

    def _cut_off(self, mass: FloatArray, side: int) -> FloatArray:
        return self.law.isf(mass) if side == 1 else self.law.ppf(mass)
