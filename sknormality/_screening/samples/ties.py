"""Recognise rounded columns and undo their rounding."""

import zlib
from typing import Any

import numpy as np

from sknormality._support.random import Stream, generator
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# With fewer repeats than this, the step is under 0.2/n and no test can feel it.
_MIN_REPEATED_SHARE = 0.02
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


def has_repeats(n_distinct: Any, n: Any) -> Any:
    return n - n_distinct >= _MIN_REPEATED_SHARE * n


def is_rounded(step: FloatArray | float, n: IntArray | int) -> BoolArray:
    """Tell whether a step, in standard deviations, is rounding and not discreteness.

    The bound is one half, plus four standard errors of the standard deviation.
    Without them, data rounded to exactly one half would fall outside half the time.
    A tiny sample cannot tell the two apart.
    """
    bound = np.minimum(0.5 * (1 + 4 / np.sqrt(2 * np.maximum(n, 1))), 0.75)
    return (step > 0) & ((step <= bound) | (n <= TINY))


def jitter(z: FloatArray, uniform: FloatArray, step: Any) -> FloatArray:
    """Return moves, in steps, that spread sorted rows over their rounding cells.

    Each move is uniform in probability under the fitted normal law, whose log
    density is taken as linear across a cell. Moves uniform in length would leave
    a staircase density, which large samples detect.
    """
    variance = np.maximum(1 - step**2 / 12, 0.5)  # Sheppard's correction
    slope = np.minimum(np.abs(z) * (-step / variance), -1e-12)
    moves = np.expm1(slope)
    moves *= uniform
    np.log1p(moves, out=moves)
    moves /= slope
    moves -= 0.5
    # The margin keeps a cell at the mean from flipping with rounding error.
    return np.negative(moves, out=moves, where=z <= -1e-6)


def noise_for(z: FloatArray, counts: IntArray, step: float, seed: int) -> FloatArray:
    """Return a uniform number for each value, seeded by the `counts` of the ties.

    So it is blind to row order, units and other columns, and yet no two columns share
    it. Small samples have few patterns, so their gaps count too.
    """
    if z.size <= _EVEN_UP_TO:
        # So few patterns would share their luck. Ties are spread evenly instead.
        firsts = np.repeat(np.cumsum(counts) - counts, counts)
        return (np.arange(z.size) - firsts + 0.5) / np.repeat(counts, counts)
    if z.size <= SMALL:
        firsts = counts.cumsum()[:-1]
        gaps = np.minimum((z[firsts] - z[firsts - 1]) / step + 0.4142, 1e6)
        counts = np.concatenate([counts, gaps])
    code = zlib.crc32(counts.astype("<i8").tobytes())
    return generator(seed, Stream.JITTER, code).random(z.size)
