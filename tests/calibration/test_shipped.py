"""The shipped tables: whom they serve, that they are fresh, and that they are right."""

import functools
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

import sknormality as sk
from sknormality._base.test import spec_of
from sknormality.calibration import SimulatedNull
from sknormality.calibration._nulls.tabulated import TabulatedNull
from sknormality.calibration._sampling import plain
from sknormality.calibration._storage import shipped
from tests.helpers import (
    NAMES,
    ROOT,
    SIGMAS,
    assert_rate,
    column,
    normal,
    normal_quantiles,
    null_pvalues,
    slow_but,
)
from tools.null_tables import check, plan

TESTS = plan.TESTS | {name: sk.get_test(name) for name in NAMES}
# Pearson's statistic is discrete, and has a table only for samples that are not small.
SPLIT = sorted(set(NAMES) - {"bernstein", "pearson_chi2"})


@pytest.mark.parametrize("name", shipped._tables())
def test_no_table_is_stale(name):
    """If this fails, a statistic has changed: run `python -m tools.null_tables`."""
    table, statistic = shipped._tables()[name], spec_of(TESTS[name]).statistic
    assert table.serves(statistic)
    assert table.sizes[0] == (48 if name == "pearson_chi2" else statistic.min_samples)
    for n, expected in table.entry["more_probes"].items():
        fingerprint = shipped.fingerprint(statistic, int(n))
        np.testing.assert_allclose(fingerprint, expected, rtol=1e-6, atol=1e-10)


def test_the_tables_are_small_plain_data():
    path = shipped.FOLDER / "tables.npz"
    assert path.stat().st_size < 4_200_000
    with np.load(path) as arrays:
        assert all(array.dtype == float for array in arrays.values())


def test_the_package_works_from_a_zip_file(tmp_path):
    archive = shutil.make_archive(tmp_path / "package", "zip", ROOT, "sknormality")
    code = (
        f"import sys; sys.path.insert(0, {archive!r}); import sknormality as sk; "
        "print('.zip' in sk.__file__, sk.normality_test([1, 2, 4, 8.5, 17]).pvalue)"
    )
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    pvalue = sk.normality_test([1, 2, 4, 8.5, 17]).pvalue
    assert output.decode().split() == ["True", str(pvalue)]


@pytest.mark.parametrize("name", [*SPLIT, "bernstein"])
def test_no_size_needs_a_simulation_or_a_seed(name, monkeypatch):
    monkeypatch.delattr(plain, "simulate")
    test = sk.get_test(name)
    largest = 10**6 if name in plan.DRIFTING else 10**9
    for n in (test.min_samples, 24, 25, 101, 4321 if name == "bernstein" else largest):
        null = test.null_distribution(n)
        assert isinstance(null, SimulatedNull)
        assert null.statistics.size == null.n_resamples == 9999
        critical = pickle.loads(pickle.dumps(null)).critical_value(0.01)
        np.testing.assert_allclose(null.pvalue(critical), 0.01, rtol=1e-4)
    if name != "bernstein":
        assert sk.normality_test(
            normal(50), name, random_state=None
        ) == sk.normality_test(normal(50), name)


@pytest.mark.parametrize("how", ["subclass", "patch", "parameter", "seed"])
def test_a_changed_statistic_never_gets_the_table(how, monkeypatch):
    original = sk.SteinTest.compute_statistic
    assert isinstance(sk.OmnibusTest().null_distribution(9), TabulatedNull)

    @functools.wraps(original)
    def changed(self, z):  # at sizes that no probe has
        return original(self, z) + (z.shape[1] == 9)

    tests = {
        "subclass": [
            type("SteinTest", (sk.SteinTest,), {"compute_statistic": changed})()
        ],
        "parameter": [sk.SteinTest(loc=0), sk.ZeroBiasTest(a=1.01)],
        "seed": [sk.BernsteinTest(random_state=1)],
        "patch": [sk.SteinTest()],
    }[how]
    if how == "patch":
        monkeypatch.setattr(sk.SteinTest, "compute_statistic", changed)
    try:
        assert not any(isinstance(t.null_distribution(9), TabulatedNull) for t in tests)
    finally:
        sk.clear_cache()


@pytest.mark.parametrize("n", slow_but([8, 31, 137], 31))
def test_level(n):
    for shares in check.shares(SPLIT, n, 50_000, check.LEVELS):
        for rate, level in zip(shares, check.LEVELS, strict=True):
            assert_rate(rate, level, 50_000, 300_000)


def test_no_table_drifts_off_its_statistic_in_a_huge_sample():
    x = normal(300_000)
    pvalues = {name: sk.normality_test(x, name).pvalue for name in SPLIT}
    assert all(1e-5 < p < 1 - 1e-5 for p in pvalues.values()), pvalues


def test_beyond_its_sizes_a_table_gives_way_to_a_simulation():
    is_read = {
        n: isinstance(sk.PearsonChi2Test().null_distribution(n), TabulatedNull)
        for n in (47, 48)
    }
    assert is_read == {47: False, 48: True}
    X = np.where(np.arange(60)[:, None] < [40, 50, 60], normal(60, 3), np.nan)
    alone = [sk.normality_test(x, "pearson_chi2").pvalue for x in X.T]
    assert sk.PearsonChi2Test().fit(X).pvalues_.tolist() == alone
    assert not shipped._tables()["zhang_wu"].covers(10**6 + 1)


@pytest.mark.parametrize(
    ("name", "n"),
    [("vasicek", 42), ("vasicek", 43), ("pearson_chi2", 243), ("pearson_chi2", 244)],
)
def test_level_on_both_sides_of_a_jump_in_a_default(name, n):
    """Pearson's atoms hold up to 0.4 points here, which only lower its level."""
    rate = check.shares([name], n, 20_000, check.LEVELS).item(0)
    assert_rate(rate, 0.05 - 0.002 * (name == "pearson_chi2"), 20_000, 200_000)


def test_dagostino_pearson_where_flat_samples_take_over_its_tail():
    ratios = check.ratios(sk.DAgostinoPearsonTest(), 26, n_runs=2, regions=(-1, 1))
    assert (np.abs(np.log(ratios)) < np.log(3)).all(), ratios


def test_bernstein_level_under_its_own_noise():
    assert_rate(
        np.mean(null_pvalues(sk.BernsteinTest(), 123, 4000) <= 0.05), 0.05, 4000, 9999
    )


@pytest.mark.parametrize("name", ["omnibus", "shapiro_wilk", "zhang_wu"])
def test_far_tail(name):
    ratios = check.ratios(sk.get_test(name), 45, n_runs=4)
    error = 0.02 * -np.log(check.DEPTHS) * np.sqrt(1 / 4 + 1 / 8)
    assert (np.abs(np.log(ratios)) < SIGMAS * error).all(), ratios


@pytest.mark.parametrize("name", SPLIT)
def test_log_p_is_finite_and_strictly_monotone(name):
    for n in (8, 25, 77, 2001, 10**6):
        null = sk.get_test(name).null_distribution(n)
        if null.tail == "lower":
            x = np.linspace(null.quantile(0.99), 1e-9, 5000)
        else:
            x = null.quantile(0.6) + np.geomspace(1e-4, 1e14, 5000)
        log_pvalues = null.log_pvalue(x)
        assert np.isfinite(log_pvalues).all()
        assert (np.diff(log_pvalues) < 0).all()


COLUMNS = {
    "mild": lambda q: np.exp(q / 12),
    "lognormal": np.exp,
    "uniform": stats.norm.cdf,
    "two modes": lambda q: q + 2 * np.tanh(9 * q),
    "heavy": np.sinh,
}


@pytest.mark.parametrize(
    "test",
    [
        *map(sk.get_test, SPLIT),
        sk.OmnibusTest(n_resamples=999),
        sk.OmnibusTest(["kurtosis", "zero_bias"]),
        sk.ZeroBiasTest(a=3),
    ],
    ids=repr,
)
def test_an_added_row_causes_no_jump(test):
    before, after = (
        test.fit(
            np.column_stack([f(normal_quantiles(n)) for f in COLUMNS.values()])
        ).log_pvalues_
        for n in (2000, 2001)
    )
    np.testing.assert_allclose(after[before < -7], before[before < -7], rtol=0.05)


def test_one_clean_sample_gets_the_results_of_a_table():
    for name in SPLIT:
        for x in (normal(57), np.exp(normal(900)) + 1e6):
            test = sk.get_test(name).fit(column(x))
            assert sk.normality_test(x, name) == (test.statistics_[0], test.pvalues_[0])


def test_a_simulated_null_follows_the_table_beyond_its_last_values():
    table, simulated = (
        sk.ShapiroWilkTest(n_resamples=b).null_distribution(50) for b in ("auto", 999)
    )
    x = table.quantile([1e-7, 1e-12])
    np.testing.assert_allclose(simulated.pvalue(x), table.pvalue(x), rtol=0.01)
    np.testing.assert_allclose(simulated.quantile([1e-7, 1e-12]), x, rtol=1e-3)


def test_holm_over_20_000_columns_finds_what_scipy_finds():
    X = normal(50, 20_000)
    X[:, :1000] = np.random.default_rng(1).exponential(size=(50, 1000))
    ours = sk.NormalitySelector("shapiro_wilk", correction="holm").fit(X).non_normal_
    theirs = stats.shapiro(X[:, :1000], axis=0).pvalue < 0.05 / 19_000
    print(f"planted columns found: {ours[:1000].mean():.1%}, SciPy {theirs.mean():.1%}")
    assert ours[:1000].sum() >= theirs.sum()


@pytest.mark.slow
def test_holm_over_20_000_normal_columns_errs_5_percent_of_the_time():
    rng, test = np.random.default_rng(0), sk.OmnibusTest()
    smallest = [
        test.fit(rng.normal(size=(30, 20_000))).pvalues_.min() for _ in range(1500)
    ]
    rate = np.mean(np.array(smallest) <= 0.05 / 20_000)
    print(f"family-wise error {rate:.1%}")
    assert_rate(rate, 0.049, 1500)
