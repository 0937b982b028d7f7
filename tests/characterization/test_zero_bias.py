from itertools import pairwise

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

from sknormality import ZeroBiasTest
from tests.helpers import assert_level, normal, standardized

REFERENCES = ["empirical", "normal"]


def by_quadrature(y, reference, a):
    def integrand(t):
        gap = np.mean(y * (y - t) * (y <= t))
        gap -= np.mean(y <= t) if reference == "empirical" else ndtr(t)
        return gap**2 * np.exp(-(t**2) / (2 * a)) / np.sqrt(2 * np.pi * a)

    pieces = pairwise([-np.inf, *y, np.inf])
    return len(y) * sum(integrate.quad(integrand, *piece)[0] for piece in pieces)


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("a", [0.1, 1, 3])
def test_equals_its_defining_integral(reference, a):
    z = standardized([normal(20), np.exp(normal(20)), np.round(normal(20))])
    statistic = ZeroBiasTest(reference=reference, a=a).compute_statistic(z)
    np.testing.assert_allclose(
        statistic, [by_quadrature(y, reference, a) for y in z], 1e-7
    )


def test_equals_the_double_sum_of_the_paper():
    (y,), a = standardized(np.exp(normal(15))), mpmath.mpf(2)
    total = 0
    for k, yk in enumerate(y):
        T, W = mpmath.ncdf(-yk, sigma=a**0.5), a * mpmath.npdf(yk, sigma=a**0.5)
        total += T * (yk**4 + (a - 2) * yk**2 + 1) + W * (2 * yk - yk**3)
        for yj in y[:k]:
            total += 2 * T * ((yj**2 - 1) * (yk**2 - 1) + a * yj * yk)
            total += 2 * W * (yk + yj - yj**2 * yk)
    statistic = ZeroBiasTest(a=2).compute_statistic(y[None])[0]
    assert statistic == pytest.approx(float(total) / len(y), rel=1e-12)


@pytest.mark.parametrize("reference", REFERENCES)
def test_keeps_its_precision_at_a_million_values(reference):
    (y,) = standardized(normal(1_000_000))
    # Simpson's rule on every gap integrates the square itself: nothing cancels.
    edges = np.concatenate(
        [np.linspace(-9, y[0], 500), y[1:-1], np.linspace(y[-1], 9, 500)]
    )
    count = np.searchsorted(y, edges[:-1], side="right")
    first, second = (np.r_[0, np.cumsum(y**p)][count] / y.size for p in (1, 2))

    def integrand(t):
        target = count / y.size if reference == "empirical" else ndtr(t)
        return (second - t * first - target) ** 2 * stats.norm.pdf(t)

    low, high = edges[:-1], edges[1:]
    heights = integrand(low) + 4 * integrand((low + high) / 2) + integrand(high)
    expected = y.size * np.sum(heights * (high - low)) / 6
    statistic = ZeroBiasTest(reference=reference).compute_statistic(y[None])[0]
    assert statistic == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("reference", "largest_weight", "quantile"),
    [("empirical", 0.1492, 0.657), ("normal", 0.0899, 0.353)],
)
def test_limit_law(reference, largest_weight, quantile):
    null = ZeroBiasTest(reference=reference, calibration="limit").null_distribution(50)
    assert null.law.weights[0] == pytest.approx(largest_weight, abs=1e-4)
    # The expected quantiles were simulated, and are good to about 1%.
    assert null.critical_value(0.05) == pytest.approx(quantile, rel=0.01)


@pytest.mark.parametrize("reference", REFERENCES)
@pytest.mark.parametrize("n", [2000, 2001])
def test_level_on_both_sides_of_the_switch_to_the_limit(reference, n):
    assert_level(ZeroBiasTest(reference=reference, n_resamples=4999), n, 4000)
