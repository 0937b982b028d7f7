"""The columns and rows of a sample that stand out."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from sknormality._numerics.shapiro_wilk import shapiro_wilk
from sknormality._support.typing import FloatArray, IntArray
from sknormality.classical._correlation import ShapiroWilkTest
from sknormality.multivariate._machinery.pairs import squared_distances
from sknormality.multivariate._machinery.sample import Columns, Sample


class StandOut(NamedTuple):
    """Places in the table, worst first. Each list is corrected for its length."""

    columns: IntArray
    whitened_columns: IntArray
    rows: IntArray

    @classmethod
    def of(cls, columns: Columns, sample: Sample, alpha: float) -> StandOut:
        n, d = sample.y.shape
        bound = ShapiroWilkTest().null_distribution(n).critical_value(alpha / d)

        def worst(mixing: FloatArray) -> IntArray:
            w = np.array([shapiro_wilk(np.sort(sample.y @ mix)) for mix in mixing])
            return columns.places[np.argsort(w)[: np.count_nonzero(w < bound)]]

        r = squared_distances(sample.y)
        far = np.flatnonzero(r > distance_law(n, d).isf(alpha / n))
        rows = sample.rows[far[np.argsort(-r[far])]]
        return cls(worst(sample.mixing), worst(np.eye(d)), rows)


def distance_law(n: int, d: int) -> Any:
    """Return the exact law of one row's squared Mahalanobis distance."""
    return stats.beta(d / 2, (n - d - 1) / 2, scale=n - 1)
