"""Box and Cox's powers of positive values, and the logarithm among them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sknormality._support.storage import stored_as
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.preprocessing._families.base import Curve, Proposal
from sknormality.preprocessing._families.power import (
    LOG_SLOPE_CHANGE,
    MAX_EXTENSION,
    Power,
)
from sknormality.preprocessing._operations.arrays import ARRAYS, TINY_EXPONENT
from sknormality.preprocessing._operations.base import Operations, Values
from sknormality.preprocessing._sample import SortedColumns

# Towards 0 the curve may steepen freely, and flatten against ln x by this factor. A
# square root is then followed until it has fallen to 1% of its lowest training value.
_FLATTENING = 100.0
_NARROW_EXTENSION = (
    13.0  # in ln x; a narrow column would lose half its digits beyond it
)


@stored_as("box_cox_curve")
@dataclass(frozen=True, eq=False)
class BoxCox(Power):
    """((x / m)^λ - 1) / λ, where m is the median.

    The `centre` is m less the column's offset, and the `unit` is m itself.
    """

    #: Whether a column comes so near 0 that 1 + (x - m) / m would lose digits. In the
    #: others, x / m would lose them.
    is_wide: BoolArray

    method = "box-cox"
    needs_positive = True
    lower_exponent_gap, image_ranges_beyond = 0.0, 2.0

    @classmethod
    def logarithm(cls, sample: SortedColumns) -> BoxCox:
        median = sample.medians
        is_wide = (sample.ends[:, :1] < median / 2) & (sample.offsets == 0)
        return cls(median, median + sample.offsets, np.zeros_like(median), is_wide)

    @classmethod
    def fit(cls, sample: SortedColumns) -> BoxCox:
        return cls.logarithm(sample).fitted_exactly(sample)

    @classmethod
    def proposals(cls) -> Iterator[Proposal]:
        yield _propose

    def forward(self, x: Values, ops: Operations) -> Values:
        return ops.power_from_log(self.logs(x, ops), self.exponent)

    def inverse(self, y: Values, ops: Operations) -> Values:
        return self.from_logs_to_values(ops.log_from_power(y, self.exponent), ops)

    def logs(self, x: Values, ops: Operations = ARRAYS) -> Values:
        return ops.either(
            self.is_wide,
            lambda: ops.log(x) - np.log(self.unit),
            lambda: ops.log1p((x - self.centre) / self.unit),
        )

    def from_logs_to_values(self, logs: Values, ops: Operations = ARRAYS) -> Values:
        return ops.either(
            self.is_wide,
            lambda: ops.exp(logs + np.log(self.unit)),
            lambda: self.centre + self.unit * ops.expm1(logs),
        )

    def extension(self, logs: FloatArray, exponents: FloatArray) -> FloatArray:
        # How far ln x may go before the slope, against x or ln x, has changed too much.
        steady = LOG_SLOPE_CHANGE / np.minimum(abs(exponents), abs(exponents - 1))
        flat = math.log(_FLATTENING) / np.maximum(exponents, TINY_EXPONENT)
        below = np.minimum(np.where(exponents > 1, steady, np.inf), flat)
        most = np.where(self.is_wide, MAX_EXTENSION, _NARROW_EXTENSION)
        return np.c_[np.minimum(below, most), steady]

    def log_slopes(self, x: FloatArray) -> FloatArray:
        return np.exp(self.exponent * self.logs(x))

    @property
    def is_logarithm(self) -> BoolArray:
        return self.exponent[:, 0] == 0


@stored_as("log_curve")
@dataclass(frozen=True, eq=False)
class Logarithm(BoxCox):
    """Box-Cox with λ = 0."""

    @classmethod
    def fit(cls, sample: SortedColumns) -> BoxCox:
        return cls.logarithm(sample)

    @classmethod
    def proposals(cls) -> Iterator[Proposal]:
        """Yield none, since Box-Cox rounds its exponent to 0 where it can."""
        yield from ()


def _propose(sample: SortedColumns) -> tuple[IntArray, Curve] | None:
    """Fit the positive columns, with the power that the selector names if it serves."""
    if not (positive := np.flatnonzero(sample.is_positive)).size:
        return None
    sample = sample.take(positive)
    mild, curve = BoxCox.logarithm(sample).simplest(sample, sample.advised_powers)
    return positive[mild], curve
