"""Results, scores, summaries and errors of the common base."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats
from sklearn.exceptions import NotFittedError

from sknormality import (
    BaseNormalityTest,
    OmnibusTest,
    ShapiroWilkTest,
    SteinTest,
    UntestableColumnWarning,
    ZeroBiasTest,
    available_tests,
    get_test,
    normality_test,
)
from tests.helpers import NAMES, column, normal, normal_quantiles


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_results_go_straight_into_a_frame(frame):
    test = ZeroBiasTest().fit(frame({"a": normal(40), "b": np.exp(normal(40))}))
    results = frame(test.results_)
    assert list(results["feature"]) == ["a", "b"]
    assert list(results["reject"]) == [False, True]
    assert list(results["pvalue"]) == list(test.pvalues_)
    np.testing.assert_allclose(np.exp(test.log_pvalues_), test.pvalues_)


@pytest.mark.parametrize(
    ("distribution", "expected"),
    [
        (stats.t(50), 0.013),
        (stats.t(10), 0.074),
        (stats.uniform, 0.21),
        (stats.expon, 0.43),
    ],
)
def test_effect_size_has_its_large_sample_value(distribution, expected):
    x = distribution.ppf((np.arange(200_000) + 0.5) / 200_000)
    assert ZeroBiasTest().fit(column(x)).effect_sizes_ == pytest.approx(
        [expected], rel=0.04
    )


def test_score_is_the_mean_log_pvalue_at_the_new_size_and_changes_nothing():
    test, new = ZeroBiasTest().fit(normal(40, 3)), normal(25, 3, seed=1)
    before = pickle.dumps(test)
    assert test.score(new) == ZeroBiasTest().fit(new).log_pvalues_.mean()
    assert pickle.dumps(test) == before


@pytest.mark.parametrize("n", [100, 5000])
def test_score_does_not_saturate(n):
    test, q = ZeroBiasTest().fit(normal(20, 1)), column(normal_quantiles(n))
    scores = [test.score(np.exp(power * q)) for power in (0.25, 0.5, 0.75, 1)]
    assert np.isfinite(scores).all()
    assert (np.diff(scores) < 0).all()


def test_score_leaves_out_untestable_columns():
    test, X = ZeroBiasTest().fit(normal(30, 2)), np.c_[normal(30), np.ones(30)]
    with pytest.warns(UntestableColumnWarning, match="'x1'"):
        assert test.score(X) == ZeroBiasTest().fit(X[:, :1]).log_pvalues_[0]
    with pytest.warns(UntestableColumnWarning):
        assert np.isnan(test.score(np.ones((30, 2))))


@pytest.mark.parametrize(
    "state", [None, np.random.RandomState(1), np.random.default_rng(1)]
)
def test_any_random_state_is_consistent_within_a_fit(state):
    X = normal(30, 4)
    test = ZeroBiasTest(random_state=state).fit(X)
    assert test.score(X) == test.log_pvalues_.mean()
    np.testing.assert_array_equal(
        test.null_distribution(30).pvalue(test.statistics_), test.pvalues_
    )


def test_seeds_matter():
    def pvalues(seed):
        return ZeroBiasTest(a=2, random_state=seed).fit(normal(30, 9)).pvalues_.tolist()

    assert pvalues(1) == pvalues(1) != pvalues(2)
    assert pvalues(None) != pvalues(None)


def test_summary_keeps_names_as_text():
    name = "<script>alert(1)</script>\n&"
    summary = ShapiroWilkTest().fit(pd.DataFrame({name: np.exp(normal(50))})).summary()
    _, table, _ = summary.split("\n\n")
    assert len(table.splitlines()) == 2
    assert "\n&" not in summary
    assert "not normal" in repr(summary)
    assert "<script>" not in summary._repr_html_()
    assert "&lt;script&gt;" in summary._repr_html_()


def test_summary_never_shows_a_pvalue_of_zero():
    assert "<1e-15" in ZeroBiasTest().fit(np.exp(normal(50_000, 1))).summary()


def test_summary_of_a_wide_table_shows_the_least_normal_columns():
    X = normal(50, 100)
    X[:, 77] **= 3
    test = ShapiroWilkTest().fit(X)
    assert "x77" in test.summary(max_rows=1)
    assert "shows all 100" in test.summary(max_rows=1)
    assert len(test.summary(max_rows=None).split("\n\n")[1].splitlines()) == 101


@pytest.mark.parametrize(
    ("name", "parameter", "value"),
    [
        *(("stein", "alpha", value) for value in (0, 1, np.nan, "5%", True)),
        *(("stein", "n_resamples", value) for value in (0, 99.5, "many", 10**12)),
        ("stein", "calibration", "exact"),
        ("stein", "ties", None),
        ("stein", "random_state", -1),
        ("stein", "random_state", "seed"),
        ("stein", "n_jobs", 0),
        ("stein", "memory", 3),
        ("stein", "verbose", "yes"),
        ("stein", "loc", np.inf),
        ("stein", "scale", 0),
        ("zero_bias", "a", -1),
        ("zero_bias", "reference", "uniform"),
    ],
)
def test_bad_parameter_is_named(name, parameter, value):
    with pytest.raises(ValueError, match=rf"^{parameter} must be .*; got "):
        get_test(name, **{parameter: value}).fit(normal(20, 1))


@pytest.mark.parametrize(
    ("X", "error", "message"),
    [
        (normal(9), ValueError, "Reshape your data"),
        (normal(3, 3, 3), ValueError, "dim 3"),
        (np.empty((0, 2)), ValueError, "0 sample"),
        (pd.DataFrame({"a": []}), ValueError, "at least one row"),
        (sparse.eye_array(9), TypeError, "toarray"),
        (normal(9, 1) + 1j, ValueError, "Complex"),
    ],
)
def test_bad_input_names_the_cause(X, error, message):
    with pytest.raises(error, match=message):
        SteinTest().fit(X)


def test_a_missing_limit_law_and_impossible_sizes_are_refused():
    with pytest.raises(ValueError, match="ShapiroWilkTest has no asymptotic"):
        ShapiroWilkTest(calibration="limit").fit(normal(20, 1))
    with pytest.raises(ValueError, match="n must be an integer from 3"):
        ShapiroWilkTest().null_distribution(2)
    with pytest.raises(ValueError, match=r"too large to simulate.*OmnibusTest"):
        ShapiroWilkTest(calibration="simulate").null_distribution(10**9)
    assert OmnibusTest().null_distribution(10**9).critical_value() > 0
    with pytest.raises(NotFittedError):
        ShapiroWilkTest().summary()


@pytest.mark.parametrize(
    ("statistic", "message"),
    [
        (lambda z: np.full(len(z), np.nan), "gave NaN"),
        (lambda z: np.full(len(z), np.inf), "infinite statistic"),
        (lambda z: z.max(), "one statistic for each row"),
    ],
)
def test_a_faulty_statistic_never_gives_a_pvalue(statistic, message):
    class Faulty(BaseNormalityTest):
        compute_statistic = staticmethod(statistic)

    with pytest.raises(ValueError, match=f"Faulty .*{message}"):
        Faulty().fit(normal(20, 2))


def test_registry():
    assert set(NAMES) <= set(available_tests())
    with pytest.raises(ValueError, match="Did you mean 'shapiro_wilk'"):
        get_test("shapiro")
    with pytest.raises(ValueError, match="Invalid parameter 'b'"):
        get_test("zero_bias", b=1)


def test_scipy_style_call():
    X = normal(30, 3)
    expected = ZeroBiasTest(a=2).fit(X)
    for x in (X[:, 0], list(X[:, 0]), pd.Series(X[:, 0]), pl.Series(X[:, 0])):
        statistic, pvalue = normality_test(x, "zero_bias", a=2)
        assert (statistic, pvalue) == (expected.statistics_[0], expected.pvalues_[0])
        assert isinstance(pvalue, float)
    for x, axis in [(X, 0), (X.T, 1), (pd.DataFrame(X.T), -1)]:
        result = normality_test(x, ZeroBiasTest(a=2), axis=axis)
        np.testing.assert_array_equal(result.pvalue, expected.pvalues_)
    with pytest.raises(ValueError, match="axis must be"):
        normality_test(X[:, 0], axis=1)
