"""The empirical characteristic function on a long, even grid."""

import math

import numpy as np
from numpy.typing import NDArray

from sknormality._numerics.standardize import batches
from sknormality._support.typing import FloatArray

ComplexArray = NDArray[np.complex128]

_HELD_POWERS = 2**17


def characteristic_function(
    z: FloatArray, step: float, count: int, midpoints: bool = True
) -> ComplexArray:
    """Return mean exp(i t z) of each row at t = step, 2 step, ..., or halfway to each.

    With w = exp(i step z), each power of w is a small power times a large one. So
    one matrix product of about 2 √count powers does the work of `count` sines and
    cosines, which keeps high frequencies and far outliers affordable.

    z has shape (batch, n), and the result (batch, count).
    """
    n_rows, n = z.shape
    n_small = math.isqrt(count - 1) + 1
    n_large = -(-count // n_small)
    piece = _HELD_POWERS // (n_small + n_large)
    sums = np.zeros((n_rows, n_large, n_small), dtype=complex)
    for rows in batches(n_rows, n, piece):
        for values in batches(n, 1, piece):
            angle = z[rows, values] * (step / 2)
            root = np.empty(angle.shape, dtype=complex)
            root.real, root.imag = np.cos(angle), np.sin(angle)
            w = root * root
            small = _powers(w, w, n_small)
            first = root.conj() if midpoints else np.ones_like(root)
            large = _powers(first, small[-1], n_large)
            sums[rows] += large.transpose(1, 0, 2) @ small.transpose(1, 2, 0)
    return sums.reshape(n_rows, -1)[:, :count] / n


def _powers(first: ComplexArray, ratio: ComplexArray, count: int) -> ComplexArray:
    """Return first times ratio^j for j < count, along a new first axis."""
    powers = np.empty((count, *ratio.shape), dtype=complex)
    powers[0] = first
    for j in range(1, count):
        np.multiply(powers[j - 1], ratio, out=powers[j])
    return powers
