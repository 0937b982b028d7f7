"""The type I error rate and power of the multivariate tests, by their public API.

python -m tools.studies.multivariate level|large|faults|families [trials]
"""

import sys
from itertools import product

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from sknormality._base.names import MULTIVARIATE
from sknormality.multivariate import get_test

NAMES = list(MULTIVARIATE)
LINEAR = [
    "omnibus",
    "mardia_skewness",
    "mardia_kurtosis",
    "mori_rohatgi_szekely",
    "villasenor_alva",
    "doornik_hansen",
]


def correlated(Z, rho=0.5):
    d = Z.shape[1]
    return Z @ np.linalg.cholesky(rho + (1 - rho) * np.eye(d)).T


def normal_table(rng, n, d):
    """Correlated columns, on scales from 1e-6 to 1e6, with large means."""
    scales = np.logspace(-6, 6, d)
    return (correlated(rng.standard_normal((n, d)), 0.8) + 100) * scales


def _mixture(share, other):
    def draw(rng, n, d):
        Z = correlated(rng.standard_normal((n, d)))
        return np.where(rng.random((n, 1)) < share, other(Z), Z)

    return draw


def _margins(distribution, columns=slice(None)):
    """Normal dependence, with other margins in some or all columns."""

    def draw(rng, n, d):
        Z = correlated(rng.standard_normal((n, d)))
        Z[:, columns] = distribution.ppf(stats.norm.cdf(Z[:, columns]))
        return Z

    return draw


def _mixed(distribution):
    """Linear mixtures of independent columns."""
    return lambda rng, n, d: correlated(distribution.rvs((n, d), random_state=rng))


def _elliptical(radius):
    def draw(rng, n, d):
        Z = rng.standard_normal((n, d))
        return correlated(Z * radius(rng, Z))

    return draw


def _t(df):
    return _elliptical(lambda rng, Z: np.sqrt(df / rng.chisquare(df, (len(Z), 1))))


def _in_a_ball(rng, Z):
    n, d = Z.shape
    return rng.random((n, 1)) ** (1 / d) / np.linalg.norm(Z, axis=1, keepdims=True)


def _first_given_second(function):
    def draw(rng, n, d):
        Z = rng.standard_normal((n, d))
        Z[:, 0] = function(Z[:, 0], Z[:, 1])
        return correlated(Z)

    return draw


def _spherical(distribution):
    def radius(rng, Z):
        lengths = np.linalg.norm(Z, axis=1, keepdims=True)
        return distribution.rvs(lengths.shape, random_state=rng) / lengths

    return _elliptical(radius)


# Faults that tables have: outliers, groups, odd margins, curves.
FAULTS = {
    "t(5)": _t(5),
    "t(10)": _t(10),
    "uniform in an ellipsoid": _elliptical(_in_a_ball),
    "5% with three times the spread": _mixture(0.05, lambda Z: 3 * Z),
    "20% shifted by 3": _mixture(0.2, lambda Z: Z + 3),
    "half shifted by 3": _mixture(0.5, lambda Z: Z + 3),
    "half with a column negated": _mixture(0.5, lambda Z: np.c_[-Z[:, 0], Z[:, 1:]]),
    "gamma(5) margins": _margins(stats.gamma(5)),
    "lognormal(0.25) margins": _margins(stats.lognorm(0.25)),
    "t(5) margins": _margins(stats.t(5)),
    "uniform margins": _margins(stats.uniform()),
    "one exponential column": _margins(stats.expon(), 0),
    "one uniform column": _margins(stats.uniform(), 0),
    "mixed Laplace sources": _mixed(stats.laplace()),
    "mixed beta(2, 2) sources": _mixed(stats.beta(2, 2)),
    "a curve": _first_given_second(lambda e, x: e + 0.4 * x**2),
    "normal columns with one sign": _first_given_second(np.copysign),
}
# The families that papers on these tests usually compare them on.
FAMILIES = {
    "10% shifted by 3": _mixture(0.1, lambda Z: Z + 3),
    "10% with another correlation": _mixture(0.1, lambda Z: correlated(Z, 0.9)),
    **{f"t({k})": _t(k) for k in (3, 5, 10)},
    **{f"mixed χ²({k})": _mixed(stats.chi2(k)) for k in (5, 15)},
    **{f"mixed gamma({k})": _mixed(stats.gamma(k)) for k in (4, 5)},
    **{f"mixed t({k})": _mixed(stats.t(k)) for k in (5, 10, 20)},
    "mixed logistic": _mixed(stats.logistic()),
    "mixed uniform": _mixed(stats.uniform()),
    "elliptical, exponential radius": _spherical(stats.expon()),
    "elliptical, beta(1, 2) radius": _spherical(stats.beta(1, 2)),
    "elliptical, χ²(5) radius": _spherical(stats.chi2(5)),
}
STUDIES = {"faults": FAULTS, "families": FAMILIES}


def pvalues(names, draw, n, d, trials, seed=0, **params):
    """Return (trials, tests) p-values. All the tests see the same tables."""
    rng, tests = (
        np.random.default_rng([seed, n, d]),
        [get_test(k, **params) for k in names],
    )
    tables = (draw(rng, n, d) for _ in range(trials))
    return np.array([[test.fit(X).pvalue_ for test in tests] for X in tables])


def _type_i_error_rates(names, n, d, trials):
    # The shipped nulls have their own check, in tools/multivariate_tables.
    calibration = "limit" if n > 2000 else "simulate"
    all_pvalues = pvalues(names, normal_table, n, d, trials, calibration=calibration)
    rates = 100 * np.mean(all_pvalues <= 0.05, axis=0)
    text = ", ".join(f"{k} {rate:.1f}" for k, rate in zip(names, rates, strict=True))
    return f"({n}, {d}), {trials} tables: {text}"


def _power(names, study, n, d, trials):
    # All are calibrated alike, though only some have a shipped null.
    all_pvalues = [
        pvalues(names, draw, n, d, trials, seed, calibration="simulate")
        for seed, draw in enumerate(STUDIES[study].values())
    ]
    return 100 * np.mean(np.array(all_pvalues) <= 0.05, axis=1)


def power(names, study, trials):
    """Return the power in %, by alternative and test, as the mean over six shapes."""
    shapes = product((50, 200), (2, 5, 10))
    return np.mean(
        Parallel(2)(delayed(_power)(names, study, *s, trials) for s in shapes), 0
    )


def main(study, trials=None):
    if study in STUDIES:
        names = ["omnibus", "henze_zirkler", "energy", "doornik_hansen"]
        table = power(names, study, int(trials or 500))
        print("| distribution | " + " | ".join(names) + " |")
        for distribution, row in zip(
            [*STUDIES[study], "mean"], [*table, table.mean(0)], strict=True
        ):
            print(
                f"| {distribution} | "
                + " | ".join(f"{rate:.1f}" for rate in row)
                + " |"
            )
        return
    # Royston's test is simulated anew for each table, and has its own slow test.
    names = [name for name in NAMES if name != "royston"]
    cases = [
        (names, *shape, 1000)
        for shape in [(500, 50), (200, 20), (50, 10), (12, 10), (20, 2)]
    ]
    if study == "large":
        cases = [
            (LINEAR[:1], 100_000, 5, 1000),
            (LINEAR, 2001, 5, 2000),
            (LINEAR, 2001, 50, 500),
        ]
    for line in Parallel(2, return_as="generator")(
        delayed(_type_i_error_rates)(*case[:3], int(trials or case[3]))
        for case in cases
    ):
        print(line, flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
