"""Missing-value codes, rows of totals, wild values and substitutes for a limit."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sknormality import (
    Gaussianizer,
    NormalitySelector,
    SuspectDataWarning,
    UntestableColumnWarning,
)
from tests.helpers import SIGMAS, column, normal, unwrapped
from tests.helpers import normal_quantiles as q

VERDICTS = ("verdict_mean", "verdict_variance", "verdict_limits")


def shuffled(*parts):
    return np.random.default_rng(0).permutation(np.hstack(parts))


def results_of(x, **params):
    results = NormalitySelector(**params).fit(column(x)).results_
    return {key: values[0] for key, values in results.items()}


WITH_CODES = {
    "codes (7777, 9999)": ((170 + 25 * q(400)).round(), [7777] * 40, [9999] * 60),
    "codes (97, 98, 99)": (
        (45 + 14 * q(900)).clip(18).round(),
        [97] * 5 + [98] * 10 + [99] * 20,
    ),
    "codes (-9, -8)": (np.exp(3 + q(300)).round(), [-8] * 9, [-9] * 12),
    "code (999)": (50 + 10 * q(300), [999] * 100),
    "code (9999)": (120 + 15 * q(1000), [9999]),
    "codes (-999, 999)": (10 * q(300), [-999] * 4, [999] * 4),
    "code (-99.9)": (12 + 8 * q(300), [-99.9] * 20),
    "code (99999)": (np.exp(7 + 0.5 * q(200)), [99999] * 300),
    "codes (8, 9)": ((3 + q(400)).round().clip(1, 5), [8] * 12, [9] * 20),
}


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("words", WITH_CODES)
def test_codes_are_listed_and_get_no_transform_or_safe_verdict(words, dtype):
    x = shuffled(*WITH_CODES[words])
    results = results_of(x.astype(dtype))
    assert results["departure"] == f"likely missing-value {words}"
    assert (results["cause"], results["transform"]) == ("outliers", "")
    assert results["n_outliers"] == x.size - WITH_CODES[words][0].size
    assert "safe" not in [results[key] for key in VERDICTS]
    assert "with NaN" in results["advice"]


WITHOUT_CODES = {
    "a score that reaches 99": (80 + 9 * q(500)).round().clip(0, 99),
    "a scale from 1 to 9": (5 + 2 * q(500)).round().clip(1, 9),
    "changes that reach -9": (3 * q(500)).round(),
    "a skewed count that ends at 99": np.r_[np.exp(2 + 0.8 * q(300)).round(), 99],
    "a scale from -1 to 1": np.repeat([-1.0, 0, 1], 100),
    "an outlier that is no code": np.r_[120 + 15 * q(1000), 5000],
}


@pytest.mark.parametrize("name", WITHOUT_CODES)
def test_ordinary_values_are_not_called_codes(name):
    assert "likely" not in results_of(shuffled(WITHOUT_CODES[name]))["departure"]


def test_codes_are_found_by_class_beside_covariates_and_in_a_lazy_frame():
    x, labels = shuffled(*WITH_CODES["code (999)"]), np.arange(400) % 2
    fits = [
        NormalitySelector(by_class=True).fit(column(x), labels),
        NormalitySelector().fit(column(x), covariates=normal(400, 1)),
        NormalitySelector().fit(pl.LazyFrame({"x": x})),
    ]
    for fitted in fits:
        assert fitted.results_["departure"][0] == "likely missing-value code (999)"
        assert fitted.results_["transform"][0] == ""


def test_gaussianizer_warns_of_a_code():
    X = pd.DataFrame({"dose": shuffled(40 + 10 * q(395), [-999] * 5)})
    with pytest.warns(SuspectDataWarning, match="Replace -999 in 'dose' with NaN"):
        Gaussianizer().fit(X)


@pytest.mark.parametrize("wild", [9999, 5000, -800])
def test_limits_that_one_value_widens_are_unsafe(wild):
    assert results_of(shuffled(120 + 15 * q(1000), wild))["verdict_limits"] == "unsafe"


def test_limits_that_a_value_hardly_widens_stay_safe():
    assert results_of(shuffled(120 + 15 * q(5000), 220))["verdict_limits"] == "safe"


@pytest.mark.parametrize("row", ["first", "last"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("digits", [2, 12])
def test_a_total_is_named(row, sign, digits):
    x = sign * shuffled(np.exp(q(50)))
    results = results_of(np.roll(np.r_[x, x.sum()], row == "first").round(digits))
    assert results["departure"] == f"the {row} row looks like a total"
    assert (results["cause"], results["transform"]) == ("outliers", "")


def test_a_row_of_rounded_means_is_named_if_several_columns_agree():
    X = np.exp(normal(50, 4))
    selector = NormalitySelector().fit(np.vstack([X, X.mean(axis=0)]).round(2))
    assert "Leave out the last row and test again, if it is the mean" in unwrapped(
        selector.summary()
    )


def test_drawn_columns_are_not_said_to_have_codes_or_summary_rows():
    rng = np.random.default_rng(0)
    for n in (10, 30, 300):
        X = rng.lognormal(3, 1, (n, 2000))
        for table in X, X.round():
            advice = NormalitySelector().fit(table).results_["advice"]
            # A total needs a match to 0.1%, which 1 column in 10,000 has by chance.
            assert sum("test again" in text for text in advice) <= 1 + SIGMAS


@pytest.mark.parametrize("stored", [3, 6 / 2**0.5, 1e-3])
@pytest.mark.parametrize(("sign", "side"), [(1, "left"), (-1, "right")])
def test_a_substitute_is_not_taken_for_the_limit(stored, sign, side):
    x = np.exp(2 + 0.5 * q(200))
    y = sign * np.log(shuffled(np.where(x < 6, stored, x)))
    selector = NormalitySelector(censoring=side).fit(column(y))
    assert selector.results_["fitted_mean"][0] == pytest.approx(2 * sign, abs=0.01)
    assert selector.results_["fitted_std"][0] == pytest.approx(0.5, abs=0.01)
    assert "too far from the other values to be the limit" in unwrapped(
        selector.summary()
    )


def test_a_true_limit_is_seldom_taken_for_a_substitute():
    X = np.maximum(normal(40, 200), -0.3)
    assert "substitute" not in NormalitySelector(censoring="left").fit(X).summary()


def test_a_code_is_not_a_censored_value():
    results = results_of(shuffled([-999] * 20, 50 + 5 * q(180)), censoring="left")
    assert results["departure"] == "likely missing-value code (-999)"
    assert (results["cause"], results["n_censored"]) == ("outliers", 0)


def test_zeros_beside_a_complete_normal_sample_stay_flagged():
    results = results_of(shuffled([0] * 20, 50 + 5 * q(180)), censoring="left")
    assert results["non_normal"]


@pytest.mark.parametrize(
    ("sign", "side", "advice"),
    [(1, "left", "Raise all .* below 9 to 9"), (-1, "right", "Lower all .* to -9")],
)
def test_a_second_limit_is_named_and_the_remedy_works(sign, side, advice):
    x = shuffled(np.maximum(10 + 3 * q(200), np.tile([7, 9], 100)))
    results = results_of(sign * x, censoring=side)
    assert results["departure"] == f"{9 * sign} looks like a second limit"
    assert re.match(advice, results["advice"])
    assert not results_of(sign * np.maximum(x, 9), censoring=side)["non_normal"]


def test_counts_have_no_second_limit():
    x = np.random.default_rng(0).negative_binomial(0.3, 0.3, 2000)
    assert "limit" not in results_of(x, censoring="left")["departure"]


@pytest.mark.parametrize(
    ("x", "sentence"),
    [
        (np.r_[q(50), -999], "The values included a likely missing-value code (-999)."),
        (np.r_[9 + q(50), 450], "In these data, the last row looked like a total."),
    ],
)
def test_a_write_up_makes_a_sentence_of_it(x, sentence):
    assert sentence in NormalitySelector().fit(column(x)).write_up(0)


def test_the_summary_of_a_gaussianizer_says_how_to_convert_text():
    X = pd.DataFrame({"a": np.exp(q(50)), "b": [f"{70 + x:.1f} kg" for x in q(50)]})
    with pytest.warns(UntestableColumnWarning):
        summary = Gaussianizer().fit(X).summary()
    assert "numbers as text in b" in unwrapped(summary)
