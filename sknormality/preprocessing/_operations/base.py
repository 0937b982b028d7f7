"""The operations, and how the harder ones follow from the simplest."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sknormality._support.records import Record
from sknormality._support.typing import BoolArray, FloatArray, ObjectArray

#: The values of k columns: an array of the shape (k, n), or a `Symbol` that stands for
#: one. Both have Python's arithmetic and comparisons, with constants of the shape (k,
#: 1).
Values: TypeAlias = Any
Bound: TypeAlias = FloatArray | float | None

LARGEST = float(np.finfo(float).max)
_SMALL = 1e-4  # a series of three terms and the direct formula are then equally exact


class Operations(ABC):
    """What a transform may do to its values, beside +, -, *, / and comparisons.

    SQL and ONNX have no log1p, expm1 or arcsinh in double precision, so series stand in
    for them near 0. SQL raises for the logarithm of 0, but evaluates only the branch of
    a `where` that it takes.
    """

    @abstractmethod
    def apply(self, name: str, *operands: Values) -> Values:
        """Apply the NumPy function of this name.

        It is add, subtract, multiply, divide, less, abs, log, exp, sqrt or where.
        """

    @abstractmethod
    def interpolate(self, x: Values, knots: ObjectArray, images: ObjectArray) -> Values:
        """Join each column's knots by straight lines. x lies within them."""

    def abs(self, x: Values) -> Values:
        return self.apply("abs", x)

    def log(self, x: Values) -> Values:
        return self.apply("log", x)

    def exp(self, x: Values) -> Values:
        return self.apply("exp", x)

    def sqrt(self, x: Values) -> Values:
        return self.apply("sqrt", x)

    def where(self, condition: Values, if_true: Values, if_false: Values) -> Values:
        return self.apply("where", condition, if_true, if_false)

    def clip(self, x: Values, low: Bound, high: Bound) -> Values:
        """Hold x within constant bounds. NaN stays NaN."""
        x = x if low is None else self.where(x < low, low, x)
        return x if high is None else self.where(x > high, high, x)

    def log1p(self, x: Values) -> Values:
        series = x * (1 - x * (1 / 2 - x / 3))
        return self.where(self.abs(x) < _SMALL, series, self.log(1 + x))

    def expm1(self, x: Values) -> Values:
        series = x * (1 + x * (1 / 2 + x / 6))
        return self.where(self.abs(x) < _SMALL, series, self.exp(x) - 1)

    def sinh(self, x: Values) -> Values:
        direct = (self.exp(x) - self.exp(-x)) / 2
        return self.where(self.abs(x) < _SMALL, x * (1 + x * x / 6), direct)

    def arcsinh(self, x: Values) -> Values:
        size = self.arcsinh_of_ratio(self.abs(x), np.ones((1, 1)))
        return self.where(x < 0, -1.0, 1.0) * size

    def arcsinh_of_ratio(self, x: Values, divisor: FloatArray) -> Values:
        """Return arcsinh(x / divisor) for x from 0 on, even if that ratio overflows."""
        t = x / divisor
        near = self.log(t + self.sqrt(t * t + 1))
        far = self.log(x) + (math.log(2) - np.log(divisor))
        return self.where(
            t < _SMALL, t * (1 - t * t / 6), self.where(t < 1e8, near, far)
        )

    def power_from_log(self, logs: Values, exponent: FloatArray) -> Values:
        """Return Box and Cox's (x^λ - 1) / λ, given ln x. That is ln x at λ = 0."""
        return self.either(
            exponent == 0, lambda: logs, lambda: self.expm1(logs * exponent) / exponent
        )

    def log_from_power(self, y: Values, exponent: FloatArray) -> Values:
        """Invert `power_from_log`."""
        return self.either(
            exponent == 0, lambda: y, lambda: self.log1p(y * exponent) / exponent
        )

    def mirrored(
        self,
        x: Values,
        function: Callable[[Values, FloatArray], Values],
        above: FloatArray,
        below: FloatArray,
    ) -> Values:
        """Return function(x, above) from 0 on, and -function(-x, below) under 0.

        The function must rise from 0 at 0.
        """
        return self.where(x < 0, -function(-x, below), function(x, above))

    def either(
        self,
        flags: BoolArray,
        if_true: Callable[[], Values],
        if_false: Callable[[], Values],
    ) -> Values:
        """Choose for each whole column, and skip a branch that no column takes."""
        if flags.all():
            return if_true()
        return self.where(flags, if_true(), if_false()) if flags.any() else if_false()

    def replace_rare(
        self,
        values: Values,
        is_rare: Values,
        method: Callable[[Record, Values, Operations], Values],
        record: Record,
        x: Values,
    ) -> Values:
        """Replace a few values by `method(record, x)`, as a tail does with far ones."""
        return self.where(is_rare, method(record, x, self), values)

    def kept_finite(self, source: Values, result: Values, largest: float) -> Values:
        """Hold the result within ±`largest`, where its source is finite."""
        held = self.clip(result, -largest, largest)
        return self.where(self.abs(source) > LARGEST, result, held)


def _operator(name: str, is_reflected: bool = False) -> Callable[..., Values]:
    def operate(self: Symbol, other: Values) -> Values:
        operands = (other, self) if is_reflected else (self, other)
        return self.operations.apply(name, *operands)

    return operate


@dataclass(frozen=True, eq=False)
class Symbol:
    """Values that are not computed yet, such as an expression of a query."""

    operations: Operations
    #: What those operations know them by.
    handle: Any

    __array_ufunc__ = None  # so that an array on the left leaves the work to this class

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)
    __lt__, __gt__ = _operator("less"), _operator("less", True)

    def __neg__(self) -> Values:
        return 0 - self
