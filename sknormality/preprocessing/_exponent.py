"""The best exponent of a power transform, for many columns at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sknormality._support.typing import FloatArray
from sknormality.preprocessing._curves import Power

# Beyond exp(±16), one end of a column would be squeezed into its last digits.
_MAX_LOG_SLOPE = 16.0
_MAX_STEPS, _REFINEMENTS, _GRID = 60, 6, 9
_STENCIL = np.array([-1.0, 0.0, 1.0])[:, None, None]


def exponent_bounds(curve: Power, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the range of exponents that keep all values between `ends` apart."""
    room = _MAX_LOG_SLOPE / np.abs(curve.logs(ends))
    middle = np.array([2.0 * curve.is_mirrored, 0.0])
    low, high = (middle - room).max(axis=1), (middle + room).min(axis=1)
    return low[:, None], high[:, None]


def fit_exponent(
    curve: Power, x: FloatArray, ends: FloatArray, tolerance: float
) -> Power:
    """Maximise the normal likelihood of sorted rows, from the curve's own exponents.

    Its negative log is convex, so Newton's steps are safe within a shrinking bracket.
    `tolerance` is in units of the change that bends a column's far end by a factor e.

    x has shape (k, n), and `ends`, each row's training range, (k, 2).
    """
    logs = curve.logs(x)
    mean_log = logs.mean(axis=1, keepdims=True)
    natural = 1 / np.abs(logs[:, [0, -1]]).max(axis=1, keepdims=True)
    low, high = exponent_bounds(curve, ends)
    exponent = np.clip(curve.exponent, low, high)
    active = np.arange(len(x))
    for _ in range(_MAX_STEPS):
        now, h = exponent[active], 1e-3 * natural[active]
        trials = replace(curve, exponent=now + h * _STENCIL)
        y = trials.from_logs(logs[active])
        y -= y.mean(axis=2, keepdims=True)
        left, centre, right = np.log(np.vecdot(y, y))[..., None] / 2
        slope = (right - left) / (2 * h) - mean_log[active]
        bend = (right - 2 * centre + left) / h**2

        low[active] = np.where(slope < 0, now, low[active])
        high[active] = np.where(slope < 0, high[active], now)
        step = np.clip(-slope / np.abs(bend), -3e3 * h, 3e3 * h)
        is_inside = (now + step >= low[active]) & (now + step <= high[active])
        exponent[active] = np.where(is_inside, now + step, (low + high)[active] / 2)
        is_moving = np.abs(exponent[active] - now) > tolerance * natural[active]
        if not (active := active[is_moving[:, 0]]).size:
            break
    return curve.with_exponent(exponent)


def least_exponent(
    curve: Power,
    x: FloatArray,
    ends: FloatArray,
    loss: Callable[[FloatArray], FloatArray],
) -> FloatArray:
    """Return the exponents that give each row the least loss, by ever finer grids."""
    logs, (low, high) = curve.logs(x), exponent_bounds(curve, ends)
    for _ in range(_REFINEMENTS):
        grid = np.linspace(low, high, _GRID)
        losses = [loss(curve.with_exponent(one).from_logs(logs)) for one in grid]
        best = np.take_along_axis(grid, np.argmin(losses, axis=0)[None, :, None], 0)[0]
        step = grid[1] - grid[0]
        low, high = np.maximum(best - step, low), np.minimum(best + step, high)
    return best
