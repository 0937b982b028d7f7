"""The null model of rows that depend on each other, or are residuals, or both."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sknormality._numerics.least_squares import Projection
from sknormality._numerics.standardize import standardize
from sknormality._support.typing import FloatArray
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._models.processes import RowProcess
from sknormality.calibration._statistic import Known, under_the_null


@dataclass(frozen=True, eq=False)
class CorrelatedNormals(NullModel):
    """Normal values from `process` (None: independent), less their fit to a design."""

    process: RowProcess | None
    projection: Projection | None
    known: Known

    can_fix_a_statistic = True

    @property
    def key(self) -> tuple[Any, ...]:
        return (
            self.process and self.process.key,
            self.projection and self.projection.key,
        )

    @property
    def salt(self) -> str:
        return self.process.key if self.process else ""

    def draw(self, rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
        if self.process is None:
            return self._as_observed(rng.standard_normal((n_rows, n)))
        return self._as_observed(self.process.sample(rng, n_rows))

    def from_normals(self, x: FloatArray) -> FloatArray:
        if self.process or not self.projection:
            return super().from_normals(x)
        return self._as_observed(x)

    def _as_observed(self, x: FloatArray) -> FloatArray:
        """Take residuals, sort and standardise samples of shape (n_rows, n)."""
        x = np.ascontiguousarray(self.projection.errors(x)) if self.projection else x
        x.sort(axis=1)
        return standardize(x, *under_the_null(self.known))
