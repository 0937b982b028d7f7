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
_EXACT = 1e-9  # in a small sample, two values that are merely close are evidence
SMALL, TINY, _EVEN_UP_TO = 30, 10, 5


def starts_new_value(z: FloatArray, sizes: IntArray | None = None) -> BoolArray:
    """Tell, along sorted rows, where the next value is more than float noise away."""
    if sizes is None:
        n = z.shape[1]
        share = 1e-3 / n if n > SMALL else _EXACT
        noise = share * z[:, 3 * n // 4, None] - share * z[:, n // 4, None]
    else:  # rows that end in NaN
        shares = np.where(sizes > SMALL, 1e-3 / sizes, _EXACT)[:, None]
        quartiles = np.take_along_axis(z, np.c_[sizes // 4, 3 * sizes // 4], axis=1)
        noise = np.diff(shares * quartiles)  # in this order, it cannot overflow
    return z[:, 1:] - z[:, :-1] > noise


def distinct_values(x: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return those of one sorted row, and how often each occurs."""
    counts = _counts(starts_new_value(x[None])[0])
    return x[np.cumsum(counts) - counts], counts


def has_repeats(n_distinct: Any, n: Any) -> Any:
    return n - n_distinct >= _MIN_REPEATED_SHARE * n


def rounding_step(z: FloatArray, is_new: BoolArray) -> float:
    """Return the step of the grid that one sorted row lies on, or 0 without one."""
    gaps, counts = np.diff(z)[is_new], _counts(is_new)
    # A gap between two frequent values is good evidence of the step.
    weights = np.minimum(counts[:-1], counts[1:])
    typical = np.sort(gaps.repeat(weights))[weights.sum() // 4]
    # In a small sample, no two values need be neighbours on the grid.
    finer = gaps.min() / np.arange(2, 5) if z.size <= SMALL else ()
    for step in (typical, gaps.min(), *finer):
        # Nudged, so that rounding error never decides a gap that lies on a border.
        ratios = gaps / step + 1e-7
        multiples = np.rint(ratios)
        on_grid = np.abs(ratios - multiples) <= _STEP_TOLERANCE * multiples
        if weights[on_grid].sum() >= _MIN_SHARE_ON_GRID * weights.sum():
            single = on_grid & (multiples == 1)
            return float(gaps[single].mean() if single.any() else step)
    return float(gaps.min()) if z.size <= TINY else 0.0


def is_rounded(step: FloatArray | float, n: IntArray | int) -> BoolArray:
    """Tell whether a step, in standard deviations, is rounding and not discreteness.

    The bound is one half, plus four standard errors of the standard deviation.
    Without them, data rounded to exactly one half would fall outside half the time.
    A tiny sample cannot tell the two apart.
    """
    bound = np.minimum(0.5 * (1 + 4 / np.sqrt(2 * np.maximum(n, 1))), 0.75)
    return (step > 0) & ((step <= bound) | (n <= TINY))


def jitter(z: FloatArray, is_new: BoolArray, step: float, seed: int) -> FloatArray:
    """Return moves, in steps, that spread a sorted row over its rounding cells.

    Each move is uniform in probability under the fitted normal law, whose log
    density is taken as linear across a cell. Moves uniform in length would leave
    a staircase density, which large samples detect.
    """
    uniform = noise_for(z, is_new, step, seed)
    variance = max(1 - step**2 / 12, 0.5)  # Sheppard's correction
    decay = np.maximum(np.abs(z) * step / variance, 1e-12)
    from_inner_edge = -np.log1p(uniform * np.expm1(-decay)) / decay
    # The margin keeps a cell at the mean from flipping with rounding error.
    return np.where(z > -1e-6, 1, -1) * (from_inner_edge - 0.5)


def noise_for(z: FloatArray, is_new: BoolArray, step: float, seed: int) -> FloatArray:
    """Return a uniform number for each value, seeded by the pattern of ties.

    So it is blind to row order, units and other columns, and yet no two columns share
    it. Small samples have few patterns, so their gaps count too.
    """
    pattern = _counts(is_new)
    if z.size <= _EVEN_UP_TO:
        # So few patterns would share their luck. Ties are spread evenly instead.
        firsts = np.repeat(np.cumsum(pattern) - pattern, pattern)
        return (np.arange(z.size) - firsts + 0.5) / np.repeat(pattern, pattern)
    if z.size <= SMALL:
        pattern = np.r_[pattern, np.minimum(np.diff(z)[is_new] / step + 0.4142, 1e6)]
    code = zlib.crc32(pattern.astype("<i8").tobytes())
    return generator(seed, Stream.JITTER, code).random(z.size)


def _counts(is_new: BoolArray) -> IntArray:
    """Return how often each distinct value occurs."""
    borders = np.flatnonzero(np.concatenate([[True], is_new, [True]]))
    return borders[1:] - borders[:-1]
