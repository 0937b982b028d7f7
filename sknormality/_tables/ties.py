"""Recognise rounded columns and undo their rounding."""

import zlib
from typing import Any

import numpy as np

from sknormality._support.random import Stream, generator
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# With fewer repeats than this, the step is under 0.2/n and no test can feel it.
_MIN_REPEATED_SHARE = 0.02
# Floats hold decimal steps inexactly, float32 to a per cent or so of the step.
_STEP_TOLERANCE = 0.05
# The rest may be off the grid: imputed values, or a few finer readings.
_MIN_SHARE_ON_GRID = 0.9


def starts_new_value(z: FloatArray) -> BoolArray:
    """Tell, along sorted rows, where the next value is more than float noise away."""
    n = z.shape[1]
    noise = (z[:, 3 * n // 4, None] - z[:, n // 4, None]) * (1e-3 / n)
    return z[:, 1:] - z[:, :-1] > noise


def has_repeats(n_distinct: Any, n: Any) -> Any:
    return n - n_distinct >= _MIN_REPEATED_SHARE * n


def rounding_step(z: FloatArray, is_new: BoolArray) -> float:
    """Return the step of the grid that one sorted row lies on, or 0 without one."""
    gaps, counts = np.diff(z)[is_new], _counts(is_new)
    # A gap between two frequent values is good evidence of the step.
    weights = np.minimum(counts[:-1], counts[1:])
    typical = np.sort(gaps.repeat(weights))[weights.sum() // 4]
    for step in (typical, gaps.min()):
        # Nudged, so that rounding error never decides a gap that lies on a border.
        ratios = gaps / step + 1e-7
        multiples = np.rint(ratios)
        on_grid = np.abs(ratios - multiples) <= _STEP_TOLERANCE * multiples
        if weights[on_grid].sum() >= _MIN_SHARE_ON_GRID * weights.sum():
            return float(gaps[on_grid & (multiples == 1)].mean())
    return 0.0


def is_rounded(step: FloatArray | float, n: IntArray | int) -> BoolArray:
    """Tell whether a step, in standard deviations, is rounding and not discreteness.

    The bound is one half, plus four standard errors of the standard deviation.
    Without them, data rounded to exactly one half would fall outside half the time.
    """
    bound = np.minimum(0.5 * (1 + 4 / np.sqrt(2 * np.maximum(n, 1))), 0.75)
    return (step > 0) & (step <= bound)


def jitter(z: FloatArray, is_new: BoolArray, step: float, seed: int) -> FloatArray:
    """Return moves, in steps, that spread a sorted row over its rounding cells.

    Each move is uniform in probability under the fitted normal law, whose log
    density is taken as linear across a cell. Moves uniform in length would leave
    a staircase density, which large samples detect.
    """
    # Seeded by the pattern of ties: blind to row order, units and other columns,
    # and yet no two columns share their noise.
    pattern = zlib.crc32(_counts(is_new).astype("<i8").tobytes())
    uniform = generator(seed, Stream.JITTER, pattern).random(z.size)
    variance = 1 - step**2 / 12  # Sheppard's correction
    decay = np.maximum(np.abs(z) * step / variance, 1e-12)
    from_inner_edge = -np.log1p(uniform * np.expm1(-decay)) / decay
    # The margin keeps a cell at the mean from flipping with rounding error.
    return np.where(z > -1e-6, 1, -1) * (from_inner_edge - 0.5)


def _counts(is_new: BoolArray) -> IntArray:
    """Return how often each distinct value occurs."""
    borders = np.flatnonzero(np.concatenate([[True], is_new, [True]]))
    return borders[1:] - borders[:-1]
