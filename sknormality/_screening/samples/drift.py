"""Series that have no one law to test: trends and random walks."""

import numpy as np

from sknormality._numerics.autoregression import fit_autoregression, variance_inflation
from sknormality._support.typing import FloatArray, IntArray

STEADY, WANDERS, TRENDS = 0, 1, 2

# Of random walks, 97% are worth fewer independent values than this.
_HANDFUL = 8
# A line must explain this share of the variance, with this t-value.
_TREND_SHARE, _TREND_T = 0.1, 5


def find_drift(z: FloatArray, times: IntArray, partials: FloatArray) -> int:
    """Judge a standardised series, given the autoregression that was fitted to it."""
    t = (times - times.mean()) / times.std()
    slope = np.mean(z * t)
    if (left := 1 - slope**2) < 1e-9:
        return TRENDS
    # A long series with gaps is worth more than its values are many.
    length = times[-1] + 1
    if slope**2 > _TREND_SHARE:
        rest = fit_autoregression((z - slope * t) / np.sqrt(left), times)
        worth = min(length / variance_inflation(rest), z.size - 2)
        if worth >= _HANDFUL and worth * slope**2 / left > _TREND_T**2:
            return TRENDS
    worth = length / variance_inflation(partials)
    return WANDERS if worth < min(_HANDFUL, z.size / 4) else STEADY
