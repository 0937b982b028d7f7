"""Words for how a column departs from normality."""

import numpy as np

from sknormality._screening.measure import Measurements
from sknormality._tables.ties import is_rounded


def describe_departure(found: Measurements, column: int) -> str:
    """Say in a few words how a column departs from normality."""
    n, n_distinct = found.n_samples[column], found.n_distinct[column]
    skewness, kurtosis = found.skewness[column], found.kurtosis[column]
    if n_distinct <= min(n // 2, 20) and not is_rounded(found.steps[column], n):
        return f"discrete ({n_distinct} values)"
    words = []
    if abs(skewness) > max(2 * np.sqrt(6 / n), 0.05):
        words.append("right-skewed" if skewness > 0 else "left-skewed")
    # Skew alone raises the kurtosis, by 1.5 skewness² in the gamma family.
    margin = max(1.5 * np.sqrt(24 / n), 0.05)
    if kurtosis - 3 - 1.5 * skewness**2 > margin:
        words.append("heavy tails")
    elif kurtosis - 3 < -margin:
        words.append("light tails")
    return ", ".join(words) or "irregular shape"
