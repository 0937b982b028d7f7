"""The classical tests against SciPy and against their literal formulas."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from sknormality import get_test
from tests.helpers import (
    REFERENCE,
    assert_level,
    column,
    normal,
    normal_quantiles,
    standardized,
    statistic_of,
)


def blom(n):
    return stats.norm.ppf((np.arange(1, n + 1) - 0.375) / (n + 0.25))


def la_riccia(y, focus):
    b = blom(len(y))
    w = b**2 - np.mean(b**2) if focus == "skewness" else b**3 - b * (b**3 @ b) / (b @ b)
    return (w @ y) ** 2 / (w @ w)


def modified_anderson_darling(y):
    z = stats.zscore(y, ddof=1)
    u, v = special.ndtr(z), special.ndtr(-z)
    return np.sum((special.ndtr(blom(len(y))) - u) ** 2 * stats.norm.pdf(z) / (u * v))


def torabi(y):
    q = (1 + special.ndtr(stats.zscore(y, ddof=1))) / (
        1 + np.arange(1, len(y) + 1) / len(y)
    )
    return np.mean(((q - 1) / (q + 1)) ** 2)


def pearson_chi2(y, n_classes):
    counts, _ = np.histogram(special.ndtr(stats.zscore(y, ddof=1)), n_classes, (0, 1))
    return stats.chisquare(counts).statistic


def smooth_scores(y, max_order):
    """W at each order, and the plain sums of squares."""
    n, orders = len(y), np.arange(1, max_order + 1)

    def L(z):
        return np.sqrt(2 * orders + 1) * special.eval_sh_legendre(
            orders, special.ndtr(z)
        )

    def expectation(f):
        return integrate.quad_vec(lambda z: f(z) * L(z) * np.exp(-z * z / 2), -9, 9)[
            0
        ] / np.sqrt(2 * np.pi)

    v, alpha, gamma = (
        L(y[:, None]).mean(axis=0),
        expectation(lambda z: z),
        expectation(lambda z: z * z - 1),
    )
    C = np.eye(max_order) - np.outer(alpha, alpha) - np.outer(gamma, gamma) / 2
    W = np.array([n * v[:k] @ np.linalg.solve(C[:k, :k], v[:k]) for k in orders])
    return W, n * np.cumsum(v**2)


def smooth(y, rule, max_order):
    W, unadjusted = smooth_scores(y, max_order)
    penalty = np.arange(1, max_order + 1) * np.log(len(y))
    return W[np.argmax((W if rule == "adjusted" else unadjusted) - penalty)]


def lin_mudholkar(y, moment):
    rest = np.array([np.delete(y, i) for i in range(len(y))])
    moments = stats.moment(rest, moment, axis=1)
    return np.arctanh(
        np.corrcoef(rest.mean(axis=1), np.cbrt(moments) if moment == 2 else moments)[
            0, 1
        ]
    )


def bhep(y, beta):
    n, b2 = len(y), beta**2
    pairs = np.exp(-b2 / 2 * np.subtract.outer(y, y) ** 2).sum() / n
    singles = np.exp(-b2 / (2 * (1 + b2)) * y**2).sum()
    return pairs - 2 / np.sqrt(1 + b2) * singles + n / np.sqrt(1 + 2 * b2)


def henze_jimenez_gamero(y, beta):
    n, y = len(y), y.astype(np.longdouble)
    pairs = np.exp(np.add.outer(y, y) ** 2 / (4 * beta)).sum() / (n * np.sqrt(beta))
    singles = np.exp(y**2 / (4 * beta - 2)).sum()
    return float(pairs - 2 / np.sqrt(beta - 0.5) * singles + n / np.sqrt(beta - 1))


def vasicek(y, window=None):
    window = window or math.floor(len(y) ** 0.5 + 0.5)
    return np.exp(stats.differential_entropy(y, window_length=window, method="vasicek"))


TWINS = [
    *((la_riccia, {"focus": focus}) for focus in ("skewness", "kurtosis")),
    (modified_anderson_darling, {}),
    (torabi, {}),
    *((pearson_chi2, {"n_classes": k}) for k in (2, 7, 500)),
    *(
        (smooth, {"rule": rule, "max_order": k})
        for rule in ("adjusted", "plain")
        for k in (1, 10)
    ),
    *((lin_mudholkar, {"moment": moment}) for moment in (2, 3)),
    *((bhep, {"beta": beta}) for beta in (0.3, 1, 30)),
    *((henze_jimenez_gamero, {"beta": beta}) for beta in (2.01, 10)),
    (vasicek, {}),
    (vasicek, {"window": 3}),
]


@pytest.mark.parametrize(
    ("twin", "params"), TWINS, ids=lambda x: getattr(x, "__name__", str(x))
)
@pytest.mark.parametrize("n", [11, 400])
def test_equals_its_literal_form(twin, params, n):
    z = standardized([normal(n), np.exp(normal(n)), np.r_[normal(n - 1), -1e3]])
    statistics = get_test(twin.__name__, **params).compute_statistic(z)
    np.testing.assert_allclose(statistics, [twin(y, **params) for y in z], rtol=1e-6)


@pytest.mark.parametrize("n", [3, 4, 5, 6, 11, 12, 5000])
def test_shapiro_wilk_against_scipy(n):
    x = np.exp(normal(n))
    assert statistic_of(get_test("shapiro_wilk"), x) == pytest.approx(
        stats.shapiro(x).statistic
    )


@pytest.mark.parametrize(
    ("name", "scipy_test"),
    [
        ("lilliefors", lambda x: stats.kstest(x, stats.norm(1, 2).cdf)),
        ("cramer_von_mises", lambda x: stats.cramervonmises(x, stats.norm(1, 2).cdf)),
    ],
)
def test_known_parameters_against_scipy(name, scipy_test):
    x = 1.3 + 2 * normal(60)
    test, expected = get_test(name, loc=1, scale=2).fit(column(x)), scipy_test(x)
    assert test.statistics_[0] == pytest.approx(expected.statistic)
    assert test.pvalues_[0] == pytest.approx(
        expected.pvalue, abs=4 * 0.5 / np.sqrt(9999)
    )


@pytest.mark.parametrize(
    ("name", "known", "five_per_cent_point"),
    [
        ("anderson_darling", {"loc": 0, "scale": 1}, 2.492),
        ("anderson_darling", {}, 0.752),
        ("cramer_von_mises", {"loc": 0, "scale": 1}, 0.461),
        ("cramer_von_mises", {}, 0.126),
    ],
)
def test_limit_laws_give_the_classical_points(name, known, five_per_cent_point):
    null = get_test(name, calibration="limit", **known).null_distribution(100)
    assert null.critical_value(0.05) == pytest.approx(five_per_cent_point, abs=6e-4)


@pytest.mark.parametrize("known", [{"loc": 3}, {"scale": 2}], ids=str)
@pytest.mark.parametrize("n", [15, 2001])
def test_level_with_one_known_parameter(known, n):
    assert_level(get_test("anderson_darling", **known), n, 4000)


def test_kurtosis_z_rises_with_the_kurtosis():
    x = np.tile([-1.0, 1], 136)[:, None] + normal(272, 1) * np.linspace(0.001, 2, 200)
    order = np.argsort(stats.kurtosis(x))
    assert (np.diff(get_test("kurtosis").fit(x).statistics_[order]) > 0).all()
    assert (
        statistic_of(get_test("kurtosis"), REFERENCE["faithful_eruptions"]["x"]) < -20
    )


@pytest.mark.parametrize("name", ["skewness", "kurtosis"])
def test_one_sided_alternatives(name):
    X = column(np.exp(normal_quantiles(100) / 3))
    greater, less, both = (
        get_test(name, alternative=a).fit(X).pvalues_[0]
        for a in ("greater", "less", "two-sided")
    )
    assert greater < 0.5 < less
    assert both == 2 * greater


@pytest.mark.parametrize(
    ("name", "params"),
    [
        ("la_riccia", {"focus": "tails"}),
        ("cabana", {"focus": None}),
        ("modified_lilliefors", {"b": 2}),
        ("zhang_wu", {"variant": "zk"}),
        ("pearson_chi2", {"n_classes": 10**10}),
        ("smooth", {"max_order": 10**6}),
        ("smooth", {"rule": "bic"}),
        ("kurtosis", {"alternative": "more"}),
        ("lin_mudholkar", {"moment": 4}),
        ("bhep", {"beta": 0}),
        ("henze_jimenez_gamero", {"beta": 2}),
        ("vasicek", {"window": 0}),
    ],
)
def test_bad_parameter_is_named(name, params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))} must be"):
        get_test(name, **params).fit(normal(20, 1))
