"""Least squares on factors of many levels, without a column for each dummy."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotri, dpstrf

from sknormality._numerics.standardize import batches
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# A dummy that the others leave this little of, in squared length, is one of their sums.
_LEAST_PIVOT = 1e-10


@dataclass(frozen=True, eq=False)
class Crossed:
    """The fit to `dummies` [D B], where D's are the orthonormal ones of one factor.

    With `overlaps` C = D'B, `inverse` is that of B'B - C'C. It alone is dense, and has
    a row for each level of the smaller factors.
    """

    dummies: sparse.csr_array
    overlaps: sparse.csr_array
    inverse: FloatArray

    @classmethod
    def of(cls, D: sparse.csr_array, B: sparse.csr_array) -> Crossed:
        """Factorise the normal equations, and drop the redundant dummies of B."""
        C = D.T @ B
        root, order, rank, _ = dpstrf((B.T @ B - C.T @ C).toarray(), _LEAST_PIVOT)
        # LAPACK takes any positive first pivot, though nested factors leave none.
        rank *= root[0, 0] ** 2 > _LEAST_PIVOT
        inverse = np.triu(dpotri(root[:rank, :rank])[0]) if rank else np.zeros((0, 0))
        inverse += np.triu(inverse, 1).T
        kept = order[:rank] - 1
        return cls(sparse.hstack([D, B[:, kept]], "csr"), C[:, kept].tocsr(), inverse)

    def __getitem__(self, rows: BoolArray | IntArray) -> Crossed:
        return replace(self, dummies=self.dummies[rows])

    def fit(self, x: FloatArray) -> FloatArray:
        """Return the fitted values of each row of x."""
        return (self.dummies @ self._coefficients(self.dummies.T @ x.T)).T

    def _coefficients(self, sums: FloatArray) -> FloatArray:
        """Solve the normal equations for `sums`, of shape (n_dummies, n_responses)."""
        C = self.overlaps
        a, b = np.split(sums, C.shape[:1])
        b = self.inverse @ (b - C.T @ a)
        return np.concatenate([a - C @ b, b])

    def leverage(self) -> FloatArray:
        """Return the diagonal of the hat matrix, of shape (n_samples,)."""
        C, k = self.overlaps, self.overlaps.shape[0]
        D, B, leverages = self.dummies[:, :k], self.dummies[:, k:], []
        for rows in batches(D.shape[0], max(len(self.inverse), 1), 2**20):
            rest = B[rows] - D[rows] @ C
            leverages.append((rest * (rest @ self.inverse)).sum(axis=1))
        return np.concatenate(leverages) + (D**2).sum(axis=1)
