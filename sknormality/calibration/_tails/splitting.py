"""Far tails by splitting, after Au and Beck's subset simulation.

A population of normal vectors climbs the statistic. At each level the best quarter
is copied back to full size, and the copies are stirred by moves that keep the normal
distribution and never go below the level. So each level is a quarter as likely as the
last.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import logsumexp

from sknormality._numerics.standardize import batches
from sknormality._support.typing import FloatArray

#: Maps rows of independent standard normals to values, of which large ones are rare.
Score = Callable[[FloatArray], FloatArray]

_SWEEPS = 6
_ACCEPTANCE = 0.35
_OUTLIER_STEP = 0.6
# The shares of a level's values beyond each point that is recorded. The last point
# is the next level.
_SHARES = 0.25 ** (np.arange(1, 5) / 4)
# DistinctValues closer than this, relative to the score's spread, are rounding error.
_RESOLUTION = 1e-11
_BATCH_VALUES = 2**16


def split(
    score: Score, n: int, n_particles: int, smallest: float, rng: np.random.Generator
) -> FloatArray:
    """Return the rows x and ln P(score ≥ x), from one run down to `smallest`.

    The run ends early where the score has reached its upper bound.
    """
    x = rng.standard_normal((n_particles, n))
    values = np.concatenate([score(x[rows]) for rows in _batches(x)])
    seen, step, log_mass = values, 0.8, 0.0
    resolution = _RESOLUTION * np.ptp(np.quantile(values, [0.1, 0.9]))
    points = [(values.min(), 0.0)]
    while log_mass > math.log(smallest):
        seen = np.sort(seen, axis=None)
        levels = seen[(seen.size * (1 - _SHARES)).astype(int)]
        above = seen[seen > points[-1][0] + resolution]
        if above.size == 0 or values.max() < above[0]:
            break
        # Past an atom, and never so far that no particle is left.
        levels = np.unique(np.clip(levels, above[0], values.max()))
        log_shares = np.log1p(-np.searchsorted(seen, levels) / seen.size)
        points += zip(levels, log_mass + log_shares, strict=True)
        level, log_mass = points[-1]

        survivors = rng.permutation(np.flatnonzero(values >= level))
        copies = np.resize(survivors, n_particles)
        x, values, seen = x[copies], values[copies], np.empty((_SWEEPS, n_particles))
        for sweep in range(_SWEEPS):
            if sweep % 2 == 0:
                _move_outliers(score, x, values, level, rng)
            accepted = _move_all(score, x, values, level, step, rng)
            step = min(step * math.exp(accepted - _ACCEPTANCE), 1)
            seen[sweep] = values
    return np.transpose(points)


def average_runs(runs: Sequence[FloatArray]) -> FloatArray:
    """Return the mean tail of independent runs.

    The mean is of p and not of its log, since a run that finds a rare cause of
    extreme values must make up for those that miss it.
    """
    x = np.unique(np.concatenate([run[0] for run in runs]))
    log_tails = []
    for points, log_tail in runs:
        back = max(0, points.size - 9)
        slope = (log_tail[-1] - log_tail[back]) / (points[-1] - points[back] or 1)
        beyond = slope * np.maximum(x - points[-1], 0)
        log_tails.append(np.interp(x, points, log_tail) + beyond)
    return np.array([x, logsumexp(log_tails, axis=0) - math.log(len(runs))])


def _batches(x: FloatArray) -> list[slice]:
    return list(batches(len(x), x.shape[1], _BATCH_VALUES))


def _move_all(
    score: Score,
    x: FloatArray,
    values: FloatArray,
    level: float,
    step: float,
    rng: np.random.Generator,
) -> float:
    """Try x' = √(1 - s²) x + s ξ on each particle; return the share that moved."""
    runs, moved = _batches(x), 0
    noise = step * rng.standard_normal(x[runs[0]].shape)
    for rows in runs:
        # Shuffled, the same noise is as good as new for other particles, and far
        # cheaper than drawing it.
        trial = noise[: rows.stop - rows.start].take(rng.permutation(x.shape[1]), 1)
        trial += math.sqrt(1 - step**2) * x[rows]
        trial_values = score(trial)
        kept = np.flatnonzero(trial_values >= level)
        x[rows.start + kept], values[rows.start + kept] = (
            trial[kept],
            trial_values[kept],
        )
        moved += kept.size
    return moved / len(x)


def _move_outliers(
    score: Score,
    x: FloatArray,
    values: FloatArray,
    level: float,
    rng: np.random.Generator,
) -> None:
    """Try a long Metropolis step on each particle's largest value alone.

    Far enough out, one outlier is often a more probable cause than many mild values.
    The short steps of `_move_all` would find that cause too late.
    """
    for rows in _batches(x):
        size = np.abs(x[rows])
        each, position = np.arange(len(size)), size.argmax(axis=1)
        old = size[each, position]
        size[each, position] = 0
        new = old + _OUTLIER_STEP * rng.standard_normal(each.size)
        # It must stay the largest, or the way back would move another value.
        allowed = new > size.max(axis=1)
        allowed &= new**2 - old**2 < 2 * rng.standard_exponential(each.size)
        if allowed.any():
            tried = rows.start + each[allowed]
            trial = x[tried]
            trial[np.arange(tried.size), position[allowed]] *= (new / old)[allowed]
            trial_values = score(trial)
            kept = trial_values >= level
            x[tried[kept]], values[tried[kept]] = trial[kept], trial_values[kept]
