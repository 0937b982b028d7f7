"""The effect size: the distance of a sample from its best normal Q-Q line.

It is √(1 - r²), with r the correlation between the sorted values and their normal
scores. `squared_effect` is that formula, and the rest prepare its sums.
"""

import math

import numpy as np

from sknormality._numerics.normal import blom_scores
from sknormality._numerics.standardize import dot, standardize
from sknormality._support.typing import FloatArray


def squared_effect(
    products: FloatArray, squares: FloatArray | int, score_squares: FloatArray | int
) -> FloatArray:
    """Return 1 - r², from the centred sums of products and of squares."""
    return np.maximum(1 - products**2 / (squares * score_squares), 0)


def standardized_effect_sizes(z: FloatArray) -> FloatArray:
    """Return the effect size of each sorted, standardised row of z."""
    n, scores = z.shape[1], blom_scores(z.shape[1])
    return np.sqrt(squared_effect(dot(z, scores), n, dot(scores, scores)))


def effect_sizes(x: FloatArray) -> FloatArray:
    """Return the effect size of each row of x, which need not be sorted."""
    return standardized_effect_sizes(standardize(np.sort(x, axis=1)))


def effect_sizes_with_gaps(x: FloatArray) -> FloatArray:
    """As `effect_sizes`, without the NaN of each row. Under three values give NaN."""
    x, sizes = np.sort(x), np.count_nonzero(~np.isnan(x), axis=1)
    effects = np.full(len(x), np.nan)
    for n in set(sizes[sizes >= 3].tolist()):
        effects[sizes == n] = standardized_effect_sizes(standardize(x[sizes == n, :n]))
    return effects


def effect_size(x: FloatArray) -> float:
    """Return the effect size of one sorted sample; 0 if it has no spread."""
    if x.size < 3 or x[0] == x[-1]:
        return 0.0
    return standardized_effect_sizes(standardize(x[None])).item()


def effect_size_despite_ties(x: FloatArray) -> float:
    """As `effect_size`, but ties share the mean of their scores.

    The steps of a rounded sample then hardly count, so that `chance_effect` applies.
    """
    starts = np.flatnonzero(np.r_[True, x[1:] > x[:-1]])
    if starts.size < 3:
        return effect_size(x)
    counts = np.diff(starts, append=x.size)
    scores = np.add.reduceat(blom_scores(x.size), starts) / counts
    return effect_against(x, scores.repeat(counts))


def effect_against(y: FloatArray, scores: FloatArray) -> float:
    """Return the effect size of some sorted values, against the given normal scores."""
    y = (y / 2 - y[0] / 2) / (y[-1] / 2 - y[0] / 2)
    y, scores = y - y.mean(), scores - scores.mean()
    return math.sqrt(squared_effect(dot(y, scores), dot(y, y), dot(scores, scores)))


def chance_effect(n: int, score: float) -> float:
    """Return the effect size that normal samples exceed with chance Φ(-score).

    It uses Royston's lognormal approximation for the Shapiro-Francia statistic.
    """
    u = math.log(max(n, 5))
    v = math.log(u)
    mean, deviation = -1.2725 + 1.0521 * (v - u), 1.0308 - 0.26758 * (v + 2 / u)
    return math.exp((mean + score * deviation) / 2)
