"""The null distribution of a large-sample law."""

import math
from typing import Any

import numpy as np

from sknormality._support.typing import FloatArray, Tail
from sknormality.calibration._null import NullDistribution, Significance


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
