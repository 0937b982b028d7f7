"""The empirical characteristic function at low frequencies, from a few moments.

On [-1, 1], exp(i w x) is Σ ε_k i^k J_k(w) T_k(x), and the Bessel functions J_k die
out soon after k = w. So the means of some forty Chebyshev polynomials T_k give the
function at every frequency up to 4, with no sine or cosine of the data.
"""

import numpy as np
from scipy.special import jv

from sknormality._numerics.standardize import batches, dot
from sknormality._support.cache import cached_array
from sknormality._support.typing import FloatArray

_CACHED_VALUES = 2**15  # the recurrence's four arrays then stay in the L2 cache


def characteristic_function(z: FloatArray, t: FloatArray) -> FloatArray:
    """Return mean cos(t z) and then mean sin(t z), as (2 len(t), batch).

    The rows of z are sorted, and t ascends. The error is under 1e-13.
    """
    # Rounded up, so that rows share a series that depends on no other row.
    reach = 2 ** np.ceil(np.log2(np.maximum(np.maximum(-z[:, 0], z[:, -1]), 4)))
    result = np.empty((2 * t.size, len(z)))
    for bound in np.unique(reach):
        series = _series(tuple((bound * t).tolist()))
        group = np.flatnonzero(reach == bound)
        for rows in batches(group.size, z.shape[1], _CACHED_VALUES):
            moments = _moments(z[group[rows]] / bound, series.shape[1])
            result[:, group[rows]] = series @ moments
    return result


@cached_array
def _series(frequencies: tuple[float, ...]) -> FloatArray:
    """Return the coefficients of cos(w x) and then sin(w x), a row for each w."""
    w = np.array(frequencies)[:, None]
    k = np.arange(2 * int((w.max() + 10 * w.max() ** (1 / 3)) / 2 + 2))
    terms = np.where(k == 0, 1, 2) * (-1.0) ** (k // 2) * jv(k, w)
    return np.concatenate([terms * (k % 2 == 0), terms * (k % 2 == 1)])


def _moments(x: FloatArray, count: int) -> FloatArray:
    """Return mean T_k(x) for an even `count` of k, from T_k for half as many.

    T_2k is 2 T_k² - 1, and T_2k+1 is 2 T_k T_k+1 - x.
    """
    sums = np.empty((count // 2, 2, len(x)))
    twice_x, current, following, spare = 2 * x, np.ones_like(x), x, np.empty_like(x)
    for pair in sums:
        pair[0], pair[1] = dot(current, current), dot(current, following)
        np.multiply(twice_x, following, out=spare)
        current, following = following, np.subtract(spare, current, out=current)
    return (2 * sums - sums[0]).reshape(count, -1) / x.shape[1]
