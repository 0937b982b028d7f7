"""The exact null means of multivariate statistics, on which their tables are centred.

They follow from one fact: along any fixed contrast of the rows, the squared length of
a whitened sample is n times a Beta(d/2, (n-d-1)/2) variable.
"""

import math

from scipy.special import hyp1f1


def skewness(n: float, d: int) -> float:
    """Return the null mean of Mardia's skewness, for n rows and d columns."""
    return d * (d + 2) * ((n + 1) * (d + 1) - 6) / ((n + 1) * (n + 3))


def kurtosis(n: float, d: int) -> float:
    """Return the null mean of Mardia's kurtosis."""
    return d * (d + 2) * (n - 1) / (n + 1)


def bhep(n: float, d: int, beta: float = 1.0) -> float:
    """Return the null mean of the terms of BHEP that depend on the data."""
    b = beta**2
    pair = hyp1f1(d / 2, (n - 1) / 2, -b * n)
    single = hyp1f1(d / 2, (n - 1) / 2, -b * (n - 1) / (2 + 2 * b))
    return (n - 1) * pair - 2 * n * (1 + b) ** (-d / 2) * single


def henze_zirkler(n: float, d: int) -> float:
    return bhep(n, d, henze_zirkler_beta(n, d))


def henze_zirkler_beta(n: float, d: int) -> float:
    return (n * (2 * d + 1) / 4) ** (1 / (d + 4)) / math.sqrt(2)
