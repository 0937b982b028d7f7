"""Splitting, against tails that are known exactly."""

import math

import numpy as np
import pytest
from joblib import parallel_config
from scipy import stats

from sknormality import (
    BaseNormalityTest,
    CompositeNormalityTest,
    LillieforsTest,
    OmnibusTest,
    PearsonChi2Test,
    SelfSimilarityTest,
    clear_cache,
)
from sknormality.calibration._sampling import deep
from tests.helpers import SIGMAS, assert_level, normal

DEPTHS = np.array([1e-4, 1e-6, 1e-9, 1e-12])


class LargestValue(BaseNormalityTest):
    def compute_statistic(self, z):
        return z[:, -1]


class EitherEnd(CompositeNormalityTest):
    component_tails = ("lower", "upper")

    def compute_components(self, z):
        return z[:, [0, -1]]

    def combine(self, components, nulls):
        logs = [n.log_pvalue(c) for c, n in zip(components.T, nulls, strict=True)]
        return -np.min(logs, axis=0)


def largest_value_at(p, n):
    """Grubbs's formula, for a ddof-0 standard deviation."""
    t = stats.t(n - 2).isf(p / n)
    return t * np.sqrt((n - 1) / (n - 2 + t * t))


def assert_tail(reported, expected, n_runs):
    # One run's ln p has a deviation of about 0.02 ln(1/p); the count at 1% adds 0.03.
    error = np.hypot(0.02 * np.log(expected) / math.sqrt(n_runs), 0.035)
    print("reported over true:", (reported / expected).round(2))
    assert (np.abs(np.log(reported / expected)) < SIGMAS * error).all()


@pytest.mark.parametrize(
    ("n", "n_runs"), [(20, 12), pytest.param(500, 4, marks=pytest.mark.slow)]
)
def test_two_exact_tails(n, n_runs):
    null = LargestValue(calibration="deep").null_distribution(n)
    assert_tail(null.pvalue(largest_value_at(DEPTHS, n)), DEPTHS, n_runs)
    null = LillieforsTest(loc=0, scale=1, calibration="deep").null_distribution(n)
    assert_tail(null.pvalue(stats.kstwo(n).isf(DEPTHS)), DEPTHS, n_runs)


def test_a_composite_is_split_in_its_components_and_as_a_whole():
    X = np.c_[normal(15), np.r_[normal(14), -60]]
    test = EitherEnd(calibration="deep").fit(X)
    z = stats.zscore(X[:, 1]).min()
    one_end = 15 * stats.t(13).sf(-z * np.sqrt(13 / (14 - z * z)))
    assert 1e-30 < one_end < 1e-15
    assert test.extrapolated_.tolist() == [False, True]
    # Far out, only one end can be extreme at a time.
    reported = test.null_distribution(15).pvalue(-np.log(DEPTHS))
    assert_tail(reported, 2 * DEPTHS, n_runs=6)


def test_only_values_beyond_the_splitting_are_extrapolated():
    test = LargestValue(calibration="deep")
    X = np.c_[np.r_[normal(19), 12], np.r_[normal(19), 1e3]]
    assert test.fit(X).extrapolated_.tolist() == [False, True]
    assert "<1e-15" in test.summary()
    null = test.null_distribution(20)
    assert null.n_resamples == null.statistics.size == 99_999
    log_pvalues = null.log_pvalue(
        np.r_[np.linspace(3.3, 4.35, 999), np.geomspace(5, 1e200)]
    )
    assert np.isfinite(log_pvalues).all()
    assert (np.diff(log_pvalues) < 0).all()
    assert null.pvalue(null.critical_value(1e-9)) == pytest.approx(1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "test",
    [OmnibusTest(["stein", "vasicek"]), SelfSimilarityTest(n_levels=2, n_grid=8)],
)
def test_level(test):
    assert_level(test.set_params(calibration="deep"), 8, 20_000)


def test_a_statistic_with_few_values_ends_at_its_largest():
    null = PearsonChi2Test(calibration="deep").null_distribution(4)
    log_pvalues = null.log_pvalue(np.arange(30.0))
    assert np.isfinite(log_pvalues).all()
    assert (np.diff(log_pvalues) <= 0).all()


def test_results_depend_on_the_seed_and_not_on_workers_or_the_disk(
    tmp_path, monkeypatch, capsys
):
    def tail(**params):
        clear_cache()
        test = LargestValue(calibration="deep", n_resamples=999, **params)
        return test.null_distribution(9).log_pvalue([2.6, 2.8, 2.82]).tolist()

    expected = tail(memory=tmp_path, verbose=1)
    assert "Splitting the tail of LargestValue, n=9" in capsys.readouterr().err
    assert tail(random_state=1) != expected
    with parallel_config(backend="loky", n_jobs=2):
        assert tail() == expected
    monkeypatch.delattr(deep, "split")
    assert tail(memory=tmp_path) == expected


def test_a_size_too_large_to_split_is_refused():
    with pytest.raises(ValueError, match="at most 50,000 values"):
        LargestValue(calibration="deep").null_distribution(50_001)
