"""The statistics: against R, against their literal forms, and under transforms."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sknormality.multivariate import MultivariateBHEPTest, get_test
from sknormality.multivariate._machinery.frequencies import _frequencies, _sample_axes
from tests.helpers import DATA, SIGMAS, normal
from tests.multivariate import literal
from tools.studies.multivariate import NAMES, correlated

REFERENCE = json.loads((DATA / "multivariate.json").read_text("utf-8"))
FORMULAS = [name for name in NAMES if name != "omnibus"]
# What a test ignores besides shifts and the order of rows and columns.
WEAKER = {
    "omnibus": {"units", "signs"},
    "doornik_hansen": {"units", "signs"},
    "villasenor_alva": {"signs"},
    "royston": {"units"},
}

pytestmark = pytest.mark.filterwarnings("ignore::sknormality.TiesWarning")


def fit(name, X, **params):
    return get_test(name, n_resamples=19, **params).fit(X)


def skewed(n, d, seed=0):
    return correlated(np.exp(normal(n, d, seed=seed) / 2))


@pytest.mark.parametrize("table", REFERENCE)
def test_values_from_r(table):
    for case in REFERENCE[table]["cases"]:
        statistic = fit(
            case["test"], REFERENCE[table]["X"], **case["params"]
        ).statistic_
        assert statistic == pytest.approx(case["statistic"], rel=case["rtol"]), case


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("shape", [(9, 2), (30, 14), (300, 3)])
def test_fast_forms_equal_literal_ones(name, shape):
    X = skewed(*shape)
    expected = getattr(literal, name)(X)
    assert fit(name, X).statistic_ == pytest.approx(expected, rel=1e-6)
    if name not in ("royston", "villasenor_alva"):
        batch = np.array([literal.whitened(skewed(*shape, seed)) for seed in (1, 0, 2)])
        assert get_test(name).compute_statistic(batch)[1] == pytest.approx(expected)


def test_frequencies_equal_their_literal_form_and_approach_bhep():
    X = skewed(400, 3)
    Y, t = literal.whitened(X), _frequencies(1.0, 4096, 3)
    phases = Y @ _sample_axes(Y[None])[0] @ t.T
    gaps = (np.cos(phases) + np.sin(phases)).mean(0) - np.exp(-(t**2).sum(1) / 2)
    statistic = MultivariateBHEPTest(n_frequencies=4096).compute_statistic(Y[None])[0]
    assert statistic == pytest.approx(400 * np.mean(gaps**2), rel=1e-4)
    assert abs(statistic - literal.bhep(X)) < SIGMAS * stats.sem(400 * gaps**2)


def test_omnibus_is_the_least_of_its_components_pvalues():
    X = skewed(40, 3)
    test = get_test("omnibus", n_resamples=199).fit(X)
    expected = [literal.mardia_skewness(X), literal.mardia_kurtosis(X), literal.bhep(X)]
    expected.append(stats.shapiro(literal.whitened(X), axis=0).statistic.mean())
    np.testing.assert_allclose(test.component_statistics_, expected, rtol=1e-6)
    assert test.statistic_ == pytest.approx(-np.log(test.component_pvalues_.min()))
    statistics = test.compute_statistic(literal.whitened(X)[None])
    assert statistics[0] == pytest.approx(test.statistic_)


@pytest.mark.parametrize(
    ("name", "params"),
    [*((name, {}) for name in NAMES), ("bhep", {"n_frequencies": 64})],
)
@settings(max_examples=10, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), d=st.integers(1, 4))
def test_invariance(name, params, seed, d):
    rng, X = np.random.default_rng(seed), skewed(25, d, seed)
    matrix = rng.permutation(np.eye(d))
    if name not in WEAKER:
        matrix = rng.normal(size=(d, d))
    if "units" in WEAKER.get(name, ["units"]):
        matrix *= 10 ** rng.uniform(-100, 100, d)
    if "signs" in WEAKER.get(name, ["signs"]):
        matrix *= rng.choice([-1, 1], d)
    moved = rng.permutation((X + 1000) @ matrix)
    before, after = fit(name, X, **params), fit(name, moved, **params)
    assert after.statistic_ == pytest.approx(before.statistic_, rel=1e-4)


def test_omnibus_ignores_column_order_and_signs_in_a_long_table_too():
    X = skewed(1200, 3)
    before, after = fit("omnibus", X), fit("omnibus", X[::-1, ::-1] * [1, -5, 1e9])
    np.testing.assert_allclose(
        after.component_statistics_, before.component_statistics_, 1e-4
    )


@pytest.mark.parametrize("name", NAMES)
def test_types_offsets_and_scales_that_mislead_other_packages(name):
    X = (1000 * skewed(60, 3)).round()
    expected = fit(name, X)
    variants = [
        X.astype(int),
        X + 1e8,
        np.add(X, 1000, dtype="f4"),
        X + np.arange(3) * 1e4,
    ]
    variants += [X.astype(int) + 2**60, 1e200 * X, 1e-200 * X]
    if name != "villasenor_alva":
        variants.append(X * [1e8, 1, 1])
    for variant in variants:
        fitted = fit(name, variant)
        assert fitted.statistic_ == pytest.approx(expected.statistic_, rel=1e-6)
        assert fitted.status_ == "ok"


def test_doornik_hansen_centres_each_column():
    setosa = REFERENCE["iris_setosa"]["X"]
    assert fit("doornik_hansen", setosa).statistic_ == pytest.approx(24.414, abs=1e-3)


@pytest.mark.parametrize(
    "X",
    [
        np.tile(normal(20, 3), (3, 1)),
        np.r_[normal(199, 2), [[1e3, 0]]],
        normal(100, 60),
    ],
    ids=["repeated rows", "an outlier", "60 columns"],
)
def test_energy_where_its_series_fails(X):
    assert 0 < fit("energy", X).statistic_ == pytest.approx(literal.energy(X), rel=1e-9)


def test_kurtosis_rejects_light_tails_too():
    X = np.random.default_rng(0).uniform(size=(300, 3))
    test = get_test("mardia_kurtosis").fit(X)
    assert test.statistic_ < 15
    assert test.pvalue_ < 0.001


@pytest.mark.parametrize("name", ["henze_jimenez_gamero", "henze_visagie"])
def test_generating_functions_reject_by_default_and_survive_an_outlier(name):
    assert get_test(name, n_resamples=199).fit(np.exp(normal(50, 2))).reject_
    tuning = {"beta" if "gamero" in name else "gamma": 1.1}
    X = np.r_[normal(899, 2), [[1e9, 0]]]
    fitted = get_test(name, n_resamples=99, **tuning).fit(X)
    assert fitted.statistic_ > 1e300
    assert -np.inf < fitted.log_pvalue_ < np.log(0.05)


@pytest.mark.parametrize("name", ["henze_zirkler", "bhep", "fourier_stein"])
def test_many_columns_do_not_drown_in_the_constant_terms(name):
    test = get_test(name, n_resamples=39)
    distinct_pvalues = {
        test.fit(normal(150, 100, seed=seed)).pvalue_ for seed in range(20)
    }
    assert len(distinct_pvalues) > 8  # of 40 ranks, 16 are due
