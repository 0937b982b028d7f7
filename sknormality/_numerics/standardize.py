"""Standardisation, the same for observed columns and simulated samples."""

import math
from collections.abc import Iterator

import numpy as np

from sknormality._support.typing import BoolArray, FloatArray

# Smaller batches stay in the cache better, but threads then fight for the GIL.
BATCH_VALUES = 2**17

# Farther from a known mean than this, squares and sums of z would overflow.
_MAX_Z = 1e50


def batches(n_rows: int, n: int, values: int = BATCH_VALUES) -> Iterator[slice]:
    """Cut `n_rows` rows of length `n` into runs of about `values` values."""
    step = max(1, values // n)
    for start in range(0, n_rows, step):
        yield slice(start, min(start + step, n_rows))


def standardize(
    x: FloatArray,
    loc: float | FloatArray | None = None,
    scale: float | None = None,
) -> FloatArray:
    """Return (x - loc) / scale for sorted, finite, non-constant rows.

    None stands for the row's mean, or for its ddof-0 standard deviation about
    that mean. `loc` is one number or one for each row.

    Both x and the result have shape (batch, n).
    """
    n = x.shape[1]
    unit, is_offset = _inspect_ends(x)
    if unit is not None:
        x = x / unit
    # Subtracting a value of the row is exact under a large offset, which the mean's
    # rounding is not. Rows that span 0 have no offset, and save that pass.
    z = x if is_offset is False else x - is_offset * x[:, n // 2, None]
    mean = np.add.reduce(z, axis=1, keepdims=True) / n
    z = z - mean if z is x else np.subtract(z, mean, out=z)
    spread = np.sqrt(dot(z, z) / n)[:, None]
    if loc is None and scale is None:
        z *= 1 / spread
        return z
    unit = np.ones((1, 1)) if unit is None else unit
    with np.errstate(over="ignore"):
        if loc is not None:
            z = x - np.reshape(loc, (-1, 1)) / unit
        z = z / spread if scale is None else z * unit / scale
    return np.clip(z, -_MAX_Z, _MAX_Z, out=z)


def standardize_in_order(x: FloatArray) -> FloatArray:
    """Standardise finite, non-constant series along the last axis, sorted or not."""
    z = np.ldexp(x, -np.frexp(np.abs(x).max(axis=-1, keepdims=True))[1])
    z -= z[..., z.shape[-1] // 2, None].copy()
    z -= z.mean(axis=-1, keepdims=True)
    return z / z.std(axis=-1, keepdims=True)


def _inspect_ends(x: FloatArray) -> tuple[FloatArray | None, BoolArray | bool]:
    """Return units that keep each row's squares in range, and which rows miss 0."""
    if len(x) == 1:  # Python floats are ten times quicker
        low, high = x.item(0), x.item(-1)
        if 1e-60 <= max(-low, high) <= 1e60:
            return None, low > 0 or high < 0
    size = np.maximum(-x[:, :1], x[:, -1:])
    is_extreme = (size > 1e60) | (size < 1e-60)
    is_offset = (x[:, :1] > 0) | (x[:, -1:] < 0)
    unit = None
    if is_extreme.any():
        unit = np.ldexp(1.0, is_extreme * (np.frexp(size)[1] - 1))
    return unit, is_offset if is_offset.any() else False


def to_unbiased_scale(z: FloatArray) -> FloatArray:
    """Restate standardised rows in units of the ddof-1 standard deviation."""
    n = z.shape[-1]
    return z * math.sqrt((n - 1) / n)


def skewness_and_kurtosis(z: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean of z³ and of z⁴ for each standardised row."""
    n, squares = z.shape[-1], z * z
    return dot(squares, z) / n, dot(squares, squares) / n


# OpenBLAS splits longer products among its threads, which reorders their sums.
_PIECE = 8192
_MIN_PARTITIONED = 500  # NumPy sorts a shorter row faster than it partitions it


def dot(a: FloatArray, b: FloatArray) -> FloatArray:
    """Return the sum of a b along the last axis, one row at a time."""
    n = a.shape[-1]
    if n <= _PIECE:
        return np.vecdot(a, b)
    whole = n - n % _PIECE
    pieces = (x[..., :whole].reshape(*x.shape[:-1], -1, _PIECE) for x in (a, b))
    return np.vecdot(*pieces).sum(axis=-1) + np.vecdot(a[..., whole:], b[..., whole:])


@np.errstate(all="ignore")
def row_differences(x: FloatArray) -> FloatArray:
    """Return `np.diff` of each row. One pass over all the rows is twice as quick."""
    flat, differences = x.ravel(), np.empty(x.size, x.dtype)
    np.subtract(flat[1:], flat[:-1], out=differences[:-1])
    return differences.reshape(x.shape)[:, :-1]


def row_medians(x: FloatArray) -> FloatArray:
    """Return each row's median, as (rows, 1), in less time than `np.median`."""
    if (n := x.shape[1]) < _MIN_PARTITIONED:
        ordered = np.sort(x, axis=1)
        return (ordered[:, [(n - 1) // 2]] + ordered[:, [n // 2]]) / 2
    parts = np.partition(x, n // 2, axis=1)  # which is slow at more than one rank
    lower = parts[:, : (n + 1) // 2].max(axis=1, keepdims=True)
    return (lower + parts[:, [n // 2]]) / 2
