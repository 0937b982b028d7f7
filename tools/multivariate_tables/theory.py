"""Large-sample approximations to the nulls, as quantiles at normal scores.

The simulations are fitted as departures from these, which fade as n grows.
"""

from functools import cache

import numpy as np
from scipy import stats
from scipy.special import comb, gammaln, hyp1f1, ndtr, ndtri

from sknormality import ShapiroWilkTest
from sknormality._numerics.distributions import shifted_gamma
from sknormality.calibration._nulls import multivariate_means as means
from sknormality.multivariate._machinery.frequencies import _weights

POINTS = 2**13


def skewness(n, d, z):
    shape = d * (d + 1) * (d + 2) / 12 / (1 + 3 * (d + 5) / n)
    # Near n = d the statistic is nearly a constant.
    spread = ((n - d - 1) / n) ** 1.4 / shape**0.5 * (1 + d / n) ** 0.5
    standard = (stats.gamma(shape).ppf(ndtr(z)) - shape) / shape**0.5
    return means.skewness(n, d) * (1 + spread * standard)


def kurtosis(n, d, z):
    k = d * (d + 2)
    variance = 8 * k * (n - 3) * (n - d - 1) * (n - d + 1)
    variance /= (n + 1) ** 2 * (n + 3) * (n + 5)
    skew = (d + 8) * np.sqrt(8 / (k * n)) * (n - d) / (n + 12)
    return shifted_gamma(means.kurtosis(n, d), variance, skew).ppf(ndtr(z))


def mean_w(n, d, z):
    """Each column's W has its usual null, and they are nearly independent."""
    null = ShapiroWilkTest().null_distribution(round(n))
    step = (1 - null.quantile(1e-9) + 4 * d * (1 - null.quantile(0.5))) / POINTS
    gaps = np.arange(POINTS) + 0.5
    mass = -np.diff(null.pvalue(1 - step * gaps), prepend=1)
    mass = np.fft.irfft(np.fft.rfft(mass) ** d)
    gaps = _read(-z, mass.sum() - np.cumsum(mass), gaps)
    return 1 - gaps * step / d


def frequencies(n, d, z):
    weights = _weights(1.0, 512, d)
    return weights.sum() + _centred_sum(weights, np.ones(512), z, *np.empty((2, 0)))


def bhep(n, d, z, beta=1.0):
    """The asymptotic null, with part of its variance moved to the closest row pairs.

    With many columns those add rare, large terms, at any n that can be computed.
    """
    b = beta**2
    weights, counts = _eigenvalues(b, d)
    # The variance follows the kernel's second moment, which whitening lowers.
    variance = 2 * counts @ weights**2
    wanted = variance * hyp1f1(d / 2, (n - 1) / 2, -2 * b * n) * (1 + 4 * b) ** (d / 2)
    pairs = n * (n - 1) / 2
    edges = np.geomspace(1e-9, n * (d / 40) ** 3, 400)
    leverage = stats.beta(d / 2, (n - d - 1) / 2).ppf(_middles(edges) / pairs)
    jumps, rates = 2 / n * np.exp(-b * n * leverage), np.diff(edges)
    # The terms of single rows vary too, as far as the usual pairs do not cancel them.
    rare = np.exp(-edges[1:]) * rates @ jumps
    rare /= (n - 1) * hyp1f1(d / 2, (n - 1) / 2, -b * n)
    singles = 4 * n * (1 + b) ** -d * _single_variance(n, d, b) * rare**2
    share = (max(wanted - rates @ jumps**2, 0) + singles) / variance
    return means.bhep(n, d, beta) + _centred_sum(
        weights * share**0.5, counts, z, jumps, rates
    )


def henze_zirkler(n, d, z):
    return bhep(n, d, z, means.henze_zirkler_beta(n, d))


def _single_variance(n, d, b):
    """Of one row's term, but for its part that is linear in r, whose sum is fixed."""
    r = stats.beta(d / 2, (n - d - 1) / 2, scale=n - 1).ppf(
        (np.arange(400) + 0.5) / 400
    )
    [[own, shared], [_, other]] = np.cov(np.exp(-b * r / (2 + 2 * b)), r)
    return own - shared**2 / other


@cache
def _eigenvalues(b, d):
    """Of BHEP's limit, with their multiplicities, by spherical harmonics.

    The kernel is g(s) g(t) Σ (s·t)^k / k! over k ≥ 3, and k = degree + 2j.
    """
    weights, counts, h = [], [], d / 2
    most = round(20 + 30 * b**0.5)
    for degree in range(most):
        j = np.arange((max(4 - degree, 0)) // 2, most)
        k = degree + 2 * j
        log_c = gammaln(h) - k * np.log(2) - gammaln(j + 1) - gammaln(j + degree + h)
        s = np.add.outer(k, k) / 2
        log_m = (
            s * np.log(2 * b) + gammaln(h + s) - gammaln(h) - (h + s) * np.log1p(2 * b)
        )
        eigenvalues = np.linalg.eigvalsh(np.exp(log_m + np.add.outer(log_c, log_c) / 2))
        eigenvalues = eigenvalues[eigenvalues > 1e-4 * eigenvalues[-1]]
        count = comb(degree + d - 1, d - 1) - comb(degree + d - 3, d - 1)
        weights += eigenvalues.tolist()
        counts += [count] * eigenvalues.size
    return np.array(weights), np.array(counts)


def _centred_sum(weights, counts, z, jumps, rates):
    """Of weighted χ² variables and of jumps in Poisson numbers, less its mean."""
    usual = np.cumsum(rates) > 0.05
    spread = np.sqrt(2 * counts @ weights**2 + rates[usual] @ jumps[usual] ** 2)
    step = 100 * spread / POINTS
    t = 2 * np.pi * np.fft.rfftfreq(POINTS, step)[:400, None]
    t_w = 2 * t * weights
    log_cf = (-np.log1p(t_w**2) / 4 + 0.5j * (np.arctan(t_w) - t_w)) @ counts
    # A jump too long for the grid is alone the cause of a value as large.
    short = jumps < 25 * spread
    log_cf += np.expm1(1j * t * jumps[short]) @ rates[short]
    start = -10 * spread
    log_cf -= 1j * t[:, 0] * (rates[short] @ jumps[short] + start)
    mass = np.fft.irfft(np.exp(log_cf).conj(), POINTS)
    x = start + step * (np.arange(POINTS) + 0.5)
    x, beyond = x[x < 80 * spread], np.maximum(1 - np.cumsum(mass), 0)[x < 80 * spread]
    if not short.all():
        far = jumps[jumps > x[-1]][::-1]
        x, beyond = np.r_[x, far], np.r_[beyond, 0 * far]
        long = np.interp(-x, -jumps[~short], np.cumsum(rates[~short]), left=0)
        beyond = long + (1 - long) * beyond
    return _read(z, beyond, x) - rates[~short] @ jumps[~short]


def _read(z, beyond, x):
    """Return the quantiles at normal scores z, given P(X > x) as `beyond`."""
    scores = -ndtri(np.clip(beyond, 1e-9, 1 - 1e-9))
    return np.interp(z, np.maximum.accumulate(scores), x)


def _middles(edges):
    return np.sqrt(edges[1:] * edges[:-1])
