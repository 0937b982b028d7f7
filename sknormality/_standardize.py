"""Standardisation, the same for observed columns and simulated samples."""

from collections.abc import Iterator

import numpy as np

from sknormality._dot import dot
from sknormality._typing import FloatArray

# A batch and a few temporaries of its size fit in a core's L2 cache.
BATCH_VALUES = 2**15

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
    """
    n = x.shape[1]
    unit = _safe_unit(x)
    if (unit != 1).any():
        x = x / unit
    middle = x[:, [n // 2]]
    z = x - middle  # exact under a large offset, which the mean's rounding is not
    mean = z.sum(axis=1, keepdims=True) / n
    z -= mean
    spread = np.sqrt(dot(z, z) / n)[:, None]
    if loc is None and scale is None:
        z *= 1 / spread
        return z
    with np.errstate(over="ignore"):
        if loc is not None:
            z = x - np.reshape(loc, (-1, 1)) / unit
        z = z / spread if scale is None else z * unit / scale
    return np.clip(z, -_MAX_Z, _MAX_Z, out=z)


def _safe_unit(x: FloatArray) -> FloatArray:
    """Return, for each row, a power of two in which its squares stay in range."""
    _, exponent = np.frexp(np.maximum(-x[:, :1], x[:, -1:]))
    return np.ldexp(1.0, np.where(np.abs(exponent) > 200, exponent - 1, 0))


def to_unbiased_scale(z: FloatArray) -> FloatArray:
    """Restate standardised rows in units of the ddof-1 standard deviation."""
    n = z.shape[-1]
    return z * np.sqrt((n - 1) / n)


def skewness_and_kurtosis(z: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the mean of z³ and of z⁴ for each standardised row."""
    n, squares = z.shape[-1], z * z
    return dot(squares, z) / n, dot(squares, squares) / n
