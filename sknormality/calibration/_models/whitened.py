"""The null model of the multivariate tests."""

from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np

from sknormality._support.typing import FloatArray
from sknormality.calibration._models.base import NullModel


@dataclass(frozen=True, eq=False)
class WhitenedNormals(NullModel):
    """Samples of shape (n, d) with mean 0 and covariance I, or else `mixing`².

    Under normality the whitened sample is uniform over all such samples, whichever
    function of the covariance whitens it. So the cheapest one will do here.
    """

    d: int
    mixing: FloatArray | None = None

    has_asymptotic_nulls = True

    @property
    def key(self) -> tuple[Any, ...]:
        mixing = None if self.mixing is None else joblib.hash(self.mixing.round(10))
        return "whitened", self.d, mixing

    @property
    def width(self) -> int:
        return self.d

    def draw(self, rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
        return self.from_normals(rng.standard_normal((n_rows, self.d * n)))

    def from_normals(self, x: FloatArray) -> FloatArray:
        # Each column lies whole in memory, which suits sums and sorts over rows.
        z = x.reshape(len(x), self.d, -1)
        z = z - z.mean(axis=2, keepdims=True)
        whitener = np.linalg.inv(np.linalg.cholesky(z @ z.mT / z.shape[2]))
        if self.mixing is not None:
            whitener = self.mixing @ whitener
        return (whitener @ z).mT
