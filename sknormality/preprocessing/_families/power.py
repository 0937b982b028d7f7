"""What Box-Cox and Yeo-Johnson share: above all, how their exponent is fitted."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, TypeVar

import numpy as np

from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.preprocessing._families.base import Curve
from sknormality.preprocessing._operations.arrays import ARRAYS, TINY_EXPONENT
from sknormality.preprocessing._sample import SortedColumns

# Beyond exp(±16), one end of a column would be squeezed into its last digits.
_MAX_LOG_SLOPE = 16.0
_MAX_STEPS, _REFINEMENTS, _GRID = 60, 6, 9
_STENCIL = np.array([-1.0, 0.0, 1.0])[:, None, None]
# The tolerances of an exponent that was asked for, of one that "auto" will round, and
# of one that is only fitted to half of the rows. `fit_exponent` gives their unit.
_EXACT, _TO_BE_ROUNDED, _ROUGH = 1e-5, 0.02, 0.5

# A column that needs a larger exponent lies far from 0, and a shift serves it better.
_MAX_EXPONENT = 4.0
_ROUND_EXPONENTS = (0.0, 0.5, -1.0)  # in order of preference
# A round exponent is as good if it adds no more than this to the effect size, or this
# over n to its square, which the true exponent does on all but 5% of samples.
_ROUND_MARGIN, _ROUND_CHANCE = 0.005, 1.3

#: A curve is well behaved until its slope, against x or ln x, changes by the factor
#: whose logarithm this is. It is followed for at most `MAX_EXTENSION`, in ln x.
LOG_SLOPE_CHANGE, MAX_EXTENSION = math.log(4.0), 30.0
OUTWARDS = np.array([-1.0, 1.0])

Self = TypeVar("Self", bound="Power")


@dataclass(frozen=True, eq=False)
class Power(Curve):
    """A curve (exp(e L) - 1) / e, where L is a logarithm of (x - centre) / unit.

    Above the centre, e is the `exponent` λ. The methods that take no operations are for
    arrays, and let a fit compute L once for all the exponents that it tries.
    """

    centre: FloatArray
    unit: FloatArray
    exponent: FloatArray

    #: By how much e is less than λ below the centre.
    lower_exponent_gap: ClassVar[float]
    #: For how many times the range of its training images it is followed beyond them.
    image_ranges_beyond: ClassVar[float]

    @abstractmethod
    def logs(self, x: FloatArray) -> FloatArray:
        """Return L."""

    @abstractmethod
    def from_logs_to_values(self, logs: FloatArray) -> FloatArray:
        """Invert `logs`."""

    @abstractmethod
    def extension(self, logs: FloatArray, exponents: FloatArray) -> FloatArray:
        """Return how far L may go beyond its two ends, as (k, 2), given e at them."""

    def from_logs(self, logs: FloatArray) -> FloatArray:
        """Return the curve, given L."""
        return ARRAYS.power_from_log(logs, self._on_the_side_of(logs))

    def with_exponent(self: Self, exponent: FloatArray | float) -> Self:
        return replace(self, exponent=np.zeros_like(self.centre) + exponent)

    @property
    def exponents(self) -> FloatArray:
        return self.exponent[:, 0] + 0.0  # which turns -0 into 0

    def domain(self, ends: FloatArray) -> FloatArray:
        logs = self.logs(ends)
        y, e = self.from_logs(logs), self._on_the_side_of(logs) + TINY_EXPONENT
        far = y + OUTWARDS * self.image_ranges_beyond * np.diff(y)
        far = ARRAYS.log_from_power(far, self._on_the_side_of(far))
        room = np.fmin(
            np.minimum(self.extension(logs, e), MAX_EXTENSION), abs(far - logs)
        )
        x = self.from_logs_to_values(logs + OUTWARDS * room)
        logs = self.logs(x)
        is_usable = (np.abs(x) < 1e300) & np.isfinite(self.from_logs(logs)) & (room > 0)
        return np.where(is_usable & np.isfinite(logs), x, ends)

    def fitted_exactly(self: Self, sample: SortedColumns) -> Self:
        best = self.fit_exponent(sample, _EXACT)
        return best.with_exponent(best.exponent.round(6))

    def refit(self: Self, sample: SortedColumns) -> Self:
        """Fit the exponent again, unless it is a round one."""
        exponent = self.exponent.copy()
        if (free := ~np.isin(exponent[:, 0], _ROUND_EXPONENTS)).any():
            refitted = self.take(free).fit_exponent(sample.take(free), _ROUGH)
            exponent[free] = refitted.exponent
        return self.with_exponent(exponent)

    def simplest(
        self: Self, sample: SortedColumns, advised: FloatArray | float = np.nan
    ) -> tuple[IntArray, Self]:
        """Fit the exponent, and round it where that does as well.

        It takes the `advised` exponent, of the shape (k,), or where that is NaN a round
        one. Return the columns whose exponent is mild, and their curves.
        """
        curve = self.fit_exponent(sample, _TO_BE_ROUNDED)
        logs, (k, n) = curve.logs(sample.x), sample.x.shape
        best = sample.effect_sizes(curve.from_logs(logs))
        allowed = np.maximum(best + _ROUND_MARGIN, np.sqrt(best**2 + _ROUND_CHANCE / n))
        low, high = curve.exponent_bounds(sample.ends)
        exponent, is_round = curve.exponent.round(2), np.zeros(k, dtype=bool)
        for value in _ROUND_EXPONENTS:
            tried = np.where(np.isnan(advised), np.full(k, value), advised)[:, None]
            effects = sample.effect_sizes(curve.with_exponent(tried).from_logs(logs))
            is_allowed: BoolArray = ((low <= tried) & (tried <= high))[:, 0]
            takes = (effects <= allowed) & is_allowed & ~is_round
            exponent[takes], is_round = tried[takes], is_round | takes
            if (is_round | ~np.isnan(advised)).all():
                break
        mild = np.flatnonzero(np.abs(exponent[:, 0]) <= _MAX_EXPONENT)
        return mild, curve.with_exponent(exponent).take(mild)

    def exponent_bounds(self, ends: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the range of exponents that keep all values between `ends` apart."""
        logs = self.logs(ends)
        room = _MAX_LOG_SLOPE / np.abs(logs)
        middle = np.where(logs < 0, self.lower_exponent_gap, 0.0)
        low, high = (middle - room).max(axis=1), (middle + room).min(axis=1)
        return low[:, None], high[:, None]

    def fit_exponent(self: Self, sample: SortedColumns, tolerance: float) -> Self:
        """Fit it by maximum likelihood, or by least effect size if there is censoring.

        `tolerance` is in units of the change that bends a column's far end by a factor
        of exp(1).
        """
        exponent = self._maximise_likelihood(sample, tolerance)
        if sample.is_uncensored is not None and not sample.is_uncensored.all():
            rows = np.flatnonzero(~sample.is_uncensored.all(axis=1))
            exponent[rows] = self.take(rows)._minimise_effect(sample.take(rows))  # noqa: SLF001 (of this class)
        return self.with_exponent(exponent)

    def _on_the_side_of(self, signed: FloatArray) -> FloatArray:
        """Return e for each value of L, or of the curve."""
        if not self.lower_exponent_gap:
            return self.exponent
        return np.where(
            signed < 0, self.exponent - self.lower_exponent_gap, self.exponent
        )

    def _maximise_likelihood(
        self, sample: SortedColumns, tolerance: float
    ) -> FloatArray:
        """Start from this curve's exponents, and return the best ones.

        The negative log-likelihood is convex, so Newton's steps are safe within a
        shrinking bracket.
        """
        logs = self.logs(sample.x)
        mean_log = logs.mean(axis=1, keepdims=True)
        # The change of λ that bends the far end by exp(1), which limits each step.
        unit_step = 1 / np.abs(logs[:, [0, -1]]).max(axis=1, keepdims=True)
        low, high = self.exponent_bounds(sample.ends)
        exponent = np.clip(self.exponent, low, high)
        active = np.arange(len(logs))
        for _ in range(_MAX_STEPS):
            now, h = exponent[active], 1e-3 * unit_step[active]
            y = replace(self, exponent=now + h * _STENCIL).from_logs(logs[active])
            y -= y.mean(axis=2, keepdims=True)
            left, centre, right = np.log(np.vecdot(y, y))[..., None] / 2
            slope = (right - left) / (2 * h) - mean_log[active]
            bend = (right - 2 * centre + left) / h**2

            low[active] = np.where(slope < 0, now, low[active])
            high[active] = np.where(slope < 0, high[active], now)
            step = np.clip(-slope / np.abs(bend), -3e3 * h, 3e3 * h)  # 3 unit steps
            is_inside = (now + step >= low[active]) & (now + step <= high[active])
            exponent[active] = np.where(is_inside, now + step, (low + high)[active] / 2)
            is_moving = np.abs(exponent[active] - now) > tolerance * unit_step[active]
            if not (active := active[is_moving[:, 0]]).size:
                break
        return exponent

    def _minimise_effect(self, sample: SortedColumns) -> FloatArray:
        """Return the exponents of the least effect sizes, by ever finer grids."""
        logs, (low, high) = self.logs(sample.x), self.exponent_bounds(sample.ends)
        for _ in range(_REFINEMENTS):
            grid = np.linspace(low, high, _GRID)
            effects = [
                sample.effect_sizes(self.with_exponent(one).from_logs(logs))
                for one in grid
            ]
            least = np.argmin(effects, axis=0)[None, :, None]
            best, step = np.take_along_axis(grid, least, 0)[0], grid[1] - grid[0]
            low, high = np.maximum(best - step, low), np.minimum(best + step, high)
        return best
