"""Hoeffding's D for many pairs of samples at once, without an n-by-n table."""

import numpy as np

from sknormality._numerics.standardize import dot
from sknormality._support.typing import FloatArray, IntArray

_BYTE_VALUES = 256
_BLOCK_BITS = 6  # block numbers must fit in a byte too, so n is at most 16,384
_BLOCK = 1 << _BLOCK_BITS


def mean_hoeffding_d(u: FloatArray, v: FloatArray) -> FloatArray:
    """Return the mean of D over the middle axis of arrays of shape (batch, draws, n).

    Ties are broken arbitrarily. Both arrays are overwritten.
    """
    batch, draws, n = u.shape
    by_u = _argsort_in_place(u.reshape(-1, n))
    by_u += np.arange(0, u.size, n)[:, None]
    # Counting from 0: r[s] is the rank in u of the point whose rank in v is s, and
    # q[s] is the number of points below it and to its left.
    r = _argsort_in_place(v.ravel().take(by_u, mode="clip")).astype(np.int16)
    q = _count_smaller_before(r)

    def summed(x: IntArray, y: IntArray) -> FloatArray:
        """Σ x y over the draws, for each s."""
        product = np.multiply(x, y, dtype=np.int32).reshape(batch, draws, n)
        return product.sum(axis=1).astype(float)

    s = np.arange(float(n))
    total = (
        (n - 2) * (n - 3) * summed(q, q - 1).sum(axis=1)
        + dot(summed(r, r - 1), s * (s - 1))
        - 2 * (n - 2) * dot(summed(r - 1, q), s - 1)
    )
    return 30 * total / (draws * n * (n - 1.0) * (n - 2) * (n - 3) * (n - 4))


def _argsort_in_place(x: FloatArray) -> IntArray:
    """Argsort rows by sorting values that carry their index in their last bits.

    That is several times faster. Values within 1e-11 of each other, relatively, may
    swap.
    """
    n = x.shape[1]
    index_bits = (1 << (n - 1).bit_length()) - 1
    bits = x.view(np.int64)
    bits &= ~index_bits
    bits |= np.arange(n)
    x.sort(axis=1)
    bits &= index_bits
    return bits


def _count_smaller_before(permutations: IntArray) -> IntArray:
    """Count, along each row, the earlier entries that are smaller."""
    n_rows, n = permutations.shape
    if n <= _BYTE_VALUES:
        return _count_in_short_rows(permutations, n)

    # Cut both positions and values into blocks. An earlier, smaller entry is in the
    # same value block, or in a lower one and the same position block, or neither.
    n_blocks = -(-n // _BLOCK)
    padded = np.tile(np.arange(n_blocks * _BLOCK, dtype=np.int16), (n_rows, 1))
    padded[:, :n] = permutations
    value_block = (padded >> _BLOCK_BITS).astype(np.uint8)
    count = _count_in_short_rows(value_block, _BLOCK)

    grouped = np.argsort(value_block, axis=1, kind="stable")
    grouped += np.arange(0, padded.size, padded.shape[1])[:, None]
    in_value_block = np.empty_like(count)
    in_value_block.ravel()[grouped] = _count_in_short_rows(
        padded.take(grouped) & (_BLOCK - 1), _BLOCK
    )

    cell = np.arange(n_rows * n_blocks).repeat(_BLOCK) * n_blocks + value_block.ravel()
    cells = np.bincount(cell, minlength=n_rows * n_blocks**2).reshape(
        n_rows, n_blocks, -1
    )
    before = np.zeros(cells.shape, dtype=np.int16)
    before[:, 1:, 1:] = cells[:, :-1, :-1].cumsum(axis=1).cumsum(axis=2)
    return (count + in_value_block + before.take(cell).reshape(n_rows, -1))[:, :n]


def _count_in_short_rows(values: IntArray, length: int) -> IntArray:
    """Count within each run of `length` byte-sized values, one lag at a time.

    With the runs side by side, one vector instruction compares dozens of bytes.
    """
    runs = np.ascontiguousarray(values.astype(np.uint8).reshape(-1, length).T)
    count, smaller = np.zeros_like(runs), np.empty(runs.shape, dtype=bool)
    for lag in range(1, length):
        count[lag:] += np.less(runs[:-lag], runs[lag:], out=smaller[lag:]).view(
            np.uint8
        )
    return count.T.astype(np.int16, order="C").reshape(values.shape)
