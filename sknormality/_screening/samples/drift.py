"""Series that have no one law to test: trends and random walks."""

import numpy as np
from scipy.linalg.lapack import dtbtrs

from sknormality._numerics.autoregression import fit_autoregression, variance_inflation
from sknormality._numerics.panel import Layout, fit_panel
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


def find_shared_trend(z: FloatArray, layout: Layout) -> int:
    """Judge a standardised panel. Short series that wander pass for intercepts."""
    t = layout.within(layout.times.astype(float))
    t /= np.linalg.norm(t) or 1
    if (slope := z @ t) ** 2 <= _TREND_SHARE * z.size:
        return STEADY
    rest = z - slope * t
    if np.abs(layout.within(rest)).max() < 1e-6:
        return TRENDS
    fit = fit_panel(rest / rest.std(), layout)
    steps = np.zeros(layout.ages.size)
    steps[layout.seen] = t
    weights = dtbtrs(layout.whitener(fit.partials), steps, "L", "T")[0]
    variance = rest.var() * fit.deviation**2 * (weights @ weights)
    return TRENDS if slope**2 > _TREND_T**2 * variance else STEADY
