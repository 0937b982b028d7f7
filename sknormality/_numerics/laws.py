"""Laws that stand in for a statistic's own, in large samples."""

import math
from typing import Any

from scipy import stats


def gamma_law(mean: float, variance: float, skewness: float) -> Any:
    """Return the shifted gamma law with these three moments."""
    shape = 4 / skewness**2
    scale = math.sqrt(variance / shape)
    return stats.gamma(shape, loc=mean - shape * scale, scale=scale)
