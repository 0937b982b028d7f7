"""The operations on arrays of the shape (k, n)."""

from collections.abc import Callable

import numpy as np

from sknormality._support.records import Record
from sknormality._support.typing import BoolArray, FloatArray, ObjectArray
from sknormality.preprocessing._operations.base import Bound, Operations, Values

#: In place of an exponent of 0, so that one formula serves all columns.
TINY_EXPONENT = 1e-100


class ArrayOperations(Operations):
    """They use NumPy's own functions, and compute no branch that is not needed."""

    def apply(self, name: str, *operands: Values) -> FloatArray:
        return getattr(np, name)(*operands)

    def interpolate(
        self, x: FloatArray, knots: ObjectArray, images: ObjectArray
    ) -> FloatArray:
        return np.array(list(map(_interpolate, x, knots, images)))

    def clip(self, x: FloatArray, low: Bound, high: Bound) -> FloatArray:
        # np.clip takes several times as long for one row.
        x = x if low is None else np.maximum(x, low)
        return x if high is None else np.minimum(x, high)

    def log1p(self, x: FloatArray) -> FloatArray:
        return np.log1p(x)

    def expm1(self, x: FloatArray) -> FloatArray:
        return np.expm1(x)

    def sinh(self, x: FloatArray) -> FloatArray:
        return np.sinh(x)

    def arcsinh(self, x: FloatArray) -> FloatArray:
        return np.arcsinh(x)

    def arcsinh_of_ratio(self, x: FloatArray, divisor: FloatArray) -> FloatArray:
        logs = np.log(x) - np.log(divisor)
        return np.logaddexp(logs, np.logaddexp(2 * logs, 0) / 2)

    def power_from_log(self, logs: FloatArray, exponent: FloatArray) -> FloatArray:
        if not exponent.any():
            return logs.copy()
        exponent = exponent + TINY_EXPONENT
        y = np.expm1(exponent * logs)
        y /= exponent
        return y

    def log_from_power(self, y: FloatArray, exponent: FloatArray) -> FloatArray:
        exponent = exponent + TINY_EXPONENT
        return np.log1p(exponent * y) / exponent

    def mirrored(
        self,
        x: FloatArray,
        function: Callable[[FloatArray, FloatArray], FloatArray],
        above: FloatArray,
        below: FloatArray,
    ) -> FloatArray:
        return np.copysign(function(np.abs(x), np.where(x < 0, below, above)), x)

    def replace_rare(
        self,
        values: FloatArray,
        is_rare: BoolArray,
        method: Callable[[Record, FloatArray, Operations], FloatArray],
        record: Record,
        x: FloatArray,
    ) -> FloatArray:
        """Work in place, and take each rare value as a column of one row."""
        if (positions := is_rare.ravel().nonzero()[0]).size:
            at = np.divmod(positions, x.shape[1])
            values[at] = method(record.take(at[0]), x[at][:, None], self)[:, 0]
        return values

    def kept_finite(
        self, source: FloatArray, result: FloatArray, largest: float
    ) -> FloatArray:
        """Work in place."""
        if (is_beyond := np.abs(result) > largest).any():
            is_beyond &= np.isfinite(source)
            result[is_beyond] = np.copysign(largest, result[is_beyond])
        return result


def _interpolate(x: FloatArray, knots: FloatArray, images: FloatArray) -> FloatArray:
    """As `np.interp` within the knots, but rounding never carries it past an image."""
    if knots.size == 1:
        return np.interp(x, knots, images)
    cell = knots[1:-1].searchsorted(x, "right")
    share = (x - knots.take(cell)) / (knots[1:] - knots[:-1]).take(cell)
    y = images.take(cell) + share * (images[1:] - images[:-1]).take(cell)
    return np.minimum(y, images[1:].take(cell), out=y)


ARRAYS = ArrayOperations()
