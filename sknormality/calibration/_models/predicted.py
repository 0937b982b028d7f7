"""The null model of a mixed model's predicted errors, or of its predicted effects."""

from dataclasses import dataclass
from typing import Any

import joblib
import numpy as np
from scipy import sparse

from sknormality._numerics.standardize import standardize
from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._statistic import Known, under_the_null


@dataclass(frozen=True, eq=False)
class PredictedNormals(NullModel):
    """Independent normals w, mapped to `outer` (I - `left` `right`) (I - F F') w.

    F is `fitted`, for what the fixed effects take. All else is sparse, so that no
    matrix has a row and a column for each value.
    """

    fitted: FloatArray
    left: sparse.csr_array
    right: sparse.csr_array
    outer: sparse.csr_array
    known: Known = (None, None)

    can_fix_a_statistic = True

    @cached_property
    def key(self) -> tuple[Any, ...]:  # type: ignore[override]
        return "predicted", joblib.hash(
            (self.fitted, self.left, self.right, self.outer)
        )

    def draw(self, rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
        w = rng.standard_normal((len(self.fitted), n_rows))
        w -= self.fitted @ (self.fitted.T @ w)
        w -= self.left @ (self.right @ w)
        x = np.ascontiguousarray((self.outer @ w).T)
        x.sort(axis=1)
        return standardize(x, *under_the_null(self.known))
