"""The random-intercept model of rows in groups."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray, IntArray
from sknormality.calibration._models.processes import GRID, process_name

_LARGEST_F = 1e20  # of a column that is constant within its groups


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
        step = GRID * math.sqrt(2 / (k - 1) + 2 / (n - k))
        log_f = step * round(math.log(max(f, 1)) / step)
        return cls(math.exp(log_f), codes) if log_f else None

    def by_size(self) -> Clusters:
        """Return the model in an order that ignores the labels and the rows' order."""
        sizes = np.sort(self._sizes)
        return Clusters(self.f, np.repeat(np.arange(sizes.size), sizes))

    @cached_property
    def key(self) -> str:
        return process_name("groups", np.log([self.f]), self.codes)

    def sample(self, rng: np.random.Generator, n_rows: int) -> FloatArray:
        n, k = self.codes.size, self._sizes.size
        size = (n - np.sum(self._sizes**2) / n) / (k - 1)
        error_variance = size / (size + self.f - 1)  # which is 1 - ρ
        x = rng.normal(0, math.sqrt(error_variance), (n_rows, n))
        x += rng.normal(0, math.sqrt(1 - error_variance), (n_rows, k)).take(
            self.codes, axis=1
        )
        return self.join(*self.parts(x), x.mean(axis=1, keepdims=True))

    def join(
        self, between: FloatArray, within: FloatArray, mean: FloatArray
    ) -> FloatArray:
        """Put samples together from their parts, in the ratio `f`."""
        n, k = self.codes.size, self._sizes.size
        squares = [np.vecdot(part, part)[:, None] for part in (between, within)]
        # The mean and the variance stay, for tests that take them as known.
        ratio = self.f * (k - 1) / (n - k)
        share = sum(squares) / (1 + ratio)
        between *= np.sqrt(ratio * share / squares[0])
        between += np.sqrt(share / squares[1]) * within + mean
        return between

    def parts(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Split rows into their groups' means less the grand mean, and what is left."""
        means = (x @ self._averaging).take(self.codes, axis=-1)
        return means - x.mean(axis=-1, keepdims=True), x - means

    @cached_property
    def _sizes(self) -> IntArray:
        return np.bincount(self.codes)

    @cached_property
    def _averaging(self) -> sparse.csr_array:
        """The matrix of shape (n, n_groups) that turns samples into group means."""
        coordinates = np.arange(self.codes.size), self.codes
        return sparse.csr_array((1 / self._sizes[self.codes], coordinates))
