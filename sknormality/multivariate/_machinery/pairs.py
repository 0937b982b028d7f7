"""Sums over all pairs of rows, a tile at a time, so that memory stays linear."""

import math
from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from sknormality._numerics.standardize import batches
from sknormality._support.typing import FloatArray

#: Takes a tile of D = |Y_j - Y_k|², which it may overwrite, r_j and r_k.
Kernel = Callable[[FloatArray, FloatArray, FloatArray], FloatArray]

_TILE, _TILE_VALUES = 128, 2**16


def squared_distances(y: FloatArray) -> FloatArray:
    """Return r_j = |Y_j|², the squared Mahalanobis distance of each row.

    y has shape (..., n, d), and the result (..., n).
    """
    return np.einsum("...jd,...jd->...j", y, y)


def sum_over_pairs(kernel: Kernel, y: FloatArray) -> FloatArray:
    """Return each sample's sum of a symmetric kernel over j ≠ k.

    y has shape (batch, n, d), and the result (batch,).
    """
    n, r = y.shape[1], squared_distances(y)[..., None]
    # With these two columns more, D is one product of matrices.
    left = np.concatenate([y, r, np.ones_like(r)], axis=2)
    right = np.concatenate([-2 * y.mT, np.ones_like(r.mT), r.mT], axis=1)
    side = math.ceil(n / math.ceil(n / _TILE))
    tiles = list(combinations_with_replacement(batches(n, 1, side), 2))
    total = np.zeros(len(y))
    for some in batches(len(y), side**2, _TILE_VALUES):
        for j, k in tiles:
            tile = kernel(left[some, j] @ right[some, :, k], r[some, j], r[some, k].mT)
            if j == k:
                np.einsum("bjj->bj", tile)[:] = 0
            total[some] += (1 if j == k else 2) * tile.sum(axis=(1, 2))
    return total


def pair_cost(n: int, d: int, passes: float) -> float:
    """Return the relative time for each value, if the kernel takes so many passes."""
    return (n + _TILE) * (passes + d / 10) / (70 * d)
