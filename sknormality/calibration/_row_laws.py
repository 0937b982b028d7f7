"""Gaussian laws of dependent rows, each fitted to one column.

A fit is rounded to a fraction of its standard error. Columns that are alike then
share a simulation, and no p-value hangs on the last digits of the data.
"""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import hankel, solve_triangular

from sknormality._numerics.autoregression import prediction_filters
from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray, IntArray

_GRID = 0.4  # in standard errors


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
        from scipy.signal import lfilter  # which would slow every import by a tenth

        p, filters = self.partials.size, self._filters
        a = filters[p, ::-1]
        # The p values before the series come from the stationary law: no burn-in.
        past = solve_triangular(
            filters[:p, :p], rng.standard_normal((p, n_rows)), lower=True
        )
        state = past[::-1].T @ hankel(-a[1:] / a[0])
        noise = rng.standard_normal((n_rows, self.times[-1] + 1))
        x, _ = lfilter([1.0], a, noise, zi=state)
        return x if x.shape[1] == self.times.size else x.take(self.times, axis=1)

    @cached_property
    def _filters(self) -> FloatArray:
        return prediction_filters(self.partials)


@dataclass(frozen=True, eq=False)
class Clusters:
    """x = √ρ a(group) + √(1 - ρ) e, with each row's group in `codes`."""

    rho: float
    codes: IntArray

    @classmethod
    def fit(cls, z: FloatArray, labels: IntArray) -> Clusters | None:
        """Estimate ρ by one-way ANOVA; None if that leaves the values independent."""
        _, codes, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        n, k = z.size, sizes.size
        if k in (1, n):  # one group's effect is only a shift
            return None
        means = np.bincount(codes, z) / sizes
        between = np.sum(sizes * (means - z.mean()) ** 2) / (k - 1)
        within = np.sum((z - means[codes]) ** 2) / (n - k)
        if within <= 1e-12 * between:
            return cls(1.0, codes)
        step = _GRID * math.sqrt(2 / (k - 1) + 2 / (n - k))
        log_f = step * round(math.log(max(between / within, 1)) / step)
        size = (n - np.sum(sizes**2) / n) / (k - 1)
        return cls(1 - size / (size + math.expm1(log_f)), codes) if log_f else None

    def by_size(self) -> Clusters:
        """Return the law in an order that ignores the labels and the rows' order."""
        sizes = np.sort(np.bincount(self.codes))
        return Clusters(self.rho, np.repeat(np.arange(sizes.size), sizes))

    @cached_property
    def key(self) -> str:
        return _name("groups", np.array([self.rho]), self.codes)

    def sample(self, rng: np.random.Generator, n_rows: int) -> FloatArray:
        x = rng.normal(0, math.sqrt(1 - self.rho), (n_rows, self.codes.size))
        effects = rng.normal(0, math.sqrt(self.rho), (n_rows, self.codes.max() + 1))
        x += effects.take(self.codes, axis=1)
        return x


RowLaw = Autoregression | Clusters


def _name(kind: str, parameters: FloatArray, layout: IntArray) -> str:
    """It seeds the law's simulation, so it must be the same on every machine."""
    numbers = np.r_[np.rint(parameters * 1e9), layout].astype("<i8")
    return f"{kind}-{hashlib.sha256(numbers.tobytes()).hexdigest()[:32]}"
