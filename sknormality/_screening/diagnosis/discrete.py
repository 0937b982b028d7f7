"""Few values, which recur, on a scale too coarse to be rounding."""

import numpy as np

from sknormality._screening.samples.levels import Levels
from sknormality._screening.samples.rounding import grid_steps
from sknormality._screening.samples.ties import is_rounded
from sknormality._support.typing import BoolArray

_FEW_LEVELS, _MOST_LEVELS = 9, 20


def is_discrete(levels: Levels) -> BoolArray:
    n, k = levels.sizes, levels.lengths
    # A spike beside values that hardly recur has few values too, but no scale.
    is_spike = (k > 3) & (n - levels.most(levels.counts) < 1.5 * (k - 1))
    found = (k <= np.minimum(n // 2, _MOST_LEVELS)) & ~is_spike
    if (is_open := found & (k > _FEW_LEVELS)).any():
        some = levels.of_rows(is_open)
        step, shares = grid_steps(some), some.counts / some.sizes[some.row]
        centred = some.places - some.total(shares * some.places)[some.row]
        is_fine = is_rounded(
            step / np.sqrt(some.total(shares * centred**2)), some.sizes
        )
        found[is_open] = ~(is_fine & (3 * some.lengths * step > 1))
    return found
