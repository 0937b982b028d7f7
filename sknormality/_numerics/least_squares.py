"""Residuals of least squares, in memory that grows as rows times covariates."""

from __future__ import annotations

from dataclasses import dataclass

import joblib
import numpy as np
from scipy import sparse

from sknormality._support.cache import cached_property
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# Keeping a direction too many costs one degree of freedom, and the null stays exact.
_RANK_TOLERANCE = 1e-11
_FULL_LEVERAGE = 1 - 1e-9
_FEW_LEVELS = 32  # up to here, dense dummies are quicker


@dataclass(frozen=True, eq=False)
class Projection:
    """I - H on the `kept` rows of a design: those whose leverage is under 1.

    H is the sum of the outer products of the `bases`. `units` are √(1 - h).
    """

    bases: tuple[FloatArray | sparse.csr_array, ...]
    kept: BoolArray
    units: FloatArray

    @classmethod
    def off(
        cls, columns: FloatArray, levels: IntArray | None, root_weights: FloatArray
    ) -> Projection:
        """Project off some columns and a dummy for each level, after weighting."""
        bases: list[FloatArray | sparse.csr_array] = []
        if levels is not None:
            columns = columns - columns[len(columns) // 2]  # exact under a large offset
        columns = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
        columns *= root_weights[:, None]
        columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-300)
        if levels is not None:
            bases.append(dummies := _orthonormal_dummies(levels, root_weights))
            for _ in range(2):  # the second pass removes the rounding of the first
                columns -= dummies @ (dummies.T @ columns)
        u, lengths, _ = np.linalg.svd(columns, full_matrices=False)
        bases.append(u[:, lengths > _RANK_TOLERANCE])
        if not sparse.issparse(bases[0]):
            bases = [np.hstack(bases)]
        leverage = np.sum([(basis**2).sum(axis=1) for basis in bases], axis=0)
        # H has no link between a row of leverage 1 and the others.
        kept = leverage < _FULL_LEVERAGE
        return cls(tuple(b[kept] for b in bases), kept, np.sqrt(1 - leverage[kept]))

    @property
    def freedom(self) -> int:
        return round(np.sum(self.units**2))

    @cached_property
    def key(self) -> str:
        return joblib.hash(self.bases)

    def residuals(self, x: FloatArray) -> FloatArray:
        """Return the residuals of each row of x, which holds the kept values."""
        for basis in self.bases:
            x = x - (x @ basis) @ basis.T
        return x

    def errors(self, x: FloatArray) -> FloatArray:
        """Return the residuals, scaled to have the variance of the errors."""
        return self.residuals(x) / self.units


def _orthonormal_dummies(
    levels: IntArray, root_weights: FloatArray
) -> FloatArray | sparse.csr_array:
    _, codes = np.unique(levels, return_inverse=True)
    entries = root_weights / np.sqrt(np.bincount(codes, root_weights**2))[codes]
    dummies = sparse.csr_array((entries, (np.arange(codes.size), codes)))
    return dummies.toarray() if dummies.shape[1] <= _FEW_LEVELS else dummies
