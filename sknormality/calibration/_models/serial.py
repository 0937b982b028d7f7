"""The autoregressive model of one time series."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import hankel, solve_triangular

from sknormality._numerics.autoregression import (
    autocorrelations,
    fitted_innovations,
    prediction_filters,
    variance_inflation,
)
from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray, IntArray
from sknormality.calibration._models.processes import GRID, process_name

# A series is short in steps, or in the independent values that it is worth; but
# refitting its samples takes its length times its order.
_SHORT, _SHORT_WORTH, _MOST_WORK = 400, 15, 25_000


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A stationary series of unit variance, seen at `times`."""

    partials: FloatArray
    times: IntArray

    @classmethod
    def near(cls, partials: FloatArray, times: IntArray) -> Autoregression | None:
        """Round a fit; None if that leaves the values independent."""
        step = GRID / math.sqrt(times.size)
        rounded = np.trim_zeros(np.rint(np.arctanh(partials) / step), "b")
        return cls(np.tanh(rounded * step), times) if rounded.size else None

    @cached_property
    def key(self) -> str:
        return process_name("serial", np.arctanh(self.partials), self.times)

    def sample(self, rng: np.random.Generator, n_rows: int) -> FloatArray:
        x = self._colour(rng.standard_normal((n_rows, self.times[-1] + 1)))
        if self._is_short():
            # A short series' fit says something of its shape as well. So each sample
            # is given the same fit, and is then compared like with like.
            mean, deviation = x.mean(axis=1)[:, None], x.std(axis=1)[:, None]
            z = fitted_innovations((x - mean) / deviation, self.partials.size)
            x = mean + deviation * self._colour(z)
        return x if x.shape[1] == self.times.size else x.take(self.times, axis=1)

    def sum_of_cubes(self) -> float:
        """Return the sum of |correlation|³ between one value and all the values."""
        correlations = autocorrelations(self.partials, int(self.times[-1]) + 1)
        return 2 * float(np.sum(np.abs(correlations) ** 3)) - 1

    def _is_short(self) -> bool:
        """Tell whether the series is short enough for its samples to be refitted."""
        length = int(self.times[-1]) + 1
        is_slow = length < _SHORT_WORTH * variance_inflation(self.partials)
        return length <= _SHORT or (
            is_slow and length * self.partials.size < _MOST_WORK
        )

    def _colour(self, noise: FloatArray) -> FloatArray:
        """Turn independent values into a series that is stationary, in place."""
        from scipy.signal import lfilter  # which would slow every import by a tenth

        p, filters = self.partials.size, self._filters
        a = filters[p, ::-1]
        start = solve_triangular(filters[:p, :p], noise[:, :p].T, lower=True).T
        state = start[:, ::-1] @ hankel(-a[1:] / a[0])
        noise[:, p:], _ = lfilter([1.0], a, noise[:, p:], zi=state)
        noise[:, :p] = start
        return noise

    @cached_property
    def _filters(self) -> FloatArray:
        return prediction_filters(self.partials)
