"""Whether a t-test or an ANOVA can compare the classes, and what is said about it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.exceptions import NotFittedError

from sknormality import (
    DependenceWarning,
    MissingLabelWarning,
    NormalitySelector,
    ShapiroWilkTest,
    UntestableColumnWarning,
    report,
)
from sknormality._screening.reporting.text import format_pvalue
from sknormality.plot import DistributionDisplay, NullDistributionDisplay
from tests.helpers import SIGMAS, column, normal, normal_quantiles, unwrapped
from tools.studies import groups

RNG = np.random.default_rng
VERDICTS = ["verdict_mean", "verdict_variance", "verdict_limits"]
SPREADS = ["spread_ratio", "spread_pvalue"]
COUNT = 1000
ignore_untested = pytest.mark.filterwarnings(
    "ignore::sknormality.UntestableColumnWarning"
)


def bell(n):
    """Return normal quantiles in a random order."""
    return RNG(n).permutation(normal_quantiles(n))


def fit(*classes, **params):
    """Fit one column, given its classes."""
    y = np.repeat(np.arange(len(classes)), [len(x) for x in classes])
    X = column(np.concatenate(classes) * 1.0)
    return NormalitySelector(by_class=True, **params).fit(X, y)


def said(selector):
    return [selector.results_[key][0] for key in VERDICTS]


def drawn(name, sizes, spread_ratio=1):
    draw = groups.DISTRIBUTIONS[name]
    return groups.fit(groups.draw_classes(draw, sizes, COUNT, RNG(0), spread_ratio))


def assert_at_most(cases, rate):
    assert cases.mean() <= rate + SIGMAS * np.sqrt(rate * (1 - rate) / cases.size)


def assert_same(results, expected, keys=(*VERDICTS, *SPREADS, "advice")):
    for key in keys:
        if key in SPREADS:
            np.testing.assert_allclose(results[key], expected[key], err_msg=key)
        else:
            np.testing.assert_array_equal(results[key], expected[key], err_msg=key)


Y = np.repeat(["a", "b", "c"], 60)
TABLE = pd.DataFrame(
    {
        "even": np.tile(bell(60), 3),
        "skewed": np.exp(np.tile(bell(60), 3)),
        "mixed": np.r_[bell(60), 3 * np.exp(bell(60)), bell(60)],
    }
)


# The verdicts.


@pytest.mark.parametrize("spread_ratio", [1, 4])
@pytest.mark.parametrize(
    "sizes",
    [(5, 5), (10, 90), (5, 20, 100), (100,) * 10, (30,) * 50],
    ids=groups.name_of,
)
def test_normal_classes_are_seldom_unsafe(sizes, spread_ratio):
    results = drawn("normal", sizes, spread_ratio)
    for key in VERDICTS:
        assert_at_most(results[key] == "unsafe", 0.07)
    assert_at_most(results["verdict_mean"] != "safe", 0.15)


@pytest.mark.parametrize(
    "sizes",
    [(5,) * 20, (10,) * 100, (5, 50) * 5, tuple(range(5, 55))],
    ids=groups.name_of,
)
def test_many_small_classes_are_never_safe_and_the_summary_says_why(sizes):
    assert "safe" not in drawn("normal", sizes)["verdict_mean"]
    summary = unwrapped(fit(*map(bell, sizes)).summary())
    assert "so many small classes" in summary


def test_a_skew_that_two_equal_classes_share_cancels():
    assert_at_most(drawn("lognormal", (100, 100))["verdict_mean"] != "safe", 0.1)


def test_it_does_not_cancel_between_a_small_class_and_a_large_one():
    assert_at_most(drawn("lognormal", (10, 90))["verdict_mean"] == "safe", 0.1)


def test_heavy_tails_are_unsafe_for_the_variance():
    assert_at_most(drawn("t(3)", (100,) * 3)["verdict_variance"] != "unsafe", 0.1)


@pytest.mark.parametrize("n", [5, 10])
def test_small_classes_do_not_hide_a_long_tail(n):
    assert_at_most(drawn("lognormal", (n,) * 20)["verdict_variance"] == "safe", 0.1)


def test_a_class_of_four_is_not_safe():
    assert said(fit(bell(4), bell(50)))[0] == "unknown"


@ignore_untested
def test_a_class_of_one_is_left_out():
    selector, without = fit(bell(50), bell(60), [9]), fit(bell(50), bell(60))
    assert_same(selector.results_, without.results_, [*VERDICTS, "spread_ratio"])


@pytest.mark.parametrize("by_class", [False, True])
def test_two_values_have_a_verdict_for_the_mean(by_class):
    x, y = RNG(0).integers(2, size=(2, 5000))
    selector = NormalitySelector(by_class=by_class).fit(column(x), y)
    assert said(selector) == ["safe", "unknown", "unknown"]


def test_a_class_that_is_constant_is_named_and_the_column_is_kept():
    with pytest.warns(UntestableColumnWarning, match="in class 0.*best predictor") as w:
        selector = fit(np.zeros(50), bell(50), bell(60))
    assert "drop" not in str(w[0].message)
    assert said(selector)[0] == "unknown"
    assert "x0 in class 0" in unwrapped(selector.summary())
    assert "divides by the variance" in selector.results_["advice"][0]


# The advice.


@pytest.mark.parametrize(
    ("classes", "words"),
    [
        ([4 * bell(20), bell(200)], "pass equal_var=False"),
        ([4 * bell(20), bell(100), bell(200)], "use scipy.stats.alexandergovern"),
        ([np.exp(2 * bell(10)), np.exp(2 * bell(90))], "PermutationMethod"),
        ([np.exp(2 * bell(30))] * 10, "permutation_test"),
        ([np.exp(2 * bell(30)), bell(30) / 9], "trust only a very small p-value"),
        ([np.arange(10) == 0, RNG(0).permutation(90) < 5], "fisher_exact"),
        ([np.exp(bell(100))] * 2, "the same test on log(x), or scipy.stats.mannwh"),
        ([np.exp(bell(100))] * 3, "scipy.stats.kruskal"),
    ],
)
def test_the_advice_suits_the_design(classes, words):
    advice = fit(*classes).results_["advice"][0]
    assert words in advice
    assert advice.count("To compare the means") <= 1
    assert "bootstrap" not in advice


@pytest.mark.parametrize(
    "classes",
    [
        [bell(20), bell(200)],
        [4 * bell(100), bell(100)],
        [bell(20), 4 * bell(200)],
        [RNG(0).permutation(200) < 100, RNG(0).permutation(2000) < 200],
    ],
)
def test_the_pooled_test_is_not_blamed_where_it_keeps_its_error_rate(classes):
    assert "equal_var" not in fit(*classes).results_["advice"][0]


# The spread.


@ignore_untested
@pytest.mark.parametrize("scale", [1, 1e-300, 1e300])
@pytest.mark.parametrize("sizes", [(20, 31), (1, 2, 3, 40), (6,) * 12])
def test_the_spreads_are_those_of_scipy(sizes, scale):
    y = np.repeat(np.arange(len(sizes)), sizes)
    X = np.exp(normal(y.size, 6)) * (1 + y[:, None])
    X[RNG(1).random(y.size) < 0.2, 1] = np.nan
    X[:, 2] = X[:, 2].round()
    X[y == len(sizes) - 2, 3] = 0.1
    X[:, 4] += 1e6
    X[y == 0, 5] = np.nan if len(sizes) > 2 else X[y == 0, 5]
    selector = NormalitySelector(by_class=True)
    results = selector.fit(X * scale, y).results_
    for j, x in enumerate(X.T):
        classes = [x[(y == i) & ~np.isnan(x)] for i in range(len(sizes))]
        expected = stats.levene(*(one for one in classes if one.size)).pvalue
        assert results["spread_pvalue"][j] == pytest.approx(expected, rel=1e-6)
        stds = [np.std(one - one[0], ddof=1) for one in classes if one.size > 1]
        ratio = max(stds) / min(stds) if min(stds) else np.inf
        assert results["spread_ratio"][j] == pytest.approx(ratio, rel=1e-6)


@pytest.mark.parametrize("scale", [1e-300, -1, 1e300])
def test_the_verdicts_do_not_depend_on_the_unit(scale):
    selector = NormalitySelector(by_class=True)
    expected = selector.fit(TABLE, Y).results_
    assert_same(selector.fit(TABLE * scale, Y).results_, expected, VERDICTS + SPREADS)


# With the other options.


@pytest.mark.filterwarnings("ignore::sknormality.TiesWarning")
@pytest.mark.parametrize("ties", ["keep", "jitter"])
def test_the_treatment_of_ties_does_not_change_the_comparison(ties):
    X = TABLE.round()
    expected = NormalitySelector(by_class=True).fit(X, Y).results_
    results = (
        NormalitySelector(ShapiroWilkTest(ties=ties), by_class=True).fit(X, Y).results_
    )
    assert_same(results, expected, VERDICTS + SPREADS)


def test_missing_values_are_left_out(make_frame):
    is_kept = RNG(0).random(Y.size) > 0.2
    X = make_frame({name: np.where(is_kept, x, np.nan) for name, x in TABLE.items()})
    expected = NormalitySelector(by_class=True).fit(TABLE[is_kept], Y[is_kept]).results_
    assert_same(NormalitySelector(by_class=True).fit(X, Y).results_, expected)


def test_a_lazy_frame_has_the_same_results():
    expected = NormalitySelector(by_class=True).fit(TABLE, Y).results_
    lazy = pl.from_pandas(TABLE).lazy()
    assert_same(NormalitySelector(by_class=True).fit(lazy, Y).results_, expected)


def test_a_purpose_selects_by_the_verdict_for_the_comparison():
    skewed = np.exp(2 * bell(40))
    X, y = np.c_[np.r_[skewed, skewed], np.r_[skewed, bell(40)]], np.repeat([0, 1], 40)
    selector = NormalitySelector(by_class=True, purpose="mean").fit(X, y)
    assert selector.class_results_["verdict_mean"][:2].tolist() == ["unsafe"] * 2
    assert selector.non_normal_.tolist() == [False, True]
    assert "Welch's t-test is not known to be safe" in unwrapped(selector.summary())


@pytest.mark.parametrize(
    ("params", "reason"),
    [
        ({"dependence": "serial"}, "independent rows"),
        ({"censoring": "left"}, "that no value is censored"),
    ],
)
def test_the_summary_says_why_there_is_no_verdict(params, reason):
    selector = NormalitySelector(by_class=True, **params).fit(TABLE, Y)
    summary = unwrapped(selector.summary())
    assert said(selector) == ["unknown"] * 3
    assert f"because those methods assume {reason}" in summary
    assert "Welch" not in summary + selector.write_up("skewed")


def test_classes_with_covariates_are_not_compared():
    selector = NormalitySelector(ShapiroWilkTest(n_resamples=999), by_class=True)
    selector.fit(TABLE, Y, covariates=normal(Y.size, 1))
    assert "Welch" not in selector.summary()
    assert "the verdicts of its worst class" in unwrapped(selector.summary())
    of_classes = selector.class_results_["spread_pvalue"]
    assert np.isin(selector.results_["spread_pvalue"], of_classes).all()


FACTORS = {"site": Y.tolist(), "dose": [0, 1] * 60 + [0] * 60}
WRAPPERS = [pd.DataFrame, pl.DataFrame, lambda data: pd.DataFrame(data).to_numpy()]


@pytest.mark.parametrize("wrap", WRAPPERS)
def test_the_classes_of_several_factors_are_the_combinations_that_occur(wrap):
    selector = NormalitySelector(by_class=True).fit(TABLE, wrap(FACTORS))
    joined = [f"{site}{dose}" for site, dose in zip(*FACTORS.values(), strict=True)]
    expected = NormalitySelector(by_class=True).fit(TABLE, joined).results_
    assert_same(selector.results_, expected)
    labels = selector.class_results_["class"][:5].tolist()
    assert labels == [("a", 0), ("a", 1), ("b", 0), ("b", 1), ("c", 0)]


@pytest.mark.parametrize("wrap", WRAPPERS)
def test_a_row_that_lacks_any_factor_is_left_out(wrap):
    y = wrap({"site": [None, *Y.tolist()[1:]], "dose": [*FACTORS["dose"][:-1], None]})
    with pytest.warns(MissingLabelWarning, match="2 of 180 rows"):
        selector = NormalitySelector(by_class=True).fit(TABLE, y)
    assert selector.results_["n_samples"].tolist() == [178] * 3


def test_ignored_groups_point_to_by_class():
    with pytest.warns(DependenceWarning, match="groups was ignored.*by_class=True"):
        NormalitySelector().fit(TABLE, groups=Y)


# What is shown.


def test_the_summary_never_contradicts_the_results_of_the_classes():
    for seed in range(20):
        X = np.exp(normal(Y.size, 3, seed=seed) * [0.01, 0.2, 0.5])
        selector = NormalitySelector(by_class=True).fit(X, Y)
        rows = selector.summary().split("\n\n")[1].splitlines()
        rows = [row.split(maxsplit=3) for row in rows if row.startswith("  ")]
        results = selector.class_results_
        assert [row[0] for row in rows] == results["class"].tolist()
        for i, (_, n, pvalue, *shape) in enumerate(rows):
            assert int(n) == results["n_samples"][i]
            expected = format_pvalue(results["adjusted_pvalue"][i], 0.05)
            assert pvalue.startswith("<") or pvalue == expected
            assert bool(shape) == results["non_normal"][i]
            assert results["departure"][i].startswith("".join(shape))


def test_the_write_up_has_each_class_the_spreads_and_the_verdict():
    selector = NormalitySelector(by_class=True).fit(TABLE, Y)
    text = selector.write_up("skewed")
    assert text.count("n = 60") == 3
    assert "1.00 times the smallest (Brown-Forsythe test, p > 0.999)" in text
    assert "Welch's ANOVA was rated safe" in text
    text = fit(np.exp(2 * bell(30)), bell(30) / 9).write_up(0)
    assert "Welch's t-test was rated unsafe" in text


@pytest.fixture
def pyplot():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.switch_backend("agg")
    yield pyplot
    pyplot.close("all")


@pytest.mark.usefixtures("pyplot")
def test_the_display_draws_each_class():
    selector = NormalitySelector(by_class=True).fit(TABLE, Y)
    display = DistributionDisplay.from_estimator(selector, TABLE, y=Y)
    titles = dict(title.split("\n", 1) for title in display.titles)
    assert set(titles) == {f"{name}: {label}" for name in TABLE for label in "abc"}
    assert titles["mixed: a"] == "no significant departure"
    assert titles["mixed: b"].startswith("right-skewed")


@pytest.mark.usefixtures("pyplot")
def test_of_many_classes_the_least_normal_dozen_are_drawn():
    X = column(np.r_[np.tile(bell(30), 14), np.exp(bell(30))])
    y = np.repeat(np.arange(15), 30)
    selector = NormalitySelector(by_class=True).fit(X, y)
    display = DistributionDisplay.from_estimator(selector, X, y)
    assert (display.axes_.size, display.n_hidden_classes) == (12, 3)
    assert any(title.startswith("x0: 14\n") for title in display.titles)


@pytest.mark.usefixtures("pyplot")
def test_the_report_draws_each_class_and_names_the_comparison():
    html = report(TABLE[["even"]], Y, by_class=True).html
    assert html.count("<img") == 3
    assert "s ANOVA: " in html


@pytest.mark.usefixtures("pyplot")
def test_the_display_of_the_null_says_why_it_cannot_draw_classes():
    selector = NormalitySelector(by_class=True).fit(TABLE, Y)
    with pytest.raises(NotFittedError, match="each class has its own"):
        NullDistributionDisplay.from_estimator(selector)
