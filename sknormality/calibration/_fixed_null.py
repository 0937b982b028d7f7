"""The null of a statistic that the design fixes, but for rounding error."""

import numpy as np

from sknormality._support.typing import FloatArray
from sknormality.calibration._null import Significance
from sknormality.calibration._simulated_null import SimulatedNull

_ROUNDING = 1e-11


def is_fixed(values: FloatArray) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * max(1, abs(values[0])))


class FixedNull(SimulatedNull):
    """Every p-value is 1: data with larger rounding errors are no less normal."""

    def _one_sided(self, x: FloatArray, side: int) -> Significance:
        return Significance.of(np.zeros(x.shape), -np.inf)
