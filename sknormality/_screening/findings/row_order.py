"""How closely rows follow their neighbours."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from sknormality._numerics.least_squares import Projection
from sknormality._numerics.standardize import dot, standardize_in_order
from sknormality._support.random import Stream, generator
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# A weaker correlation hardly moves the level. The second bound is a normal score.
_MATTERS, _BEYOND_CHANCE = 0.35, 4.5
_NOISE_VALUES = 20_000  # which give a design's own correlation to within 0.01


def typical_moves(values: FloatArray) -> FloatArray:
    """Return the root mean square change between neighbours that are both present."""
    with np.errstate(all="ignore"):
        changes = values[:, 1:] - values[:, :-1]
        moves = np.sqrt(dot(changes, changes) / changes.shape[1])
        if (odd := ~((moves > 1e-140) & (moves < np.inf))).any():
            changes = np.abs(changes[odd])
            size = np.fmax.reduce(changes, axis=1, initial=0)
            count = np.count_nonzero(changes == changes, axis=1)
            changes = np.fmax(changes / size[:, None], 0)
            moves[odd] = size * np.sqrt(dot(changes, changes) / count)
    return moves


def serial_correlation(moves: FloatArray, deviations: FloatArray) -> FloatArray:
    """From von Neumann's ratio, so that sorted rows give 1 however skewed."""
    return np.maximum(1 - (moves / deviations) ** 2 / 2, -1)


def follows_order(
    correlations: FloatArray, ends: FloatArray, deviations: FloatArray, n: IntArray
) -> BoolArray:
    """Tell which columns follow their row order, given their first and last values."""
    with np.errstate(all="ignore"):
        # The series is closed into a ring, or an outlier at an end would count as 1/2.
        closing = np.fmax(np.diff(ends / deviations[:, None])[:, 0] ** 2 / (2 * n), 0)
        bound = np.maximum(_MATTERS, _BEYOND_CHANCE / np.sqrt(n))
        return np.abs(correlations - closing) > bound


def correlated_rows_follow_order(
    x: FloatArray, groups: IntArray | None, projection: Projection | None
) -> BoolArray:
    """As `follows_order`, but beyond the correlation that the design itself causes.

    x has shape (columns, rows), and holds the residuals of any `projection`. Residuals
    are correlated by their design: those of a pair are opposite. The rows
    of a group are compared with each other alone.
    """
    errors = x / (projection.units if projection else 1)
    z = np.array([standardize_in_order(row) for row in errors])
    n = size = z.shape[1]
    correlation: Callable[[FloatArray], FloatArray] = _in_a_ring
    if groups is not None:
        correlation, n = partial(_within, groups), n - np.unique(groups).size
    expected = 0.0
    if projection:
        shape = math.ceil(_NOISE_VALUES / size), size
        noise = projection.errors(generator(0, Stream.NULL).standard_normal(shape))
        expected = correlation(noise).mean()
    room = 1 - abs(expected)
    bound = np.maximum(_MATTERS * room, _BEYOND_CHANCE * np.sqrt(room / max(n, 1)))
    return np.abs(correlation(z) - expected) > max(bound, 1e-6)


def _in_a_ring(x: FloatArray) -> FloatArray:
    x = x - x.mean(axis=1, keepdims=True)
    return np.vecdot(x, np.roll(x, 1, axis=1)) / np.vecdot(x, x)


def _within(groups: IntArray, x: FloatArray) -> FloatArray:
    """Von Neumann's ratio again: of ranks, since each group has ends for an outlier."""
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)

    def centred(y: FloatArray) -> FloatArray:
        return y - (np.add.reduceat(y, starts, axis=1) / sizes).repeat(sizes, axis=1)

    rows = centred(x[:, order]).round(9)
    ranks = centred(np.array([np.sort(row).searchsorted(row) for row in rows]))
    changes = np.delete(np.diff(ranks), starts[1:] - 1, axis=1)
    squares = 2 * np.vecdot(ranks, ranks)
    return (squares - np.vecdot(changes, changes)) / np.maximum(squares, 1)


def never_falls(values: FloatArray) -> BoolArray:
    """Tell which rows, in their recorded order, never fall."""
    found: BoolArray = np.sum(values[:, 1:9] < values[:, :9][:, :-1], axis=1) == 0
    if found.any():
        rows = values[found]
        found[found] = ~(rows < np.fmax.accumulate(rows, axis=1)).any(axis=1)
    return found
