"""The methods "power" and "yeo-johnson", pinned columns, and what the user is told."""

import decimal
import warnings

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import load_diabetes, load_wine
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer

from sknormality import (
    AmbiguousColumnWarning,
    ExtrapolationWarning,
    Gaussianizer,
    NormalitySelector,
    OutOfRangeWarning,
    UntestableColumnWarning,
)
from sknormality.plot import DistributionDisplay
from tests.helpers import column, normal, normal_quantiles, unwrapped
from tools.real_tables import load

Q = np.random.default_rng(0).permutation(normal_quantiles(300))
FRAME = pd.DataFrame(
    {
        "income": np.exp(Q),
        "age": 40 + 5 * Q,
        "modes": Q + 3 * np.sign(Q),
        "visits": np.exp(Q).round(),
        "row": np.arange(1, 301),
        "town": "a",
    }
)
PINNED = {"income": "none", "age": "log", 3: "quantile", "row": "box-cox"}


def transform_shown(gaussianizer, name):
    line = next(
        one for one in gaussianizer.summary().splitlines() if one.startswith(name)
    )
    return line.removeprefix(name).strip().split("  ")[0]


def test_power_takes_no_table_and_keeps_the_logarithm():
    fitted = Gaussianizer(method="power").fit(FRAME)
    assert Gaussianizer().fit(FRAME).methods_[2] == "quantile"
    assert "quantile" not in fitted.methods_
    assert transform_shown(fitted, "income") == "log(x)"
    assert max(map(len, fitted.results_["formula"])) < 250


@pytest.mark.parametrize("method", ["power", "yeo-johnson"])
@pytest.mark.parametrize(
    "x",
    [
        np.exp(5 + 2 * Q),
        -np.exp(5 + 2 * Q),
        np.exp(3 + 2 * Q).round(),
        np.sinh(2 * Q + 3),
    ],
    ids=["lognormal", "negative", "zeros", "both signs"],
)
def test_the_usual_curve_is_tried(method, x):
    usual = PowerTransformer().fit_transform(column(x))
    to_match = NormalitySelector().fit(usual).effect_sizes_[0]
    after = Gaussianizer(method=method).fit(column(x)).results_["effect_size_after"][0]
    assert after <= to_match / 0.9 + 1e-4


def test_a_dict_decides_whatever_the_flags():
    fitted = Gaussianizer(method=PINNED).fit(FRAME)
    assert fitted.selector_.non_normal_[:2].tolist() == [True, False]
    expected = ["none", "box-cox", "quantile", "quantile", "box-cox", "none"]
    assert fitted.methods_.tolist() == expected
    result, logs = fitted.transform(FRAME), np.log(FRAME["age"])
    assert result["income"].equals(FRAME["income"])
    assert_allclose(result["age"], (logs - logs.mean()) / logs.std(ddof=0), atol=1e-12)
    words = unwrapped(fitted.summary())
    assert "method was set for income, age, visits and row" in words
    assert "Not transformed" not in words
    assert fitted.method is PINNED


def test_a_column_that_is_pinned_to_none_is_still_scaled():
    result = Gaussianizer(method=PINNED, scale="all").fit_transform(FRAME)["income"]
    assert result.std(ddof=0) == pytest.approx(1)
    assert result.corr(FRAME["income"]) == pytest.approx(1)


def test_the_methods_of_one_fit_pin_another():
    X = load_wine(as_frame=True).data
    first = Gaussianizer().fit(X[::2])
    pinned = Gaussianizer(method=dict(zip(X, first.methods_, strict=True)))
    assert_array_equal(pinned.fit(X[1::2]).methods_, first.methods_)


def test_all_columns_count_as_flagged():
    fitted = Gaussianizer("all", method="yeo-johnson").fit(FRAME)
    assert fitted.methods_.tolist() == ["yeo-johnson"] * 5 + ["none"]
    assert not fitted.results_["non_normal"][1]
    only_normal = Gaussianizer("all", method="log").fit(FRAME[["age"]])
    assert "and 1 was transformed" in only_normal.summary()
    with pytest.raises(ValueError, match="selector='all' has no parameters"):
        fitted.set_params(selector__alpha=0.1)


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        ({"wage": "log"}, r"'wage', which X does not have.*'income'"),
        ({9: "log"}, "position 9, but X has 6 columns"),
        ({True: "log"}, "column True"),
        ({"age": "sqrt"}, r"column 'age' must be one of.*'none'; got 'sqrt'"),
        ({"age": None}, "column 'age' must be one of"),
        ({"age": "log", 1: "none"}, "'age' twice"),
        ({"visits": "log"}, "positive values, but column 'visits'"),
        ({"town": "log"}, "'town', which does not hold numbers"),
        ("none", "method must be.*can also be a dict"),
        (["log"], "method must be"),
    ],
)
def test_a_bad_method_names_its_column(method, reason):
    with pytest.raises(ValueError, match=reason):
        Gaussianizer(method=method).fit(FRAME)


def test_a_name_for_an_array_gets_a_remedy():
    with pytest.raises(ValueError, match=r"no column names.*set_output"):
        Gaussianizer(method={"income": "log"}).fit(column(Q))


def test_a_pinned_column_that_takes_no_curve_is_named():
    with pytest.warns(UntestableColumnWarning) as caught:
        Gaussianizer(method={"age": "log"}).fit(FRAME.assign(age=3.0))
    assert "gives a curve to 'age', but none could be fitted" in str(caught[-1].message)


@pytest.mark.parametrize("as_array", [False, True])
def test_a_subset_can_be_fitted_again(as_array):
    X = FRAME.drop(columns="town")
    method = {0: "none", "x1": "log", -2: "quantile"} if as_array else PINNED
    X = X.to_numpy() if as_array else X
    part = Gaussianizer(method=method).fit(X).subset([3, 2, 1])
    columns = X[:, [3, 2, 1]] if as_array else X.iloc[:, [3, 2, 1]]
    again = clone(part).fit(columns)
    assert again.summary() == part.summary()
    assert_allclose(again.transform(columns), part.transform(columns))


def test_a_grid_search_over_the_new_parameters():
    grid = {
        "gaussianizer__method": ["power", {"proline": "log", "ash": "none"}],
        "gaussianizer__selector": [None, "all"],
    }
    model = make_pipeline(Gaussianizer(), GaussianNB())
    search = GridSearchCV(model, grid, cv=2, error_score="raise")
    search.fit(*load_wine(return_X_y=True, as_frame=True))
    assert search.cv_results_["mean_test_score"].min() > 0.9


@pytest.mark.parametrize(
    "params", [{"method": PINNED}, {"selector": "all", "method": "power"}]
)
def test_lazy_frames_get_the_same_transforms(params, tmp_path):
    FRAME.to_parquet(path := tmp_path / "table.parquet")
    expected = Gaussianizer(**params).fit_transform(FRAME).drop(columns="town")
    by_polars = Gaussianizer(**params).fit_transform(pl.scan_parquet(path))
    by_sql = Gaussianizer(**params).fit_transform(duckdb.read_parquet(str(path)))
    for result in (by_polars.collect().to_pandas(), by_sql.df()):
        assert_allclose(result.drop(columns="town"), expected, atol=1e-9)


@pytest.mark.parametrize(
    "options", [{"by_class": True}, {"censoring": "left"}, {"dependence": "serial"}]
)
@pytest.mark.parametrize("method", ["power", "yeo-johnson", {0: "log"}])
def test_the_methods_meet_the_selectors_options(method, options):
    x = np.maximum(np.exp(3 + Q), 5 if "censoring" in options else 0)
    fitted = Gaussianizer(NormalitySelector(**options), method=method)
    results = fitted.fit(column(x), np.arange(300) % 2).results_
    assert results["effect_size_after"] < results["effect_size_before"] / 3


@pytest.mark.parametrize("method", ["auto", "quantile"])
@pytest.mark.parametrize(("dtype", "tolerance"), [("f8", 1e-11), ("f4", 1e-3)])
def test_rounding_errors_are_not_spread_out(method, dtype, tolerance):
    start = np.random.default_rng(0).integers(0, 1000, 1000) / 10
    steps = np.random.default_rng(1).geometric(0.6, 1000)
    x = (start + steps / 10).round(1).astype(dtype) - start.astype(dtype)
    assert np.unique(x).size > np.unique(steps).size
    result = Gaussianizer(method=method).fit_transform(column(x))[:, 0]
    assert max(np.ptp(result[steps == one]) for one in np.unique(steps)) < tolerance


def test_small_values_beside_huge_ones_are_not_taken_for_rounding_errors():
    x = np.r_[2 + 2 * Q, np.exp(16 + 2 * Q)]
    result = Gaussianizer(method="quantile").fit_transform(column(x))
    assert NormalitySelector().fit(result).effect_sizes_[0] < 0.01


@pytest.mark.parametrize(
    ("x", "method", "shown"),
    [
        ((3.2 + Q) ** 2, "auto", "sqrt(x)"),
        (1 / (4 + Q), "auto", "-1 / x"),
        (Q + 3 * np.sign(Q), "auto", "quantile"),
    ],
)
def test_the_summary_has_short_formulas(x, method, shown):
    assert transform_shown(Gaussianizer(method=method).fit(column(x)), "x0") == shown


@pytest.mark.parametrize(
    "x",
    [np.exp(5 + 2 * Q), np.sinh(Q + 1), np.sinh(2 * Q + 3), 50 - np.exp(Q), -np.exp(Q)],
)
@pytest.mark.parametrize("method", ["power", "yeo-johnson"])
def test_a_short_formula_has_the_shape_of_the_transform(x, method):
    fitted = Gaussianizer(method=method).fit(column(x))
    shown = transform_shown(fitted, "x0")
    assert len(shown) < 45
    values = eval(shown, vars(np) | {"x": x, "yeojohnson": stats.yeojohnson})
    # Its constants have three digits.
    assert np.corrcoef(values, fitted.transform(column(x))[:, 0])[0, 1] > 0.9999


def test_a_formula_shows_its_shift_in_the_summary_and_the_plot():
    X = load("modeldata", "ames")[["Mas_Vnr_Area"]]
    fitted = Gaussianizer().fit(X)
    assert transform_shown(fitted, "Mas_Vnr_Area") == "log(x + 40)"
    assert "log(x + 40)" in DistributionDisplay.from_estimator(fitted, X).titles[1]


def test_the_summary_names_the_outliers_that_are_flattened():
    fitted = Gaussianizer().fit(load("ggplot2", "diamonds")[["y"]])
    assert "there are 9: 58.9 becomes 4.23, 31.8" in unwrapped(fitted.summary())


def test_a_new_zero_under_a_logarithm_warns():
    fitted = Gaussianizer().fit(column(np.exp(3 + 0.5 * normal_quantiles(100))))
    reason = r"0 in 'x0' becomes -17\.3.*clip=True.*'x0' can be 0.*'yeo-johnson'"
    with pytest.warns(OutOfRangeWarning, match=reason) as caught:
        result = fitted.transform([[20.0], [0.0], [np.nan]])
    assert result[1] == pytest.approx(-17.31, abs=0.005)
    assert caught[0].filename == __file__
    assert not issubclass(OutOfRangeWarning, ExtrapolationWarning)


@pytest.mark.parametrize("params", [{"clip": True}, {"method": {"x0": "yeo-johnson"}}])
def test_the_remedies_for_a_new_zero_work(params):
    fitted = Gaussianizer(**params).fit(column(np.exp(3 + 0.5 * normal_quantiles(100))))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert fitted.transform([[0.0]]) > -7


def test_ordinary_new_rows_give_no_warning():
    train, new = np.exp(normal(2, 100, 200))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert np.isfinite(Gaussianizer(scale="all").fit(train).transform(new)).all()


def test_a_continuous_target_is_named():
    selector = NormalitySelector(by_class=True)
    with pytest.warns(UntestableColumnWarning, match="^y looks continuous") as caught:
        Gaussianizer(selector).fit(*load_diabetes(return_X_y=True))
    assert "in class" not in str(caught[0].message)


def test_a_frozen_gaussianizer_keeps_its_transforms():
    X, y = load_wine(return_X_y=True)
    fitted = Gaussianizer(method="power").fit(X[::2])
    model = clone(make_pipeline(FrozenEstimator(fitted), GaussianNB())).fit(X, y)
    assert_array_equal(model[0].transform(X), fitted.transform(X))


def test_formulas_ignore_the_callers_decimal_context():
    expected = Gaussianizer(method="power").fit(FRAME).results_["formula"]
    with decimal.localcontext(decimal.Context(prec=3, traps=[decimal.Inexact])):
        formulas = Gaussianizer(method="power").fit(FRAME).results_["formula"]
    assert_array_equal(formulas, expected)


def test_a_curve_that_is_defined_at_zero_is_not_told_to_change():
    fitted = Gaussianizer(method="yeo-johnson").fit(column(100 + np.exp(Q)))
    with pytest.warns(OutOfRangeWarning) as caught:
        fitted.transform([[0.0]])
    assert "yeo-johnson" not in str(caught[0].message)


@pytest.mark.parametrize("scale", [1e-100, 1e-9, 1e9, 1e100])
@pytest.mark.parametrize("x", [np.exp(Q), np.exp(Q) - 3, Q + 3 * np.sign(Q + 0.5)])
def test_yeo_johnson_keeps_the_digits_on_any_scale(x, scale):
    x = scale * x
    fitted = Gaussianizer(method="yeo-johnson").fit(column(x))
    result = fitted.transform(column(x))
    assert_allclose(fitted.inverse_transform(result)[:, 0], x, atol=1e-7 * scale)
    formula = eval(fitted.results_["formula"][0], vars(np) | {"x": x})
    assert_allclose(formula, result[:, 0], atol=1e-7)


def test_an_integer_that_is_also_a_name_is_a_position_with_a_warning():
    X = pd.DataFrame(np.exp(normal(100, 3)), columns=[1, 2, 3])
    fitted, reason = Gaussianizer().fit(X), "column named '2'.*pass the text '1'"
    with pytest.warns(AmbiguousColumnWarning, match=reason):
        assert fitted.subset(1).results_["formula"] == fitted.results_["formula"][1]
    with pytest.warns(AmbiguousColumnWarning, match=reason):
        assert fitted.selector_.write_up(1) == fitted.selector_.write_up("2")
    with pytest.warns(AmbiguousColumnWarning, match=reason):
        assert Gaussianizer(method={1: "none"}).fit(X).methods_[1] == "none"


@pytest.mark.parametrize("names", [[2019, 2020], [("a", 1), ("a", 2)], [0, 1]])
def test_names_that_are_not_text_are_found(names):
    X = pd.DataFrame(np.exp(normal(100, 2)), columns=pd.Index(names))
    fitted = Gaussianizer(method={names[0]: "none"}).fit(X)
    assert fitted.methods_.tolist() == ["none", "box-cox"]
    assert fitted.subset(names[1]).methods_.tolist() == ["box-cox"]
    assert fitted.selector_.write_up(names[1]) == fitted.selector_.write_up(1)
