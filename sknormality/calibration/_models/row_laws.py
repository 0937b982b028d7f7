"""Gaussian laws of dependent rows, each fitted to one column.

A fit is rounded to a fraction of its standard error. Columns that are alike then
share a simulation, and no p-value hangs on the last digits of the data.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import hankel, solve_triangular

from sknormality._numerics.autoregression import (
    own_innovations,
    prediction_filters,
    variance_inflation,
)
from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray, IntArray

_GRID = 0.4  # in standard errors
# A series is short in steps, or in the independent values that it is worth; but
# refitting its samples takes its length times its order.
_SHORT, _SHORT_WORTH, _MOST_WORK = 400, 15, 25_000
_LARGEST_F = 1e20  # of a column that is constant within its groups


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A stationary series of unit variance, seen at `times`."""

    partials: FloatArray
    times: IntArray

    @classmethod
    def near(cls, partials: FloatArray, times: IntArray) -> Autoregression | None:
        """Round a fit; None if that leaves the values independent."""
        step = _GRID / math.sqrt(times.size)
        rounded = np.trim_zeros(np.rint(np.arctanh(partials) / step), "b")
        return cls(np.tanh(rounded * step), times) if rounded.size else None

    @cached_property
    def key(self) -> str:
        return _name("serial", np.arctanh(self.partials), self.times)

    def sample(self, rng: np.random.Generator, n_rows: int) -> FloatArray:
        x = self._colour(rng.standard_normal((n_rows, self.times[-1] + 1)))
        if self._is_short():
            # A short series' fit says something of its shape as well. So each sample
            # is given the same fit, and is then compared like with like.
            mean, deviation = x.mean(axis=1)[:, None], x.std(axis=1)[:, None]
            z = own_innovations((x - mean) / deviation, self.partials.size)
            x = mean + deviation * self._colour(z)
        return x if x.shape[1] == self.times.size else x.take(self.times, axis=1)

    def _is_short(self) -> bool:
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


@dataclass(frozen=True, eq=False)
class Clusters:
    """x = √ρ a(group) + √(1 - ρ) e, given the ratio `f` of a one-way ANOVA.

    That ratio estimates ρ. In groups of one size it is all that the data say of ρ, so
    holding it fixed makes the null exact. `codes` has each row's group.
    """

    f: float
    codes: IntArray

    @classmethod
    def fit(cls, z: FloatArray, labels: IntArray) -> Clusters | None:
        """Return None where the groups differ no more than independent values would."""
        _, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        n, k = z.size, sizes.size
        if k in (1, n):  # one group's effect is only a shift
            return None
        between, within = (float(x @ x) for x in cls(1, codes).parts(z))
        f = min(between / (k - 1) / max(within / (n - k), 1e-300), _LARGEST_F)
        step = _GRID * math.sqrt(2 / (k - 1) + 2 / (n - k))
        log_f = step * round(math.log(max(f, 1)) / step)
        return cls(math.exp(log_f), codes) if log_f else None

    def by_size(self) -> Clusters:
        """Return the law in an order that ignores the labels and the rows' order."""
        sizes = np.sort(self._sizes)
        return Clusters(self.f, np.repeat(np.arange(sizes.size), sizes))

    @cached_property
    def key(self) -> str:
        return _name("groups", np.log([self.f]), self.codes)

    def sample(self, rng: np.random.Generator, n_rows: int) -> FloatArray:
        n, k = self.codes.size, self._sizes.size
        size = (n - np.sum(self._sizes**2) / n) / (k - 1)
        own = size / (size + self.f - 1)  # which is 1 - ρ
        x = rng.normal(0, math.sqrt(own), (n_rows, n))
        x += rng.normal(0, math.sqrt(1 - own), (n_rows, k)).take(self.codes, axis=1)
        between, within = self.parts(x)
        squares = [np.vecdot(part, part)[:, None] for part in (between, within)]
        # The mean and the variance stay, for tests that take them as known.
        ratio = self.f * (k - 1) / (n - k)
        share = sum(squares) / (1 + ratio)
        between *= np.sqrt(ratio * share / squares[0])
        between += np.sqrt(share / squares[1]) * within + x.mean(axis=1, keepdims=True)
        return between

    def parts(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Split rows into their groups' means less the whole mean, and what is left."""
        means = (x @ self._averaging).take(self.codes, axis=-1)
        return means - x.mean(axis=-1, keepdims=True), x - means

    @cached_property
    def _sizes(self) -> IntArray:
        return np.bincount(self.codes)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        places = np.arange(self.codes.size), self.codes
        return sparse.csr_array((1 / self._sizes[self.codes], places))


RowLaw = Autoregression | Clusters


def _name(kind: str, parameters: FloatArray, layout: IntArray) -> str:
    """It seeds the law's simulation, so it must be the same on every machine."""
    numbers = np.r_[np.rint(parameters * 1e9), layout].astype("<i8")
    return f"{kind}-{hashlib.sha256(numbers.tobytes()).hexdigest()[:32]}"
