"""Smooth functions by table look-up, in about half the time of SciPy's."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from sknormality._standardize import BATCH_VALUES, batches
from sknormality._typing import FloatArray


class Tabulated:
    """A function on [-reach, reach], and constant beyond, as a parabola per cell.

    Each parabola meets the function at its cell's ends and middle. So the whole is
    continuous, with an error of at most step³ max|f'''| / 124 that averages to 0.
    """

    def __init__(
        self, function: Callable[[FloatArray], FloatArray], reach: float, step: float
    ) -> None:
        self._function, self._reach, self._step = function, reach, step

    def __call__(self, x: FloatArray) -> FloatArray:
        if x.size <= BATCH_VALUES:
            return self._evaluate(x)
        # A long column goes in pieces, as each needs three temporaries.
        result, flat = np.empty(x.shape), x.ravel()
        for piece in batches(x.size, 1):
            result.ravel()[piece] = self._evaluate(flat[piece])
        return result

    def _evaluate(self, x: FloatArray) -> FloatArray:
        x = np.clip(x, -self._reach, self._reach)
        work = x + self._reach
        work *= 1 / self._step
        cell = work.astype(np.intp)
        constant, linear, square = self._coefficients
        result = square.take(cell, mode="clip")
        for coefficient in (linear, constant):
            result *= x
            result += coefficient.take(cell, mode="clip", out=work)
        return result

    @cached_property
    def _coefficients(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        half = self._step / 2
        middle = np.arange(-self._reach + half, self._reach, self._step)
        left, centre, right = (self._function(middle + d) for d in (-half, 0, half))
        slope = (right - left) / (2 * half)
        square = (right - 2 * centre + left) / (2 * half**2)
        return (
            centre - (slope - square * middle) * middle,
            slope - 2 * square * middle,
            square,
        )
