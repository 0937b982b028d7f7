"""Causes, the words for them, and the figures beside them."""

from collections import Counter

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import signal, stats
from sklearn.datasets import load_iris

from sknormality import Gaussianizer, MissingLabelWarning, NormalitySelector
from sknormality._screening.findings import shape
from tests.helpers import SIGMAS, column, normal
from tests.helpers import normal_quantiles as q
from tools.studies.causes import DISTRIBUTIONS, count_causes

CODED = np.r_[np.round(40 + 10 * q(195)), [-999] * 5]


def diagnosis(x, **params):
    return {
        k: v[0] for k, v in NormalitySelector(**params).fit(column(x)).results_.items()
    }


@pytest.mark.parametrize("n", [300, 2000])
@pytest.mark.parametrize("cause", DISTRIBUTIONS)
def test_clear_causes_are_named(cause, n):
    counts = sum(
        (count_causes(draw, n, 60) for draw in DISTRIBUTIONS[cause].values()), Counter()
    )
    assert counts[cause] / counts.total() > 0.9 - SIGMAS * np.sqrt(
        0.09 / counts.total()
    )


@pytest.mark.parametrize("n", [41, 100, 400, 5000])
def test_uniform_samples_seldom_have_two_modes(n):
    edges = np.sort(np.random.default_rng(0).random((1500, n)))[:, shape.slice_ranks(n)]
    with np.errstate(all="ignore"):
        assert np.mean(shape.count_modes(edges, np.array([n])) > 1) < 0.05


@pytest.mark.parametrize(
    ("x", "cause", "words"),
    [
        (CODED, "outliers", "likely missing-value code (-999)"),
        (np.r_[10 + q(199), 1e20], "outliers", "1 outlier (1e+20)"),
        (np.r_[np.round(27 + 5 * q(64)), -44, -2], "outliers", "2 outliers (-44, -2)"),
        (
            np.maximum(q(200), -1),
            "spike",
            "16% at the minimum (-1); the rest fits a normal distribution "
            "cut off there",
        ),
        (np.r_[q(255), np.zeros(45)], "spike", "15% at 0"),
        (np.r_[q(100), 5 + q(170)], "multimodal", "two modes"),
        (np.arange(300) % 5, "discrete", "discrete (5 values)"),
        (-np.exp(q(300)), "skew", "left-skewed"),
        (q(300) / 10, "", ""),
    ],
)
def test_words(x, cause, words):
    results = diagnosis(x)
    assert (results["cause"], results["departure"]) == (cause, words)
    assert bool(results["advice"]) == bool(cause)


def test_figures_are_given_for_columns_that_are_not_flagged():
    x = np.r_[
        np.nan,
        np.nan,
        np.random.default_rng(0).permutation(np.r_[q(255), np.zeros(45)]),
    ]
    results = diagnosis(x, min_effect=1)
    assert (results["cause"], results["n_missing"], results["n_outliers"]) == ("", 2, 0)
    assert (results["spike_value"], results["spike_share"]) == (
        0,
        pytest.approx(46 / 300),
    )
    assert results["excess_kurtosis"] == pytest.approx(stats.kurtosis(x[2:]))
    assert diagnosis(CODED, min_effect=1)["n_outliers"] == 5


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_serial_correlation(scale):
    x = signal.lfilter([1], [1, -0.8], normal(5000)) * scale
    x[::9] = np.nan
    assert diagnosis(x)["serial_correlation"] == pytest.approx(0.8, abs=SIGMAS * 0.01)
    assert diagnosis(np.exp(q(500)))["serial_correlation"] > 0.95


def test_a_diagnosis_does_not_depend_on_the_other_columns():
    X = np.random.default_rng(0).standard_t(9, (400, 40))
    together = NormalitySelector(correction=None).fit(X).results_["departure"]
    assert together.tolist() == [diagnosis(x)["departure"] for x in X.T]


def test_results_by_class():
    iris = load_iris(as_frame=True)
    selector = NormalitySelector(by_class=True).fit(
        iris.data, iris.target_names[iris.target]
    )
    assert selector.results_["departure"][3] == "discrete (6 values) in class setosa"
    spreads = {"spread_ratio", "spread_pvalue"}  # which compare the classes
    assert set(selector.class_results_) == {*selector.results_, "class"} - spreads
    for frame in (pd.DataFrame, pl.DataFrame):
        table = frame(selector.class_results_)
        assert list(table["class"]) == list(iris.target_names) * 4
        assert set(table["n_samples"]) == {50}
    assert not hasattr(
        selector.set_params(by_class=False).fit(iris.data), "class_results_"
    )


@pytest.mark.parametrize(
    "y",
    [
        np.array([np.nan, 0.5, 1.5] * 30),
        [None, "a", 7] * 30,
        [None, (1, 2), (3, 4)] * 30,
        np.ma.masked_equal([0, 1, 2] * 30, 0),
        pd.Series(pd.cut([9, 1, 2] * 30, [0, 1.5, 3])),
        pd.Series([None, "2020-01-01", "2021-01-01"] * 30, dtype="datetime64[ns]"),
        pd.Series([None, True, False] * 30, dtype="boolean"),
        pl.Series([None, "a", "b"] * 30, dtype=pl.Categorical),
    ],
)
def test_any_labels_will_do_and_missing_ones_are_left_out(y):
    X, codes = normal(90, 2), np.arange(90) % 3
    with pytest.warns(MissingLabelWarning, match="30 of 90 rows"):
        selector = NormalitySelector(by_class=True).fit(X, y)
    expected = NormalitySelector(by_class=True).fit(X[codes > 0], codes[codes > 0])
    np.testing.assert_allclose(selector.pvalues_, expected.pvalues_)


def test_untested_columns_take_one_line():
    frame = pd.DataFrame({f"text{j}": "a" for j in range(40)} | {"x": np.exp(q(99))})
    frame = frame.sample(frac=1, random_state=0)
    lines = NormalitySelector().fit(frame).summary().splitlines()
    assert [line for line in lines if "text" in line] == [
        "- Not tested (not numeric): text0, text1, text2, text3, text4 and 35 more."
    ]


def test_the_gaussianizer_does_not_call_outliers_repaired():
    gaussianizer = Gaussianizer().fit(column(np.where(CODED == -999, -500, CODED)))
    assert gaussianizer.results_["cause"] == "outliers"
    assert "can only hide the outliers in x0" in gaussianizer.summary()


def test_evenly_used_distinct_values_are_no_modes():
    days = np.tile(np.arange(10.0) / 3, 18)[:, None]
    assert NormalitySelector().fit(days).results_["cause"][0] == "light_tails"
