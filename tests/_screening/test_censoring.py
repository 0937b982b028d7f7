"""Columns with values censored at a detection limit."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

from sknormality import (
    Gaussianizer,
    NormalitySelector,
    OmnibusTest,
    UntestableColumnWarning,
    check_residuals,
    get_test,
    normality_test,
    report,
)
from sknormality.plot import NullDistributionDisplay, QQDisplay
from sknormality.power import power_study
from tests.helpers import (
    NAMES,
    CountingTest,
    assert_rate,
    column,
    normal,
    quick,
    slow_but,
    unwrapped,
)

DETECTION_LIMITS = {"left": (-0.5, None), "right": (None, -0.2), "both": (-0.8, 0.6)}


def left_censored(n=300, seed=0):
    return np.maximum(np.exp(normal(n, seed=seed)), np.exp(stats.norm.ppf(0.3)))


@pytest.mark.parametrize("side", DETECTION_LIMITS)
def test_the_fit_is_scipys(side):
    x = 10 + 2 * normal(200).clip(*DETECTION_LIMITS[side])
    is_low = (x == x.min()) & (side != "right")
    is_high = (x == x.max()) & (side != "left")
    data = stats.CensoredData(x[~is_low & ~is_high], left=x[is_low], right=x[is_high])
    results = OmnibusTest(censoring=side).fit(column(x)).results_
    estimates = [results["fitted_mean"][0], results["fitted_std"][0]]
    np.testing.assert_allclose(estimates, stats.norm.fit(data), rtol=1e-4)
    assert results["n_censored"] == is_low.sum() + is_high.sum()


@pytest.mark.parametrize("side", DETECTION_LIMITS)
@pytest.mark.parametrize("n", slow_but([20, 100, 1000], 20))
def test_type_i_error_rate_of_the_default(side, n):
    test = OmnibusTest(censoring=side)
    X = np.sort(normal(n, 1500), axis=0)
    low, high = (n // 4) * (side != "right"), n - 1 - (n // 3) * (side != "left")
    assert_rate(test.fit(X.clip(X[low], X[high])).reject_.mean(), 0.05, 1500, 9999)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_type_i_error_rate_of_every_test(name):
    X = np.sort(normal(100, 2000), axis=0)
    test = quick(name, n_resamples=1999, censoring="left").fit(np.maximum(X, X[50]))
    assert_rate(test.reject_.mean(), 0.05, 2000, 1999)


def test_type_i_error_rate_on_rounded_values():
    X = np.round(4 * normal(60, 1000)).clip(-2, None)
    test = OmnibusTest(ties="jitter", censoring="left", n_resamples=499).fit(X)
    assert_rate(test.reject_.mean(), 0.05, 1000, 10 * 499)  # some ten nulls serve


def test_a_plugin_takes_it_with_no_change():
    x = left_censored(150)
    test = CountingTest(censoring="left", n_resamples=999)
    assert test.fit(np.c_[x, np.log(x)]).reject_.tolist() == [True, False]


def test_the_sides_mirror_each_other_in_any_unit_and_order():
    x = left_censored(80)
    left = OmnibusTest(censoring="left").fit(np.c_[x, 1e9 + 1e3 * x[::-1], 1e-200 * x])
    right = OmnibusTest(censoring="right").fit(column(-x))
    np.testing.assert_allclose(left.pvalues_, left.pvalues_[0], rtol=1e-5)
    np.testing.assert_allclose(right.effect_sizes_, left.effect_sizes_[0])
    assert normality_test(x, censoring="left").pvalue == left.pvalues_[0]


def test_a_column_with_no_censored_values_is_tested_as_usual():
    X = np.c_[normal(50), normal(50).clip(0, None)]
    uncensored, censored = (
        NormalitySelector(censoring=c).fit(X) for c in (None, "both")
    )
    assert censored.pvalues_[0] == uncensored.pvalues_[0]
    assert censored.results_["n_censored"][0] == 0
    assert censored.results_["fitted_mean"][0] == pytest.approx(X[:, 0].mean())
    assert not uncensored.results_["n_censored"].any()


def test_a_lognormal_is_flagged_and_its_log_passes():
    x = left_censored()
    selector = NormalitySelector(censoring="left").fit(np.c_[x, np.log(x)])
    results = selector.results_
    assert results["non_normal"].tolist() == [True, False]
    assert (results["departure"][0], results["transform"][0]) == (
        "right-skewed",
        "log(x)",
    )
    assert results["effect_size_after"][0] == pytest.approx(results["effect_size"][1])
    assert set(results["verdict_mean"]) == {"unknown"}
    assert "assume that no value is censored" in unwrapped(selector.summary())
    assert pickle.loads(pickle.dumps(selector)).summary() == selector.summary()


@pytest.mark.parametrize("method", ["auto", "box-cox"])
def test_gaussianizer_fits_the_uncensored_values(method):
    X = column(left_censored(2000))
    fitted = Gaussianizer(
        method=method, selector=NormalitySelector(censoring="left")
    ).fit(X)
    assert np.corrcoef(fitted.transform(X)[:, 0], np.log(X[:, 0]))[0, 1] > 0.999
    np.testing.assert_allclose(fitted.inverse_transform(fitted.transform(X)), X)


def test_classes_share_the_columns_detection_limit():
    x, y = (
        np.r_[normal(60).clip(-0.3, None), 5 + normal(60).round(0)],
        np.arange(120) // 60,
    )
    selector = NormalitySelector(censoring="left", by_class=True).fit(column(x), y)
    assert selector.class_results_["n_censored"].tolist() == [np.sum(x == -0.3), 0]
    assert selector.results_["n_censored"] == np.sum(x == -0.3)


def test_missing_values_and_lazy_frames():
    x = left_censored(100)
    selector = NormalitySelector(censoring="left")
    expected = selector.fit(column(x)).pvalues_
    lazy = pl.LazyFrame({"x": [None, *x.tolist(), None]})
    assert selector.fit(lazy).pvalues_ == expected


@pytest.mark.parametrize("uncensored", [[], [1.0], [1.0, 2, 3, 4, 5], [2.0] * 30])
def test_a_column_nearly_all_censored_has_too_few(uncensored):
    X = column(np.r_[np.zeros(200), uncensored, 2.0])
    with pytest.warns(UntestableColumnWarning, match="inside the limits"):
        assert NormalitySelector(censoring="left").fit(X).status_ == "too_few"


def test_huge_and_discrete_columns():
    x = normal(100).clip(-0.5, None)
    counts = np.random.default_rng(0).poisson(1.2, 100)
    results = (
        NormalitySelector(censoring="left").fit(np.c_[x, 5e307 * x, counts]).results_
    )
    assert results["pvalue"][1] == pytest.approx(results["pvalue"][0])
    assert results["cause"][2] == "discrete"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda X: OmnibusTest(censoring="below").fit(X), "censoring must be"),
        (lambda X: NormalitySelector(censoring=["left"]).fit(X), "censoring must be"),
        (lambda X: QQDisplay.from_sample(X, censoring=True), "censoring must be"),
        (lambda X: OmnibusTest(censoring="left", dependence="serial").fit(X), "depend"),
        (lambda X: OmnibusTest(censoring="left").fit(X, covariates=X**2), "covariates"),
        (lambda X: get_test("stein", loc=0, censoring="left").fit(X), "known loc"),
        (
            lambda X: OmnibusTest(censoring="left", calibration="limit").fit(X),
            "complete",
        ),
        (
            lambda X: NormalitySelector(censoring="left", purpose="mean").fit(X),
            "censor",
        ),
        (lambda _: OmnibusTest(censoring="left").null_distribution(30), "own null"),
        (lambda _: power_study(OmnibusTest(censoring="left"), "t(5)", 30), "censoring"),
    ],
)
def test_what_cannot_work_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call(column(left_censored(40)))


def test_a_models_residuals_are_refused():
    from sklearn.tree import DecisionTreeRegressor

    X, y = normal(60, 2), normal(60, seed=1)
    model = DecisionTreeRegressor(max_depth=1).fit(X, y)
    with pytest.raises(ValueError, match="censoring='left' cannot"):
        check_residuals(model, X, y, test=OmnibusTest(censoring="left"))


def test_the_displays_show_the_detection_limit_and_the_uncensored_values():
    x = normal(100).clip(-0.5, 1)
    display = QQDisplay.from_sample(x, censoring="both")
    assert display.limits == (-0.5, 1)
    np.testing.assert_allclose(
        display.sample_quantiles, np.sort(x[(x > -0.5) & (x < 1)])
    )
    assert "limit (-0.5)" in [line.get_label() for line in display.ax_.lines]
    test = OmnibusTest(censoring="both").fit(column(x))
    null = NullDistributionDisplay.from_estimator(test).null
    assert null.pvalue(test.statistics_[0]) == test.pvalues_[0]
    page = report(pd.DataFrame({"lead": left_censored()}), censoring="left")
    assert "log(x)" in page._repr_html_()


def test_without_censoring_the_words_say_whether_the_rest_fits():
    X = np.c_[normal(300).clip(-0.5, None), left_censored()]
    cut, skewed = NormalitySelector().fit(X).results_["departure"]
    assert cut.endswith("the rest fits a normal distribution cut off there")
    assert skewed.endswith("; otherwise right-skewed")
