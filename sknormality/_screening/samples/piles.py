"""Find the values that a column holds at its limits, and complete the column."""

from typing import NamedTuple

import numpy as np

from sknormality._numerics.censoring import CensoredCounts, complete, fit_censored
from sknormality._numerics.normal import blom_scores
from sknormality._numerics.standardize import standardize
from sknormality._screening.samples import ties
from sknormality._screening.samples.levels import Levels
from sknormality._screening.samples.rounding import find_rounding
from sknormality._support.random import derive_seed
from sknormality._support.typing import BoolArray, FloatArray

#: For each value of `censoring`, whether the lower and the upper end are limits.
SIDES = {
    None: (False, False),
    "left": (True, False),
    "right": (False, True),
    "both": (True, True),
}
TOO_FEW = "too few values inside the limits"
_LARGEST = np.finfo(float).max


def find_limits(x: FloatArray, censoring: str | None) -> FloatArray:
    """Return the ends of a sorted column, or NaN where no values are piled there."""
    is_piled = (x[[0, -1]] == x[[1, -2]]) & SIDES[censoring]
    return np.where(is_piled, x[[0, -1]], np.nan)


def inside_limits(x: FloatArray, censoring: str) -> BoolArray:
    """Tell which values of some sorted columns are not censored."""
    return np.array([~np.isin(one, find_limits(one, censoring)) for one in x])


def count_piles(x: FloatArray, limits: FloatArray) -> CensoredCounts:
    return CensoredCounts(*(int(np.count_nonzero(x == limit)) for limit in limits))


def has_enough(x: FloatArray, piles: CensoredCounts) -> bool:
    """Four inner values will do in a small sample, but not as a rare exception."""
    inner = x[piles.uncensored(x.size)]
    return inner.size >= min(max(4, x.size / 20), 8) and inner[0] < inner[-1]


def continued(x: FloatArray, piles: CensoredCounts) -> FloatArray:
    """Return a sorted column whose Q-Q plot goes on beyond each limit as it arrives.

    That is for describing its shape. The fitted normal law would add a long tail to
    the short side of a skewed column.
    """
    scores, at, found = blom_scores(x.size), piles.uncensored(x.size), x.copy()
    reach = max((at.stop - at.start) // 3, 1)
    ends = (
        (at.start, reach, slice(at.start)),
        (at.stop - 1, -reach, slice(at.stop, None)),
    )
    for end, inwards, beyond in ends:
        other = (
            end + inwards
            if x[end + inwards] != x[end]
            else at.start + at.stop - 1 - end
        )
        slope = (x[other] / 2 - x[end] / 2) / (scores[other] - scores[end])
        found[beyond] = x[end] + slope * (scores[beyond] - scores[end]) * 2
    return found.clip(-_LARGEST, _LARGEST)


class Completed(NamedTuple):
    """A censored column, whose figures are in deviations of its inner values."""

    #: Sorted, with the censored values filled in.
    z: FloatArray
    #: The same, after any jitter.
    spread: FloatArray
    step: float
    mean: float
    deviation: float
    #: Where 0 and 1 lie in the column's own units.
    origin: float
    unit: float

    @classmethod
    def of(
        cls, x: FloatArray, offset: float, piles: CensoredCounts, seed: int | None
    ) -> "Completed":
        """Complete a sorted column. With a `seed`, rounded values are jittered."""
        inner = x[piles.uncensored(x.size)]
        own = standardize(inner[None])
        unit = (inner[-1] / 2 - inner[0] / 2) / np.ptp(own) * 2
        origin = (inner[0] / 2 - own.item(0) * (unit / 2)) * 2
        z = spread = complete(own, piles)[0]
        step, levels = 0.0, Levels.of_one(inner)
        if ties.has_repeats(levels.values.size, inner.size):
            # Within its cell, a value is spread as the fitted law has it.
            scores = standardize(z[None])[0, piles.uncensored(x.size)]
            rounding = find_rounding(levels, offset, scores)
            step = rounding.step
            if seed is not None and ties.is_rounded(step, inner.size):
                # The piles are part of the pattern of ties, which seeds the jitter.
                seed = derive_seed(seed, tuple(piles))
                moved = np.sort(scores + rounding.moves(scores, levels.counts, seed))
                spread = complete(standardize(moved[None]), piles)[0]
        limits = ((x[[0, -1], None] / 2 - origin / 2) / unit * 2).clip(-1e100, 1e100)
        mean, deviation = fit_censored(own, piles, limits)
        return cls(z, spread, step, mean.item(), deviation.item(), origin, unit)

    def in_units(self, z: FloatArray | float) -> FloatArray:
        return np.clip(self.origin + self.unit * z, -_LARGEST, _LARGEST)
