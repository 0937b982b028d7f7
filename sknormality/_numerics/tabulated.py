"""Smooth functions by table look-up, in about half the time of SciPy's."""

from collections.abc import Callable

import numpy as np

from sknormality._numerics.standardize import batches
from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray

# A piece, its temporaries and the table fit in a core's cache together.
_PIECE = 2**15


class Tabulated:
    """A function on [low, high], and constant beyond, as a parabola per cell.

    Each parabola meets the function at its cell's ends and middle. So the whole is
    continuous, with an error of at most step³ max|f'''| / 124 that averages to 0.
    """

    def __init__(
        self,
        function: Callable[[FloatArray], FloatArray],
        low: float,
        high: float,
        step: float,
    ) -> None:
        self._function, self._low, self._high, self._step = function, low, high, step

    def __call__(self, x: FloatArray) -> FloatArray:
        result, flat = np.empty(x.size), x.ravel()
        for piece in batches(x.size, 1, _PIECE):
            self._evaluate(flat[piece], out=result[piece])
        return result.reshape(x.shape)

    def _evaluate(self, x: FloatArray, out: FloatArray) -> None:
        x = x.clip(self._low, self._high)
        work = x - self._low
        work *= 1 / self._step
        cell = work.astype(np.intp)
        constant, linear, square = self._coefficients
        square.take(cell, mode="clip", out=out)
        for coefficient in (linear, constant):
            out *= x
            out += coefficient.take(cell, mode="clip", out=work)

    @cached_property
    def _coefficients(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        half = self._step / 2
        middle = np.arange(self._low + half, self._high, self._step)
        left, centre, right = (self._function(middle + d) for d in (-half, 0, half))
        slope = (right - left) / (2 * half)
        square = (right - 2 * centre + left) / (2 * half**2)
        return (
            centre - (slope - square * middle) * middle,
            slope - 2 * square * middle,
            square,
        )
