"""The shipped nulls, and the notice of a long simulation beyond them."""

import warnings

import numpy as np
import pytest

from sknormality import SlowSimulationWarning, clear_cache
from sknormality.calibration._models.whitened import WhitenedNormals
from sknormality.calibration._nulls import multivariate_means as means
from sknormality.calibration._sampling import notice, plain
from sknormality.calibration._storage import shipped_multivariate as shipped
from sknormality.multivariate import HenzeZirklerTest, get_test
from sknormality.multivariate._machinery.base import statistic_of
from tests.helpers import SIGMAS, assert_rate, normal
from tools.multivariate_tables import assemble, check
from tools.multivariate_tables.plan import TESTS
from tools.multivariate_tables.sampling import evaluate, sample

ENTRIES = shipped._index()
ASKED_FOR = ["omnibus", "henze_zirkler", "mardia_skewness", "mardia_kurtosis"]


def is_served(test, n, d):
    statistic = statistic_of(test, n, d)
    return shipped.shipped_calibration(statistic, WhitenedNormals(d), n) is not None


def draw(functions, n, d, size):
    x = np.random.default_rng([n, d, 2]).standard_normal((size, d, n), dtype="f4")
    return evaluate(functions, x)


@pytest.mark.parametrize("name", assemble.TABLES)
def test_no_table_is_stale(name):
    """If this fails, run python -m tools.multivariate_tables."""
    today, entry = assemble.identity(name), ENTRIES[name]
    assert today["key"] == entry["key"]
    np.testing.assert_allclose(today["probe"], entry["probe"], rtol=1e-5)


@pytest.mark.parametrize("name", ENTRIES)
def test_quantiles_rise_at_every_shape(name):
    rows = ENTRIES[name]["rows"]
    for d, series in zip(shipped.COLUMNS, shipped._read(name), strict=True):
        sizes = np.geomspace(*shipped.rows_covered(rows, d), 100).round()
        values = [shipped.basis(rows, n, d, len(series)) for n in sizes] @ series
        assert (np.diff(values[:, 1:]) > 0).all()


@pytest.mark.parametrize("name", ["skewness", "kurtosis", "bhep", "henze_zirkler"])
def test_exact_means(name):
    [values] = draw([statistic_of(TESTS[name], 12, 3).components], 12, 3, 20_000)
    error = values.std() / np.sqrt(values.size)
    assert abs(values.mean() - getattr(means, name)(12, 3)) < SIGMAS * error


@pytest.mark.parametrize(
    ("n", "d", "trials"),
    [
        (13, 3, 20_000),
        (47, 8, 4_000),
        pytest.param(70, 29, 20_000, marks=pytest.mark.slow),
        pytest.param(1_001, 3, 5_000, marks=pytest.mark.slow),
    ],
)
def test_level_off_the_grid(n, d, trials):
    tables = [check.tabulated(name, n, d) for name in check.MAIN]
    simulated = draw([statistic.compute for statistic, _ in tables], n, d, trials)
    for values, (_, null) in zip(simulated, tables, strict=True):
        for alpha in (0.01, 0.05, 0.5):
            assert_rate(np.mean(null.pvalue(values) <= alpha), alpha, trials)


@pytest.mark.slow
@pytest.mark.parametrize("name", check.MAIN)
def test_far_tail_off_the_grid(name):
    """The factor of 2 is over four standard errors of this many particles."""
    statistic, null = check.tabulated(name, 31, 6)
    rng = np.random.default_rng(2)
    run = sample({name: statistic}, [name], 31, 6, 50_000, 1e-4, rng)
    assert 0.5 < check.chance(run, name, null, 1e-5) / 1e-5 < 2


@pytest.mark.parametrize("name", ASKED_FOR)
@pytest.mark.parametrize(("n", "d"), [(10, 2), (55, 32), (1_000, 2), (1_001, 2)])
def test_a_default_call_simulates_nothing(name, n, d, monkeypatch):
    monkeypatch.delattr(plain, "simulate")
    first, second = (get_test(name, random_state=s).fit(normal(n, d)) for s in (0, 1))
    assert first.pvalue_ == second.pvalue_
    assert not first.extrapolated_


def test_a_part_has_its_own_pvalue_and_the_least_is_corrected():
    for power in (0.1, 0.3, 0.5, 1, 3):
        test = get_test("omnibus").fit(X := np.exp(power * normal(200, 3)))
        alone = [get_test(name).fit(X).pvalue_ for name in test.component_names_[:3]]
        np.testing.assert_allclose(test.component_pvalues_[:3], alone)
        assert 0 < test.log_pvalue_ + test.statistic_ < np.log(4.2)
        assert test.extrapolated_ == (test.pvalue_ < shipped.SMALLEST_P)
    assert "p < 1e-05" in test.summary()


def test_only_the_tabulated_statistics_and_shapes_are_served(monkeypatch):
    class Subclass(HenzeZirklerTest):
        pass

    default = get_test("omnibus")
    assert is_served(default, 10**8, 32)
    for n, d in [(9, 2), (54, 32), (100, 1), (100, 33), (10**8 + 1, 2)]:
        assert not is_served(default, n, d)
    for test in (Subclass(), get_test("bhep", beta=2), TESTS["frequencies"]):
        assert not is_served(test, 100, 2)
    assert not is_served(get_test("bhep"), 1_001, 2)
    monkeypatch.setattr(type(TESTS["kurtosis"]), "compute_statistic", lambda _, y: y)
    assert not is_served(default, 100, 2)


@pytest.mark.parametrize(
    "params", [{"n_resamples": 9_999}, {"calibration": "simulate"}]
)
def test_an_explicit_calibration_is_still_simulated(params):
    pvalue = get_test("mardia_skewness", **params).fit(normal(20, 2)).pvalue_
    assert pvalue * 10_000 == pytest.approx(round(pvalue * 10_000), abs=1e-9)


def test_a_long_simulation_is_announced_once(monkeypatch, tmp_path):
    X, test = normal(20, 2), get_test("energy", n_resamples=199)
    expected = test.fit(X).pvalue_
    clear_cache()
    monkeypatch.setattr(notice, "_LONG_WORK", 1)
    words = r"199 samples of 20 rows by 2 columns .* about \d+ seconds"
    with pytest.warns(SlowSimulationWarning, match=words) as caught:
        assert test.fit(X).pvalue_ == expected
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        test.fit(X)
        test.set_params(memory=tmp_path).fit(X[1:])
        get_test("omnibus").fit(X)
