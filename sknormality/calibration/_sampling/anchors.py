"""How nearby sample sizes, or nearby null models, share simulations.

Nulls are simulated on a grid of sizes ("anchors"), and interpolated in between.
"""

import bisect
import math
from collections.abc import Callable

import numpy as np

from sknormality._support.typing import FloatArray
from sknormality.calibration._nulls.calibration import Calibration, Simulated
from sknormality.calibration._nulls.simulated import SimulatedNull

EXACT_UP_TO = 100
_GRID_SIZES = [step * 10**k for k in range(1, 17) for step in (10, 15, 20, 30, 50, 70)]
# In interquartile ranges. A median that moves farther is not safe to interpolate.
_MAX_DRIFT = 1.5


def is_grid_size(n: int) -> bool:
    return n <= EXACT_UP_TO or n in _GRID_SIZES


def interpolate(n: int, simulate_at: Callable[[int], Simulated]) -> Simulated:
    """Return the calibration at `n` from those at the two grid sizes around it.

    The grid sizes depend on `n` alone, so a p-value never depends on other columns.
    """
    if is_grid_size(n):
        return simulate_at(n)
    index = bisect.bisect_left(_GRID_SIZES, n)
    low, high = _GRID_SIZES[index - 1 : index + 1]
    while low < n < high:
        below, above = simulate_at(low), simulate_at(high)
        pairs = list(
            zip(
                (below.null, *below.components),
                (above.null, *above.components),
                strict=True,
            )
        )
        if not any(_drifts(*pair) for pair in pairs):
            fraction = math.log(n / low) / math.log(high / low)
            null, *components = (_blend(*pair, fraction) for pair in pairs)
            return Calibration(null, components)
        middle = (low + high) // 2
        low, high = (low, middle) if n < middle else (middle, high)
    return simulate_at(n)


def blend_draws(below: FloatArray, above: FloatArray, fraction: float) -> FloatArray:
    """Interpolate between simulated components, each of shape (B, n_components).

    Each component's quantiles are interpolated. Their ranks, and so their dependence on
    each other, are those of the nearer simulation.
    """
    order = np.argsort(below if fraction < 0.5 else above, axis=0)
    below, above = np.sort(below, axis=0), np.sort(above, axis=0)
    spreads = [
        (one[3 * len(one) // 4] - one[len(one) // 4]).tolist() for one in (below, above)
    ]
    weights = [_weight(low, high, fraction) for low, high in zip(*spreads, strict=True)]
    blended = np.empty_like(below)
    np.put_along_axis(blended, order, below + weights * (above - below), axis=0)
    return blended


def _quartiles(null: SimulatedNull) -> FloatArray:
    return null.statistics[np.arange(1, 4) * null.n_resamples // 4]


def _drifts(below: SimulatedNull, above: SimulatedNull) -> bool:
    """Tell whether two nulls lie too far apart to be interpolated."""
    a, b = _quartiles(below), _quartiles(above)
    return bool(abs(a[1] - b[1]) > _MAX_DRIFT * (a[2] - a[0] + b[2] - b[0]) / 2)


def _blend(
    below: SimulatedNull, above: SimulatedNull, fraction: float
) -> SimulatedNull:
    """Interpolate quantiles, `fraction` of the way from `below` to `above` in log n."""
    low, high = (float(np.ptp(_quartiles(null))) for null in (below, above))
    weight = _weight(low, high, fraction)
    size, values = above.n_resamples, below.statistics
    if values.size != size:
        values = np.quantile(
            values, np.arange(1, size + 1) / (size + 1), method="weibull"
        )
    return SimulatedNull(values + weight * (above.statistics - values), above.tail)


def _weight(spread_below: float, spread_above: float, fraction: float) -> float:
    """Return the upper anchor's weight that interpolates the spread geometrically.

    Between sizes, that is exact for any statistic of the form constant + n^γ T.
    """
    if min(spread_below, spread_above) <= 0 or spread_below == spread_above:
        return fraction
    log_ratio = math.log(spread_above / spread_below)
    return math.expm1(fraction * log_ratio) / math.expm1(log_ratio)
