"""One value that holds far more than its neighbours explain."""

import numpy as np

from sknormality._numerics.censoring import effect_against
from sknormality._numerics.normal import blom_scores, chance_effect
from sknormality._support.typing import FloatArray, IntArray

_MIN_SHARE, _MIN_COUNT, _MIN_RATIO = 0.02, 5, 2.0
# The normal score of an effect size that is beyond chance, and one too small to see.
_FITS, _CLOSE = 2.6, 0.03
_MIN_PILE = 0.05  # at an end


def find_spikes(counts: IntArray) -> list[int]:
    """Return up to two places among the distinct values' counts, the largest first."""
    if counts.size < 5 or counts.max() < max(_MIN_COUNT, _MIN_SHARE * counts.sum()):
        return []
    padded = np.concatenate([[0, 0], counts, [0, 0]]).astype(float)
    expected = np.max([padded[i : i + counts.size] for i in (0, 1, 3, 4)], axis=0)
    # At an end, a falling density explains more than the neighbour holds.
    for end, near, far in [(0, 1, 3), (-1, -2, -4)]:
        expected[end] *= min(max(counts[near] / counts[far], 1), 2) ** 0.5
    excess = counts - expected
    stands_out = (counts > _MIN_RATIO * expected) & (
        excess >= 4.2 * np.sqrt(expected + 1) - 2
    )
    places = np.flatnonzero(stands_out & (excess >= _MIN_SHARE * counts.sum()))
    places = places[np.argsort(-counts[places], kind="stable")]
    # Many alike are a liking for round numbers, which says nothing of the ends.
    is_heaped = np.count_nonzero(stands_out) > 2
    others = np.delete(counts, [0, counts.size - 1, *places[:2]])
    usual = others.max(initial=0) * (_MIN_RATIO if is_heaped else 0.7)
    is_piled = excess > _MIN_PILE * counts.sum()
    is_piled[1:-1] = False
    return [int(j) for j in places[:2] if counts[j] > usual or is_piled[j]]


def is_cut_normal(values: FloatArray, counts: IntArray, spikes: list[int]) -> bool:
    """Tell whether the spikes are limits, with a normal law's values between them."""
    if not set(spikes) <= {0, values.size - 1}:
        return False
    totals = np.append(0, np.cumsum(blom_scores(int(counts.sum()))))
    # Ties share the mean of their scores, so that rounding does not count.
    scores = np.diff(totals[np.append(0, np.cumsum(counts))]) / counts
    rest = np.delete(counts, spikes)
    x, scores = (np.delete(one, spikes).repeat(rest) for one in (values, scores))
    return effect_against(x, scores) < max(chance_effect(x.size, _FITS), _CLOSE)
