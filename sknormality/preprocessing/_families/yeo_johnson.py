"""Yeo and Johnson's powers, which take values of either sign."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sknormality._support.storage import stored_as
from sknormality._support.typing import FloatArray, IntArray
from sknormality.preprocessing._families.base import Curve, Proposal
from sknormality.preprocessing._families.power import LOG_SLOPE_CHANGE, OUTWARDS, Power
from sknormality.preprocessing._operations.arrays import ARRAYS
from sknormality.preprocessing._operations.base import Operations, Symbol, Values
from sknormality.preprocessing._operations.text import TextOperations
from sknormality.preprocessing._sample import SortedColumns, moments

_SHIFT_SHARE = 0.2  # of the distance from the minimum to the median of the other values
_MAX_USUAL_EXPONENT = 1e5


@stored_as("yeo_johnson_curve")
@dataclass(frozen=True, eq=False)
class YeoJohnson(Power):
    """((1 + u)^λ - 1) / λ of u = (x - centre) / unit, mirrored with 2 - λ under 0."""

    method = "yeo-johnson"
    lower_exponent_gap, image_ranges_beyond = 2.0, 0.4

    @classmethod
    def about_the_median(cls, sample: SortedColumns) -> YeoJohnson:
        """Return the straight line, λ = 1, of x less its median, over its s.d."""
        median = sample.medians
        return cls(median, moments(sample.x - median)[1], np.ones_like(median))

    @classmethod
    def about_the_minimum(cls, sample: SortedColumns) -> YeoJohnson:
        """Return ln(x - minimum + c), where c has one digit."""
        x, low = sample.x, sample.ends[:, :1]
        middle = (x.shape[1] + np.count_nonzero(x == low, axis=1)) // 2
        median_of_others = x[
            np.arange(len(x)), np.minimum(middle, x.shape[1] - 1), None
        ]
        shift = _SHIFT_SHARE * (median_of_others - low)
        digit = 10 ** np.floor(np.log10(shift))
        return cls(low, np.round(shift / digit) * digit, np.zeros_like(low))

    @classmethod
    def about_zero(cls, sample: SortedColumns) -> YeoJohnson:
        """Return the usual curve, of x itself, as scikit-learn has it.

        A column that lies on one side of 0 gets the same shape about its nearer end,
        where no digits are lost.
        """
        centre = np.clip(-sample.offsets, sample.ends[:, :1], sample.ends[:, 1:])
        return cls(centre, 1 + abs(centre + sample.offsets), np.ones_like(centre))

    @classmethod
    def fit(cls, sample: SortedColumns) -> YeoJohnson:
        """Fit it about the median and about 0, and keep the better for each column."""
        centred, usual = (
            start(sample).fitted_exactly(sample)
            for start in (cls.about_the_median, cls.about_zero)
        )
        of_centred, of_usual = (
            sample.effect_sizes(one.forward(sample.x, ARRAYS))
            for one in (centred, usual)
        )
        # On a tiny or a huge scale, the usual curve would lose the values' digits.
        low, high = usual.exponent_bounds(sample.ends)
        is_stable = ((low < high) & (abs(usual.exponent) < _MAX_USUAL_EXPONENT))[:, 0]
        rows = np.flatnonzero(is_stable & (of_usual < of_centred))
        return centred.updated(rows, **vars(usual.take(rows)))

    @classmethod
    def proposals(cls) -> Iterator[Proposal]:
        yield _propose_a_shift
        yield lambda sample: cls.about_the_median(sample).simplest(sample)

    def forward(self, x: Values, ops: Operations) -> Values:
        return ops.mirrored(
            (x - self.centre) / self.unit,
            lambda u, exponent: ops.power_from_log(ops.log1p(u), exponent),
            self.exponent,
            2 - self.exponent,
        )

    def inverse(self, y: Values, ops: Operations) -> Values:
        return self.centre + self.unit * ops.mirrored(
            y,
            lambda y, exponent: ops.expm1(ops.log_from_power(y, exponent)),
            self.exponent,
            2 - self.exponent,
        )

    def short_formula(self, x: Symbol, text: TextOperations) -> str:
        """Name SciPy's function for a curve that has both of its branches."""
        u = (x - self.centre) / self.unit
        if text.sign_of(u):
            return super().short_formula(x, text)
        return text.call("yeojohnson", u, self.exponent)

    def logs(self, x: FloatArray) -> FloatArray:
        u = (x - self.centre) / self.unit
        return np.copysign(np.log1p(np.abs(u)), u)

    def from_logs_to_values(self, logs: FloatArray) -> FloatArray:
        return self.centre + self.unit * np.copysign(np.expm1(np.abs(logs)), logs)

    def extension(self, logs: FloatArray, exponents: FloatArray) -> FloatArray:
        # How far ln x may go before the slope, against x or ln x, has changed too much.
        steady = LOG_SLOPE_CHANGE / np.minimum(
            abs(exponents), abs(exponents - OUTWARDS)
        )
        return np.where(logs == 0, 0, steady)  # the other branch was fitted to nothing


def _propose_a_shift(sample: SortedColumns) -> tuple[IntArray, Curve] | None:
    """Fit a power of x plus a shift, to the columns that are skewed to the right."""
    n = sample.x.shape[1]
    low, median, high = sample.x[:, [n // 20, n // 2, n - 1 - n // 20]].T
    if not (skewed := np.flatnonzero(high - median > median - low)).size:
        return None
    sample = sample.take(skewed)
    mild, curve = YeoJohnson.about_the_minimum(sample).simplest(sample)
    return skewed[mild], curve
