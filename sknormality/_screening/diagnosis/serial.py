"""How closely rows follow their neighbours."""

from __future__ import annotations

import numpy as np

from sknormality._numerics.dot import dot
from sknormality._support.typing import FloatArray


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
