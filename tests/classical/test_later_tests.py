"""The later classical tests against their literal formulas and known powers."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import optimize, special, stats

from sknormality import get_test
from sknormality._base.names import YIELDING
from sknormality.power import power_study
from tests.classical.test_classical import blom, smooth_scores
from tests.helpers import assert_rate, column, normal, null_pvalues, standardized


def desgagne_lafaye(y, component):
    n, c, kappa = len(y), 3 * math.pi**2 - 28, (2 - math.log(2) - np.euler_gamma) / 2
    B, K = np.mean(y * abs(y)), np.mean(special.xlogy(y**2, abs(y)))
    if component == "kurtosis":
        a = 2.1 / n**0.67 - 0.06
        M = (1 - (2 * kappa) ** -0.06) / 0.06 - 1.32 / n**0.95
        V = c / (2 * (2 * kappa) ** 2.12) - 3.78 / n**0.733
        return math.sqrt(n / V) * (((2 * K) ** a - 1) / a - M)
    gap = np.cbrt(K - B**2) - np.cbrt(kappa) * (1 - 1.026 / n)
    return n * B**2 / ((3 - 8 / math.pi) * (1 - 1.9 / n)) + 72 * n * kappa ** (
        4 / 3
    ) * gap**2 / (c * (1 - 2.25 / n**0.8))


def chen_shapiro(y):
    spacings = np.diff(stats.zscore(y, ddof=1)) / np.diff(blom(len(y)))
    return math.sqrt(len(y)) * (1 - spacings.mean())


def ryan_joiner(y):
    return np.corrcoef(y, blom(len(y)))[0, 1]


def hosking(y):
    n, (t3, t4) = len(y), stats.lmoment(y, [3, 4])
    excess = t4 - (30 * math.atan(math.sqrt(2)) / math.pi - 9) - 0.03 / n
    return t3**2 / (0.1866 / n + 0.8 / n**2) + excess**2 / (
        0.0883 / n + 0.68 / n**2 + 4.9 / n**3
    )


def robust_jarque_bera(y):
    J = math.sqrt(math.pi / 2) * np.mean(abs(y - np.median(y)))
    g, k = np.mean(y**3) / J**3, np.mean(y**4) / J**4
    return len(y) * (g**2 / 6 + (k - 3) ** 2 / 64)


def adjusted_jarque_bera(y):
    n = len(y)
    v3 = 6 * (n - 2) / ((n + 1) * (n + 3))
    v4 = 24 * n * (n - 2) * (n - 3) / ((n + 1) ** 2 * (n + 3) * (n + 5))
    return np.mean(y**3) ** 2 / v3 + (np.mean(y**4) - 3 * (n - 1) / (n + 1)) ** 2 / v4


def bonett_seier(y):
    return math.sqrt(len(y) + 2) * (-13.29 * math.log(np.mean(abs(y))) - 3) / 3.54


def doornik_hansen(y):
    n, g, k = len(y), np.mean(y**3), np.mean(y**4)  # Python's integers never overflow
    p = n**2 + 27 * n - 70
    beta = 3 * p * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    w = math.sqrt(2 * beta - 2) - 1
    z1 = math.asinh(g * math.sqrt((w - 1) * (n + 1) * (n + 3) / (12 * (n - 2))))
    f = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    a = f * ((n - 2) * p + (n - 7) * (n**2 + 2 * n - 5) * g**2)
    chi = f * (n**3 + 37 * n**2 + 11 * n - 313) * (k - 1 - g**2)
    z2 = 3 * math.sqrt(a) * (np.cbrt(chi / (2 * a)) - 1 + 1 / (9 * a))
    return z1**2 / (math.log(w) / 2) + z2**2


def ahmad_mugdadi(y):
    i, j = np.nonzero(~np.eye(len(y), dtype=bool))
    A, B = (
        np.exp(-(np.subtract.outer(u, u) ** 2) / 4) for u in (y[i] - y[j], y[i] + y[j])
    )
    cross = np.mean(A.mean(axis=1) * B.mean(axis=1))
    return len(y) * (np.mean(A * B) - 2 * cross + A.mean() * B.mean()) / (4 * math.pi)


TWINS = [
    *((desgagne_lafaye, {"component": part}) for part in ("both", "kurtosis")),
    *((twin, {}) for twin in (chen_shapiro, ryan_joiner, hosking, bonett_seier)),
    *(
        (twin, {})
        for twin in (robust_jarque_bera, adjusted_jarque_bera, doornik_hansen)
    ),
]


def samples(n):
    return standardized([normal(n), np.exp(normal(n)), np.r_[normal(n - 1), -1e3]])


@pytest.mark.parametrize(
    ("twin", "params", "n"),
    [
        *((*twin, n) for twin in TWINS for n in (11, 100_000)),
        *((ahmad_mugdadi, {}, n) for n in (3, 11, 30)),
    ],
    ids=lambda x: getattr(x, "__name__", str(x)),
)
def test_equals_its_literal_form(twin, params, n):
    z = samples(n)
    statistics = get_test(twin.__name__, **params).compute_statistic(z)
    np.testing.assert_allclose(statistics, [twin(y, **params) for y in z], rtol=1e-6)


@pytest.mark.parametrize(
    "distribution", [stats.norm, stats.gamma(6), stats.t(4), stats.uniform]
)
def test_the_likelihood_rule_chooses_as_a_general_optimiser_does(distribution):
    z = standardized(distribution.rvs(size=60, random_state=0))
    orders, (nodes, weights) = np.arange(1, 7), special.roots_sh_legendre(200)

    def L(u):
        return np.sqrt(2 * orders + 1) * special.eval_sh_legendre(orders, u[:, None])

    def gain(k):
        v, at_nodes = L(special.ndtr(z[0])).mean(axis=0)[:k], L(nodes)[:, :k]
        least = optimize.minimize(
            lambda theta: special.logsumexp(at_nodes @ theta, b=weights) - theta @ v,
            np.zeros(k),
        ).fun
        return -60 * least - k / 2 * math.log(60)

    k = max(orders, key=gain)
    statistics = get_test("smooth", rule="likelihood", max_order=6).compute_statistic(z)
    np.testing.assert_allclose(statistics, smooth_scores(z[0], 6)[0][k - 1], rtol=1e-6)


@pytest.mark.parametrize("n", [100, 1000, 100_000])
def test_one_far_outlier_gives_ahmad_mugdadi_its_small_limit(n):
    """The rest shrinks to a point, and the pairs fall in three clusters."""
    z = standardized(np.r_[normal(n - 1), 1e12])
    statistic = get_test("ahmad_mugdadi").compute_statistic(z)
    assert statistic == pytest.approx(3 / (math.pi * n), rel=5 / n)


def test_a_far_outlier_leaves_the_fourier_grid_small():
    z = standardized(np.r_[normal(99_999), 1e12])
    tracemalloc.start()
    statistic = get_test("ahmad_mugdadi").compute_statistic(z)
    used = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.isfinite(statistic)
    assert used < 100 * z.nbytes


def test_ryan_joiner_has_the_pvalues_of_shapiro_francia():
    X = np.random.default_rng(0).gamma(8, size=(77, 20))
    ours, squared = (get_test(k).fit(X) for k in ("ryan_joiner", "shapiro_francia"))
    np.testing.assert_allclose(ours.pvalues_, squared.pvalues_, rtol=1e-9)


def test_an_unknown_component_is_refused():
    with pytest.raises(ValueError, match=r"^component must be"):
        get_test("desgagne_lafaye", component="skewness").fit(column(normal(20)))


@pytest.mark.slow
@pytest.mark.parametrize("name", YIELDING)
def test_level_at_100_000(name):
    assert_rate(np.mean(null_pvalues(get_test(name), 100_000, 600) <= 0.05), 0.05, 600)


# In %, by a second implementation.
POWER = [
    ("chen_shapiro", {}, 50, [100, 70, 34, 81, 48]),
    ("hosking", {}, 50, [100, 63, 35, 70, 61]),
    ("desgagne_lafaye", {}, 50, [100, 62, 41, 63, 61]),
    ("ryan_joiner", {}, 50, [100, 65, 42, 46, 59]),
    ("doornik_hansen", {}, 50, [100, 64, 43, 45, 56]),
    ("ahmad_mugdadi", {}, 50, [99, 55, 17, 58, 38]),
    ("robust_jarque_bera", {}, 50, [93, 49, 46, 0, 65]),
    ("desgagne_lafaye", {"component": "kurtosis"}, 50, [56, 20, 39, 78, 60]),
    ("adjusted_jarque_bera", {}, 50, [96, 52, 45, 0, 56]),
    ("bonett_seier", {}, 50, [37, 13, 35, 65, 62]),
    ("ahmad_mugdadi", {}, 20, [72, 24, 12, 17, 19]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "params", "n", "expected"), POWER)
def test_power_is_that_of_a_second_implementation(name, params, n, expected):
    alternatives = ["exponential", "gamma(4)", "t(5)", "uniform", "laplace"]
    power = (
        100
        * power_study(get_test(name, **params), alternatives, n, n_trials=20_000)[
            "power"
        ]
    )
    print(name, params, n, np.round(power - expected, 1))
    # Four standard errors of the two studies, and the rounding.
    np.testing.assert_allclose(power, expected, atol=400 * (0.25 * 1.5e-4) ** 0.5 + 0.5)
