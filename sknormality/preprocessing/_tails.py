"""How a transform goes on beyond the domain of its curve.

A tail starts with the slope that the curve had, and then grows like a logarithm. So it
neither flattens out nor overflows, and any finite value can be recovered.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sknormality._support.records import ColumnRecord
from sknormality._support.storage import stored_as
from sknormality._support.typing import FloatArray
from sknormality.preprocessing._families.base import Curve
from sknormality.preprocessing._operations.arrays import ARRAYS
from sknormality.preprocessing._operations.base import LARGEST, Operations, Values

# The least positive value that comes back, and a stand-in for ln 0 that no float
# reaches.
_SMALLEST, _LOG_OF_ZERO = float(np.finfo(float).tiny), -746.0
# In standard deviations, where a tail turns from a line into a logarithm: soon on a
# side whose values thin out, and late on one that ends at a bound or a tie.
_OPEN_BEND, _BOUNDED_BEND = 0.5, 1.5
_OUTER_SHARE = 0.05


@stored_as("tail")
@dataclass(frozen=True, eq=False)
class Tail(ColumnRecord):
    """`image` ± `y_scale` arcsinh(|x - `start`| / `x_scale`), for k columns.

    The arrays have the shape (k, 1). x is less the columns' `offsets`, and y is on the
    scale of the curve.
    """

    #: -1 for the lower tail, and 1 for the upper one.
    direction: float
    start: FloatArray
    image: FloatArray
    x_scale: FloatArray
    y_scale: FloatArray
    offsets: FloatArray

    def forward(self, x: Values, ops: Operations) -> Values:
        # Halved, so that the difference cannot overflow.
        return self.image + self._change(ops.abs(x / 2 - self.start / 2), ops)

    def inverse(self, y: Values, ops: Operations) -> Values:
        """Return x with its offset."""
        t = ops.abs(y - self.image) / self.y_scale
        # This is x_scale sinh(t), which may be finite when sinh(t) is not.
        distance = ops.exp(t + np.log(self.x_scale / 2)) * -ops.expm1(-2 * t)
        return self.start + self.direction * distance + self.offsets

    def _change(self, half_distance: Values, ops: Operations) -> Values:
        t = ops.arcsinh_of_ratio(half_distance, self.x_scale / 2)
        return self.direction * self.y_scale * t


@stored_as("tail_to_zero")
@dataclass(frozen=True, eq=False)
class TailToZero(Tail):
    """The lower tail of a curve of positive values, which is first an arcsinh of ln x.

    Below x = 0 it goes on as an ordinary `Tail`. That part is never inverted, so all
    values come back positive.
    """

    #: The scales of the first part.
    log_scale: FloatArray
    y_scale_of_logs: FloatArray

    def forward(self, x: Values, ops: Operations) -> Values:
        fall = ops.arcsinh(self._log_drop(x, ops) / self.log_scale)
        below_zero = ops.clip(-self.offsets / 2 - x / 2, 0.0, None)
        return self.image - self.y_scale_of_logs * fall + self._change(below_zero, ops)

    def inverse(self, y: Values, ops: Operations) -> Values:
        start = self.start + self.offsets
        t = ops.clip((self.image - y) / self.y_scale_of_logs, None, 700.0)
        root = ops.exp(-self.log_scale / 2 * ops.sinh(t))  # its square may underflow
        return ops.clip(start * root * root, np.minimum(start, _SMALLEST), None)

    def _log_drop(self, x: Values, ops: Operations) -> Values:
        """Return by how much ln x lies under ln start, once both have their offsets."""
        start = self.start + self.offsets
        change, whole = (x - self.start) / start, x + self.offsets
        far = ops.where(whole > 0, ops.log(whole), _LOG_OF_ZERO) - np.log(start)
        far = ops.clip(far, None, math.log1p(-0.5))
        return -ops.where(change > -0.5, ops.log1p(change), far)


def fit_tails(
    curve: Curve, x: FloatArray, y: FloatArray, offsets: FloatArray
) -> tuple[Tail, Tail]:
    """Return the two tails of a curve that takes the sorted rows x to y."""
    n, mean = x.shape[1], y.mean(axis=1, keepdims=True)
    training_range = x[:, [0, -1]]
    starts = curve.domain(training_range)
    images = curve.forward(starts, ARRAYS)
    # Each end takes its slope from the column's middle, unless its own tail is longer.
    outer_ranks = [int(_OUTER_SHARE * n), n - 1 - int(_OUTER_SHARE * n)]
    centre = (x / n).sum(axis=1, keepdims=True)

    def secants(ends: FloatArray, of_ends: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return dx / dy to the ends: from the middle, and from the outer values."""
        outer = (ends - x[:, outer_ranks]) / (of_ends - y[:, outer_ranks])
        return (ends - centre) / (of_ends - mean), np.nan_to_num(outer, posinf=0)

    overall, outer = secants(training_range, y[:, [0, -1]])
    # A side is open if its outer values are at least half as sparse as the average.
    bends = np.where(outer > overall / 2, _OPEN_BEND, _BOUNDED_BEND)
    y_scales = y.std(axis=1, keepdims=True) * bends
    x_scales = np.minimum(np.fmax(*secants(starts, images)) * y_scales, LARGEST)
    lower, upper = both_tails(starts, images, x_scales, y_scales, offsets)
    if curve.needs_positive:
        # It starts no flatter than the curve, and adds little where that has levelled.
        slope = curve.log_slopes(lower.start)
        y_scale = np.minimum(lower.y_scale, slope)
        log_distance = -np.log1p((centre - lower.start) / (lower.start + offsets))
        secant = (lower.image - mean) / log_distance
        log_scale = y_scale / np.fmax(slope, secant)
        lower = TailToZero(**vars(lower), log_scale=log_scale, y_scale_of_logs=y_scale)
    return lower, upper


def both_tails(
    starts: FloatArray,
    images: FloatArray,
    x_scales: FloatArray,
    y_scales: FloatArray,
    offsets: FloatArray,
) -> tuple[Tail, Tail]:
    """Split arrays of the shape (k, 2) between a lower and an upper tail."""

    def tail(direction: float, end: list[int]) -> Tail:
        scales = x_scales[:, end], y_scales[:, end]
        return Tail(direction, starts[:, end], images[:, end], *scales, offsets)

    return tail(-1.0, [0]), tail(1.0, [1])
