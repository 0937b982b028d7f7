"""The null model of independent rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from sknormality._numerics.normal import quantile, ranks
from sknormality._numerics.standardize import standardize
from sknormality._support.typing import FloatArray
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._statistic import Known, under_the_null


@dataclass(frozen=True)
class IndependentNormals(NullModel):
    """The textbook null: sorted normal samples, standardised as the data are."""

    known: Known = (None, None)

    has_any_size = has_asymptotic_nulls = True

    def for_part(self, known: Known) -> NullModel:
        return IndependentNormals(known)

    @property
    def key(self) -> tuple[Any, ...]:
        # Empty in format 1 of the disk cache. A statistic's own key says which
        # parameters are known.
        return ()

    def draw(self, rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
        return self._standardize(sorted_normals(rng, n_rows, n))

    def from_normals(self, x: FloatArray) -> FloatArray:
        return self._standardize(np.sort(x, axis=1))

    def probes(self, n: int) -> Iterator[FloatArray]:
        # Normal and lognormal samples from multiples of irrational numbers, so that
        # no change to a random generator can orphan a disk cache.
        for step in np.sqrt([2, 3, 5, 7]):
            row = np.sort(ndtri(np.maximum(ranks(n) * step % 1, 1e-12)))[None]
            yield self._standardize(row)
            yield self._standardize(np.exp(row))

    def _standardize(self, x: FloatArray) -> FloatArray:
        return standardize(x, *under_the_null(self.known))


def sorted_normals(
    rng: np.random.Generator, n_rows: int, n: int, part: slice = slice(None)
) -> FloatArray:
    """Draw standard normal samples of size `n`, sort them, and return a `part`."""
    # Uniforms and a table cost far less than NumPy's normal generator.
    u = rng.random((n_rows, n))
    u.sort(axis=1)
    u[:, 0] += 2**-54  # NumPy can draw an exact 0
    return quantile(u[:, part])
