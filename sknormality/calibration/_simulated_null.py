"""The null distribution of simulated statistics."""

import copy

import numpy as np
from numpy.typing import ArrayLike

from sknormality._support.typing import FloatArray, Tail
from sknormality.calibration._null import SIDES, NullDistribution, Significance
from sknormality.calibration._tail import FittedTail, fit_tail, n_beyond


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
        if side in SIDES[self.tail] and far.any():
            log_ratio = np.log(mass[far] * (size + 1) / (n_beyond(size) + 1))
            values[far] = side * self._fitted_tail(side).invert(log_ratio)
        return values


def for_own_values(null: SimulatedNull) -> SimulatedNull:
    """Return a view that judges a simulated value without counting it twice."""
    view = copy.copy(null)
    view._observed_count = 0  # noqa: SLF001 (not part of the public class)
    return view
