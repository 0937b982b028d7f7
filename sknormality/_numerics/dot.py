"""A dot product whose rounding depends on neither the batch nor the cores."""

import numpy as np

from sknormality._support.typing import FloatArray

# OpenBLAS splits longer products among its threads, which reorders their sums.
_PIECE = 8192


def dot(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return the sum of a b along the last axis, one row at a time."""
    n = a.shape[-1]
    if n <= _PIECE:
        return np.vecdot(a, b)
    whole = n - n % _PIECE
    pieces = (x[..., :whole].reshape(*x.shape[:-1], -1, _PIECE) for x in (a, b))
    return np.vecdot(*pieces).sum(axis=-1) + np.vecdot(a[..., whole:], b[..., whole:])
