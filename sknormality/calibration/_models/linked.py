"""The null model of rows that depend on each other, or are residuals, or both."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sknormality._numerics.least_squares import Projection
from sknormality._numerics.standardize import standardize
from sknormality._support.typing import FloatArray
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._models.row_laws import RowLaw
from sknormality.calibration._statistic import Known, under_the_null


@dataclass(frozen=True, eq=False)
class LinkedNormals(NullModel):
    """Normal values from a `law` (None: independent), less their fit to a design."""

    law: RowLaw | None
    projection: Projection | None
    known: Known

    can_fix_a_statistic = True

    @property
    def key(self) -> tuple[Any, ...]:
        return self.law and self.law.key, self.projection and self.projection.key

    @property
    def salt(self) -> str:
        return self.law.key if self.law else ""

    def draw(self, rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
        if self.law is None:
            return self._as_observed(rng.standard_normal((n_rows, n)))
        return self._as_observed(self.law.sample(rng, n_rows))

    def from_normals(self, x: FloatArray) -> FloatArray:
        if self.law or not self.projection:
            return super().from_normals(x)
        return self._as_observed(x)

    def _as_observed(self, x: FloatArray) -> FloatArray:
        x = np.ascontiguousarray(self.projection.errors(x)) if self.projection else x
        x.sort(axis=1)
        return standardize(x, *under_the_null(self.known))
