"""What the Gaussianizer chooses, its options, and the inputs that it once got wrong."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression

from sknormality import Gaussianizer, NormalitySelector, ShapiroWilkTest
from tests.helpers import SIGMAS, column, normal, normal_quantiles

Q = normal_quantiles(200)


@pytest.mark.parametrize("method", ["auto", "yeo-johnson", "quantile"])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.filterwarnings("ignore:The inverse transform gave negative values")
def test_the_inverse_beyond_a_tie_stays_near(method, sign):
    x = sign * np.r_[np.zeros(60), np.exp(normal_quantiles(140))]
    gaussianizer = Gaussianizer(method=method).fit(column(x))
    restored = -sign * gaussianizer.inverse_transform(sign * column([-3.0, -5.0]))
    assert 0 < restored[0] < restored[1] < np.ptp(x)


def test_a_logged_target_comes_back_positive():
    q = normal_quantiles(50)
    model = TransformedTargetRegressor(LinearRegression(), transformer=Gaussianizer())
    new = np.array([-10.0, -4, -3, 3, 4])
    predicted = model.fit(column(q), np.exp(q)).predict(column(new))
    np.testing.assert_allclose(predicted, np.exp(new))


def test_a_column_that_cannot_gain_is_left_alone():
    X = np.c_[np.random.default_rng(0).standard_t(50, 200_000)]
    gaussianizer = Gaussianizer().fit(X)
    assert gaussianizer.selector_.non_normal_.all()
    assert gaussianizer.methods_.tolist() == ["none"]
    assert gaussianizer.results_["formula"].tolist() == ["x"]


@pytest.mark.parametrize(
    ("x", "method", "exponent", "core"),
    [
        (np.exp(Q), "box-cox", 0, "(log(x)"),
        ((3.2 + Q) ** 2, "box-cox", 0.5, "(sqrt(x)"),
        (1 / (4 + Q), "box-cox", -1, "- 1 / x)"),
        (np.exp(Q / 2) - 7, "yeo-johnson", 0, "(log(x + "),
    ],
)
def test_round_exponents_are_preferred(x, method, exponent, core):
    results = Gaussianizer().fit(column(x)).results_
    assert (results["method"], results["lambda"]) == (method, exponent)
    assert core in results["formula"][0]


def test_drawn_lognormal_columns_mostly_get_the_logarithm():
    results = Gaussianizer().fit(np.exp(normal(300, 400))).results_
    # One in twenty is lost to the round exponent's test, and one to being flagged.
    assert np.mean(results["lambda"] == 0) > 0.9 - SIGMAS * np.sqrt(0.09 / 400)


@pytest.mark.parametrize("method", ["box-cox", "quantile"])
def test_the_held_out_effect_size_is_that_of_new_rows(method):
    train, new = np.random.default_rng(0).gamma(2, size=(2, 200, 200))
    gaussianizer = Gaussianizer(method=method).fit(train)
    new_effect = (
        NormalitySelector().fit(gaussianizer.transform(new)).effect_sizes_.mean()
    )
    results = gaussianizer.results_
    # It errs large, since its curves are fitted to half the rows.
    assert 0.9 * new_effect < results["effect_size_held_out"].mean() < 1.35 * new_effect
    assert results["effect_size_after"].mean() < new_effect


def test_a_tall_column_gets_the_exponent_of_all_its_rows():
    x = np.random.default_rng(0).gamma(3, size=50_000)
    exponent = Gaussianizer(method="box-cox").fit(column(x)).results_["lambda"]
    assert exponent == pytest.approx(stats.boxcox_normmax(x, method="mle"), abs=0.005)


@pytest.mark.filterwarnings("ignore::sknormality.UntestableColumnWarning")
def test_scale_all_standardises_every_numeric_column():
    frame = pd.DataFrame(
        {
            "skewed": np.exp(Q),
            "normal": np.r_[np.nan, 50 + 9 * Q[1:]],
            "binary": (Q > 0).astype(int),
            "constant": 3.0,
            "empty": np.nan,
            "text": "a",
        }
    )
    gaussianizer = Gaussianizer(scale="all")
    result = gaussianizer.fit_transform(frame)
    np.testing.assert_allclose(result.iloc[:, :4].mean(), 0, atol=1e-12)
    np.testing.assert_allclose(result.iloc[:, :4].std(ddof=0), [1, 1, 1, 0])
    assert gaussianizer.methods_.tolist() == ["box-cox"] + ["none"] * 5
    pd.testing.assert_frame_equal(
        gaussianizer.inverse_transform(result), frame, check_dtype=False
    )


def test_scale_original_keeps_the_median_and_the_quartiles_apart():
    X = np.c_[1000 * np.exp(Q), Q + 3 * np.sign(Q)]
    result = Gaussianizer(scale="original").fit_transform(X)
    assert (result != X).any(axis=0).all()
    np.testing.assert_allclose(
        np.median(result, axis=0), np.median(X, axis=0), atol=1e-9
    )
    np.testing.assert_allclose(stats.iqr(result, axis=0), stats.iqr(X, axis=0))


def test_clip_holds_both_directions_to_the_training_range():
    X, far = np.c_[np.exp(Q), Q], np.array([[-1e9, -1e9], [1e9, 1e9]])
    gaussianizer = Gaussianizer(clip=True, scale="all").fit(X)
    ends = X[[0, -1]]
    np.testing.assert_allclose(
        gaussianizer.transform(far), gaussianizer.transform(ends)
    )
    np.testing.assert_allclose(gaussianizer.inverse_transform(far), ends)


def test_by_class_takes_the_curve_that_suits_the_classes():
    y = np.repeat([0, 1], 200)
    X = np.c_[np.exp(np.r_[Q, 9 + Q]), np.r_[Q, 9 + Q]]
    order = np.random.default_rng(0).permutation(400)
    selector = NormalitySelector(by_class=True)
    gaussianizer = Gaussianizer(selector).fit(X[order], y[order])
    assert gaussianizer.methods_.tolist() == ["box-cox", "none"]
    assert gaussianizer.results_["effect_size_after"][0] < 0.02


def test_results_depend_on_neither_workers_nor_order_nor_other_columns(capsys):
    X = np.random.default_rng(0).gamma(0.7, size=(3000, 100)) - np.arange(100) % 2
    X[:500, ::7] = np.nan
    expected = Gaussianizer().fit(X).transform(X)
    parallel = Gaussianizer(n_jobs=2, verbose=1).fit(X[::-1])
    assert "Fitting transforms" in capsys.readouterr().err
    np.testing.assert_array_equal(parallel.transform(X), expected)
    np.testing.assert_allclose(Gaussianizer().fit_transform(X[:, :2]), expected[:, :2])


@pytest.mark.parametrize(
    ("estimator", "fault"),
    [
        (Gaussianizer(method="log"), {}),
        (NormalitySelector(), {"by_class": True}),
        (ShapiroWilkTest(), {"calibration": "limit"}),
    ],
)
def test_a_refit_that_raises_leaves_the_old_state(estimator, fault):
    old, new = pd.DataFrame({"a": np.exp(Q)}), pd.DataFrame({"b": Q**3, "c": Q})
    expected = estimator.fit_transform(old)
    with pytest.raises(ValueError, match=r"positive|target y|no asymptotic"):
        estimator.set_params(**fault).fit(new)
    pd.testing.assert_frame_equal(estimator.transform(old), expected)


def test_fits_in_threads_leave_the_warning_filters_alone():
    before, X = list(warnings.filters), np.exp(normal(100, 30))
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: Gaussianizer().fit(X), range(16)))
    assert warnings.filters == before


@pytest.mark.parametrize(
    "params", [{"scale": "unit"}, {"clip": "yes"}, {"n_jobs": 0}, {"verbose": -1}]
)
def test_bad_parameter_is_named(params):
    with pytest.raises(ValueError, match=f"^{next(iter(params))} must be"):
        Gaussianizer(**params).fit(column(Q))
