import pickle
from decimal import Decimal

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PowerTransformer

from sknormality import (
    ExtrapolationWarning,
    Gaussianizer,
    NormalitySelector,
    OutOfRangeWarning,
    UntestableColumnWarning,
)
from tests.frames import assert_same_frame, mixed_frame
from tests.helpers import column, normal, normal_quantiles

METHODS = ["auto", "power", "yeo-johnson", "box-cox", "log", "quantile"]
EXPONENTIAL = np.random.default_rng(0).exponential(size=50)


def test_breast_cancer_effect_sizes_fall_on_held_out_rows():
    train, held_out = train_test_split(
        load_breast_cancer().data, test_size=0.5, random_state=0
    )
    gaussianizer = Gaussianizer().fit(train)
    flagged = gaussianizer.selector_.non_normal_
    before, after = (
        NormalitySelector().fit(X).effect_sizes_[flagged].mean()
        for X in (held_out, gaussianizer.transform(held_out))
    )
    print(f"held-out effect size: {before:.3f} before, {after:.3f} after")
    assert after < 0.4 * before


@pytest.mark.parametrize("method", METHODS)
def test_wine_columns_that_are_not_flagged_stay_bit_identical(method):
    X = load_wine().data
    gaussianizer = Gaussianizer(method=method)
    result, flagged = gaussianizer.fit_transform(X), gaussianizer.selector_.non_normal_
    assert 0 < flagged.sum() < 13
    assert result[:, ~flagged].tobytes() == X[:, ~flagged].tobytes()
    np.testing.assert_array_equal(X, load_wine().data)
    np.testing.assert_allclose(gaussianizer.inverse_transform(result), X)
    np.testing.assert_allclose(
        gaussianizer.results_["effect_size_after"],
        NormalitySelector().fit(result).effect_sizes_,
    )


def test_auto_takes_the_simplest_transform_that_is_good_enough():
    q = normal_quantiles(300)
    columns = [
        ("none", q),
        ("box-cox", np.exp(q)),
        ("yeo-johnson", np.exp(q / 4) - 1),
        ("quantile", q + 3 * np.sign(q)),
        ("none", 1.0 * (q > 1)),
    ]
    gaussianizer = Gaussianizer().fit(np.column_stack([x for _, x in columns]))
    assert gaussianizer.methods_.tolist() == [method for method, _ in columns]
    assert gaussianizer.results_["lambda"][1] == pytest.approx(0, abs=1e-3)
    assert gaussianizer.summary().startswith(
        "4 of 5 columns were flagged as not normal, and 3 were transformed."
    )
    assert len(pd.DataFrame(gaussianizer.results_)) == 5


@pytest.mark.parametrize(
    ("method", "x", "is_centred"),
    [
        ("box-cox", np.exp(normal(200) / 2), False),
        ("yeo-johnson", np.exp(normal(200) / 2), False),
        ("yeo-johnson", 1000 + np.sinh(normal(200) + 1), True),
    ],
)
def test_power_transforms_are_scikit_learns(method, x, is_centred):
    data = (x - np.sort(x)[100]) / x.std() if is_centred else x
    expected = PowerTransformer(method).fit_transform(column(data))
    result = Gaussianizer(method=method).fit_transform(column(x))
    np.testing.assert_allclose(result, expected, atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "x",
    [
        1000 + 30 * EXPONENTIAL,
        np.float32(1000 + 30 * EXPONENTIAL),
        2020 - 10 * EXPONENTIAL,
        1e9 + EXPONENTIAL,
        1e200 * EXPONENTIAL,
        1e-200 * EXPONENTIAL,
        np.exp(30 * EXPONENTIAL),
        np.r_[10 + normal(49), 1e12],
    ],
    ids=["offset", "float32", "years", "far offset", "huge", "tiny", "wide", "outlier"],
)
def test_a_column_never_collapses_or_overflows(method, x):
    gaussianizer = Gaussianizer(method=method)
    result = gaussianizer.fit_transform(column(x))[:, 0]
    assert result.dtype == x.dtype
    assert (np.diff(result[np.argsort(x)]) >= 0).all()
    # Standardising a column that spans 60 orders of magnitude must lose its low end.
    if not (method == "yeo-johnson" and x.max() > 1e30 * x.min()):
        assert np.unique(result).size == 50
    assert result.std() == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("method", ["auto", "yeo-johnson", "quantile"])
def test_large_integers_keep_their_digits(method):
    X = np.c_[
        2**62 + (1000 * EXPONENTIAL).astype(np.int64),
        2**62 + (1e4 * normal(50)).astype(np.int64),
    ]
    result = Gaussianizer(method=method).fit_transform(X)
    assert len(set(result[:, 0])) == len(set(X[:, 0]))
    assert result[:, 1].tolist() == X[:, 1].tolist()
    frame = pd.DataFrame(X).astype("int64[pyarrow]")
    assert (
        Gaussianizer(method=method).fit_transform(frame)[0].tolist()
        == result[:, 0].tolist()
    )


@pytest.mark.parametrize("method", METHODS)
def test_unseen_values_stay_finite_ordered_and_recoverable(method):
    gaussianizer = Gaussianizer(method=method).fit(column(np.exp(normal(200))))
    new = column(np.r_[-1e300, -1e6, -1, 0, np.logspace(-3, 3, 50), 1e300])
    with pytest.warns(OutOfRangeWarning):
        result = gaussianizer.transform(new)
    assert np.isfinite(result).all()
    assert (np.diff(result[:, 0]) > 0).all()
    with pytest.warns(ExtrapolationWarning, match="'x0'.*clip=True") as caught:
        restored = gaussianizer.inverse_transform(result)
    assert len(caught) == 1
    if gaussianizer.methods_[0] == "box-cox":  # whose inverse is always positive
        new = np.maximum(new, 0)
    np.testing.assert_allclose(restored, new, 1e-8, 1e-12)
    special = column([np.nan, np.inf, -np.inf])
    np.testing.assert_array_equal(gaussianizer.transform(special), special)


def test_each_row_is_transformed_by_what_fit_learnt_alone():
    X = np.exp(normal(3000, 1))
    gaussianizer = Gaussianizer(method="quantile").fit(X[:2500])
    state, together = pickle.dumps(gaussianizer), gaussianizer.transform(X)
    assert gaussianizer.transform(X[-1:]) == together[-1]
    assert pickle.dumps(gaussianizer) == state


@pytest.mark.parametrize("set_output", [False, True])
def test_mixed_frames_keep_all_else(make_frame, set_output):
    frame = mixed_frame(make_frame)
    output = type(frame).__module__.split(".")[0] if set_output else "default"
    gaussianizer = Gaussianizer().set_output(transform=output)
    result = nw.from_native(gaussianizer.fit_transform(frame))
    original = nw.from_native(mixed_frame(make_frame))
    assert result.schema == original.schema
    assert_same_frame(
        result.drop("skewed").to_native(), original.drop("skewed").to_native()
    )
    assert result["skewed"].to_numpy().std() == pytest.approx(1, rel=1e-5)
    restored = nw.from_native(gaussianizer.inverse_transform(result.to_native()))
    np.testing.assert_allclose(
        restored["skewed"].to_numpy(), original["skewed"].to_numpy(), 1e-5
    )
    assert_same_frame(frame, original.to_native())


def test_missing_values_keep_their_position_and_their_kind(make_frame):
    x = np.r_[np.nan, np.round(1000 * EXPONENTIAL)]
    frame = make_frame({"counts": x, "floats": x + 0.5})
    result = Gaussianizer().fit_transform(frame)
    assert list(result.dtypes) == [list(frame.dtypes)[1]] * 2
    expected = Gaussianizer().fit_transform(np.c_[x, x + 0.5])
    for j, series in enumerate(nw.from_native(result).iter_columns()):
        assert series.is_null().to_list() == np.isnan(x).tolist()
        np.testing.assert_array_equal(series.drop_nulls().to_numpy(), expected[1:, j])


def test_other_containers():
    X = column(np.r_[np.nan, EXPONENTIAL])
    expected = Gaussianizer().fit_transform(X)
    decimals = [None, *map(Decimal, EXPONENTIAL)]
    frames = [
        pd.DataFrame(X, index=[7] * 51),
        pd.DataFrame({"a": decimals}, index=range(51, 0, -1)),
        pd.DataFrame({("a", "b"): X[:, 0]}),
        pd.DataFrame(X).astype(pd.SparseDtype(float)),
    ]
    for frame in frames:
        result = Gaussianizer().fit_transform(frame)
        np.testing.assert_allclose(result.to_numpy(), expected)
        assert result.index.equals(frame.index)
        assert result.columns.equals(frame.columns)
    masked = Gaussianizer().fit_transform(np.ma.masked_invalid(X))
    assert masked.mask[0]
    np.testing.assert_array_equal(masked.filled(np.nan), expected)
    integers = column(np.round(1000 * EXPONENTIAL).astype(int))
    assert Gaussianizer().fit_transform(integers).std() == pytest.approx(1)


def test_untestable_columns_pass_through():
    X = np.c_[np.ones(50), np.r_[np.inf, EXPONENTIAL[1:]]]
    with pytest.warns(UntestableColumnWarning) as caught:
        np.testing.assert_array_equal(Gaussianizer().fit_transform(X), X)
    assert len(caught) == 1


def test_nested_search_through_defaults():
    grid = {
        "gaussianizer__selector__min_effect": [0.0, 0.2],
        "gaussianizer__selector__by_class": [True],
        "gaussianizer__selector__test__n_resamples": [999],
    }
    search = GridSearchCV(
        make_pipeline(Gaussianizer(), GaussianNB()), grid, cv=2, error_score="raise"
    )
    search.fit(*load_wine(return_X_y=True))
    assert search.best_estimator_[0].selector_.test_.n_resamples == 999
    assert search.best_score_ > 0.9


def test_errors_name_the_cause():
    frame = pd.DataFrame({"profit": EXPONENTIAL - 1})
    with pytest.raises(ValueError, match=r"'profit'.*yeo-johnson"):
        Gaussianizer(method="box-cox").fit(frame)
    with pytest.raises(ValueError, match="method must be"):
        Gaussianizer(method="exp").fit(frame)
    with pytest.raises(ValueError, match="selector must be"):
        Gaussianizer("stein").fit(frame)
    with pytest.raises(ValueError, match=r"'profit' held numbers.*convert"):
        Gaussianizer().fit(frame).transform(frame.astype(str))
    with pytest.raises(ValueError, match="expecting 1 features"):
        Gaussianizer().fit(frame).inverse_transform(np.ones((2, 2)))


def test_an_inverse_that_turns_negative_warns_unless_it_is_clipped():
    X = np.abs(0.01 * normal(300, 1)).round(3)
    with pytest.warns(
        ExtrapolationWarning, match="negative values for 'x0'.*clip=True"
    ):
        assert Gaussianizer().fit(X).inverse_transform([[-3.0]]) < 0
    assert Gaussianizer(clip=True).fit(X).inverse_transform([[-3.0]]) >= 0
    fitted = Gaussianizer().fit(X)
    np.testing.assert_allclose(
        fitted.inverse_transform(fitted.transform(X)), X, atol=1e-12
    )


@pytest.mark.parametrize("vector", [np.array, list, pd.Series, pl.Series])
def test_the_inverse_of_one_column_takes_and_gives_a_vector(vector):
    X = pd.DataFrame(np.exp(normal(100, 2)), columns=["a", "b"])
    fitted = Gaussianizer().fit(X)
    restored = fitted.subset("b").inverse_transform(vector(fitted.transform(X)["b"]))
    assert type(restored) is (
        vector if vector in (pd.Series, pl.Series) else np.ndarray
    )
    np.testing.assert_allclose(restored, X["b"])


def test_covariates_are_refused_with_a_remedy():
    with pytest.raises(ValueError, match=r"takes no covariates.*NormalitySelector"):
        Gaussianizer().fit(normal(50, 1), covariates=normal(50, 1, seed=1))
