"""Whether a column's departure matters, for each of three purposes.

The rules are in docs/does-it-matter.md, and tools/studies/verdicts.py measures them.
"""

import numpy as np
from scipy.special import bdtr

from sknormality._screening.judging.measurements import Measurements
from sknormality._support.typing import IntArray

PURPOSES = ("mean", "variance", "limits")
#: By their codes, of which the largest is the worst.
VERDICTS = np.array(["", "safe", "unknown", "unsafe"])
SAFE, UNKNOWN, UNSAFE = 1, 2, 3

# The kurtosis at which the χ² interval misses 7.5% of the time, and twice the normal
# law's share beyond 3 standard deviations.
_KURTOSIS, _SHARE = 3.42, 0.0054
_FEWEST, _FEWEST_FOR_SAFE = 10, 25


def judge_purposes(measured: Measurements) -> IntArray:
    """Return the codes of each column's verdicts, as (columns, purposes)."""
    found, size = measured.findings, measured.n_samples
    n = np.maximum(size - found["n_fitted"], 1)
    root, g, k = np.sqrt(n), np.abs(measured.skewness), measured.kurtosis
    short, long = np.sort(found["reach"], axis=1).T
    # A sample that misses a long tail still shows its skew, so skew counts against it.
    is_heavy = k + 12 * g / root > _KURTOSIS + 4 / root + 50 / n
    is_light = (k + 3 * long / root < _KURTOSIS - 45 / n) & ~is_heavy
    far = found["n_far"]
    is_many = far > _SHARE * size
    at_most, under = bdtr([far, np.maximum(far - 1, 0)], size, _SHARE)
    safe = [g < 0.25 * root - 0.33, is_light, ~is_many & (is_light | (at_most < 0.1))]
    unsafe = [
        g - short > np.maximum(0.41 * root - 1.1, 0.7),
        is_heavy,
        is_many & (is_heavy | (under > 0.99)),
    ]
    codes = np.where(
        unsafe, UNSAFE, np.where(safe & (n >= _FEWEST_FOR_SAFE), SAFE, UNKNOWN)
    )
    codes[:, (n < _FEWEST) | (measured.n_distinct < 3) | found["is_index"]] = UNKNOWN
    return codes.T
