"""The O-tests and R-tests."""

from itertools import combinations

import mpmath as mp
import numpy as np
import pytest
from scipy.special import gamma, log_ndtr, ndtr

from sknormality import OrderStatisticTest, RecordValueTest
from tests.helpers import SIGMAS, column, normal, standardized

COMPONENTS = ["full", "c1", "c2", "c3", "c4"]


def components(v1, v2, a, b, c):
    D = a * c - b * b
    return [
        (c * v1**2 - 2 * b * v1 * v2 + a * v2**2) / D,
        v1**2 / a,
        (a * v2 - b * v1) ** 2 / (D * a),
        v2**2 / c,
        (c * v1 - b * v2) ** 2 / (D * c),
    ]


def fast_components(cls, y, **params):
    return [
        cls(component=c, **params).compute_statistic(y[None])[0] for c in COMPONENTS
    ]


def expectation(f):
    return mp.quad(lambda z: f(z) * mp.npdf(z), [-25, -8, -3, 0, 3, 8, 25])


def overlap(n, k, j):
    return mp.binomial(k, j) * mp.binomial(n - k, k - j) / mp.binomial(n, k)


def o_covariance(n, r, m):
    r, k = mp.mpf(r), m + 1
    e1, e2 = (
        expectation(lambda z, p=p: z**p * mp.npdf(z) * mp.ncdf(z) ** (m + r - 1))
        for p in (0, 1)
    )
    K = e1**2 + e2**2 / 2
    a = (m + r) ** 2 * (1 / ((m + r + 1) ** 2 * (2 * m + 2 * r + 1)) - K) / n
    c = sum(
        overlap(n, k, j) * r**2 * j / ((k + r) ** 2 * (2 * k + 2 * r - j))
        for j in range(1, k + 1)
    )
    return a, a * r * k / (m + r), c - (r * k) ** 2 * K / n


def r_covariance(n, r, k):
    """From the joint survival function of two minima, by quadrature."""

    def effects(p):
        def slope(z):
            e = -mp.log(mp.ncdf(-z)) if z > 0 else -mp.log1p(-mp.ncdf(z))
            return k * p * mp.npdf(z) * mp.ncdf(-z) ** (k - 2) * e ** (p - 1)

        return expectation(slope), expectation(lambda z: z * slope(z))

    def one_smaller(p, q, j):
        def density(x):
            return (
                (k - j) * x**p * mp.exp((j - k) * x) * mp.gammainc(q + 1, k * x) / k**q
            )

        return mp.quad(density, [0, 1, 40])

    def cov(p, q):
        total = 0
        for j in range(1, k + 1):
            equal = j * mp.gamma(p + q + 1) / (2 * k - j) ** (p + q + 1)
            product = equal + one_smaller(p, q, j) + one_smaller(q, p, j)
            total += overlap(n, k, j) * (
                product - mp.gamma(p + 1) * mp.gamma(q + 1) / k ** (p + q)
            )
        (p1, p2), (q1, q2) = effects(p), effects(q)
        return total - (p1 * q1 + p2 * q2 / 2) / n

    r = mp.mpf(r)
    return cov(r, r), cov(r, r + 1), cov(r + 1, r + 1)


@pytest.mark.parametrize(
    ("r", "m"), [(2.5, 2), (-0.99, 1), (-0.5, 3), (0.01, 5), (20, 8)]
)
def test_o_statistics_equal_the_means_over_all_subsets(r, m):
    (y,) = standardized(np.exp(normal(12) / 2))
    u = ndtr(y)
    v1 = np.mean(u ** (m + r)) - 1 / (m + r + 1)
    v2 = np.mean([max(s) ** r for s in combinations(u, m + 1)]) - (m + 1) / (m + r + 1)
    expected = np.array(components(v1, v2, *o_covariance(12, r, m)), dtype=float)
    np.testing.assert_allclose(
        fast_components(OrderStatisticTest, y, r=r, m=m), expected, 1e-7
    )


@pytest.mark.parametrize(("r", "k"), [(1.3, 2), (-0.49, 1), (-0.2, 3), (6, 2)])
def test_r_statistics_equal_the_means_over_all_subsets(r, k):
    (y,) = standardized(np.exp(normal(12) / 2))
    minima = np.array([min(s) for s in combinations(-log_ndtr(-y), k)])
    v1, v2 = (np.mean(minima**p) - gamma(p + 1) / k**p for p in (r, r + 1))
    expected = np.array(components(v1, v2, *r_covariance(12, r, k)), dtype=float)
    np.testing.assert_allclose(
        fast_components(RecordValueTest, y, r=r, k=k), expected, 1e-7
    )


@pytest.mark.slow
def test_both_are_accurate_at_a_million_values():
    n = 1_000_000
    (y,) = standardized(normal(n))
    i = np.arange(n, dtype=np.longdouble)
    u, e = ndtr(y).astype(np.longdouble), -log_ndtr(-y).astype(np.longdouble)

    def exact_sum(terms):
        high = terms.astype(float)
        return mp.fsum(
            [*high.reshape(1000, -1).sum(axis=1), float(np.sum(terms - high))]
        )

    with mp.workdps(40):
        v1 = exact_sum(u**4.5) / n - 1 / mp.mpf(5.5)
        v2 = exact_sum(i * (i - 1) / 2 * u**2.5) / mp.binomial(n, 3) - 3 / mp.mpf(5.5)
        expected_o = components(v1, v2, *o_covariance(n, 2.5, 2))
    v1, v2 = (
        exact_sum((n - 1 - i) * e**p) / mp.binomial(n, 2) - gamma(p + 1) / 2**p
        for p in (1.3, 2.3)
    )
    expected_r = components(v1, v2, *r_covariance(n, 1.3, 2))
    for cls, expected in [
        (OrderStatisticTest, expected_o),
        (RecordValueTest, expected_r),
    ]:
        np.testing.assert_allclose(
            fast_components(cls, y), np.array(expected, float), 1e-6
        )


@pytest.mark.parametrize("cls", [OrderStatisticTest, RecordValueTest])
@pytest.mark.parametrize("component", ["c1", "c3"])
def test_variances_match_simulation(cls, component):
    simulated = cls(component=component).null_distribution(1000).statistics
    assert simulated.mean() == pytest.approx(
        1, abs=SIGMAS * np.sqrt(2 / simulated.size)
    )


@pytest.mark.parametrize(
    "test",
    [
        *(OrderStatisticTest(r=r, m=m) for r in (-0.999, 1e-4, 50) for m in (1, 100)),
        *(RecordValueTest(r=r, k=k) for r in (-0.499, 1e-4, 50) for k in (1, 100)),
    ],
    ids=repr,
)
def test_corners_of_the_domain_are_finite_with_far_outliers(test):
    X = normal(20_000, 3)
    X[:2, 1], X[:2, 2] = [1e12, 2e12], [-1e12, -2e12]
    for component in COMPONENTS:
        statistics = test.set_params(component=component).compute_statistic(
            standardized(X.T)
        )
        assert np.isfinite(statistics).all()
    assert np.isfinite(
        test.set_params(n_resamples=99).fit(column(X[:102, 0])).log_pvalues_
    )


@pytest.mark.parametrize(
    "test",
    [
        *(OrderStatisticTest(r=r) for r in (-1, 0, 51, np.nan)),
        *(RecordValueTest(r=r) for r in (-0.5, 0)),
        *(OrderStatisticTest(m=m) for m in (0, 1.5, 101)),
        RecordValueTest(k=0),
        RecordValueTest(component="c5"),
    ],
    ids=repr,
)
def test_outside_the_domain_is_refused(test):
    with pytest.raises(ValueError, match=r"^(r|m|k|component) must be"):
        test.fit(normal(20, 1))


def test_recommended_takes_the_nearer_size_of_the_paper():
    assert (
        repr(RecordValueTest.recommended(25, against="symmetric"))
        == "RecordValueTest(k=3, r=1.0)"
    )
    test = OrderStatisticTest.recommended(5000, against="skew", alpha=0.01)
    assert (test.r, test.m, test.component, test.alpha) == (-0.7, 2, "c1", 0.01)
    with pytest.raises(ValueError, match="against must be"):
        RecordValueTest.recommended(20, against="heavy")
