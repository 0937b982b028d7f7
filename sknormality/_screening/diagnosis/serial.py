"""How closely rows follow their neighbours."""

import numpy as np

from sknormality._numerics.dot import dot
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# A weaker correlation hardly moves the level. The second bound is a normal score.
_MATTERS, _BEYOND_CHANCE = 0.35, 4.5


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
