"""Distributions that approximate a statistic's null in large samples."""

import math

from scipy import stats

from sknormality._support.typing import FrozenDistribution


def shifted_gamma(mean: float, variance: float, skewness: float) -> FrozenDistribution:
    """Return the shifted gamma distribution with these three moments."""
    shape = 4 / skewness**2
    scale = math.sqrt(variance / shape)
    return stats.gamma(shape, loc=mean - shape * scale, scale=scale)
