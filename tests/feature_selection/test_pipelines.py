"""by_class, the column callable, the score function and the residual scorer."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats
from sklearn.compose import make_column_transformer
from sklearn.feature_selection import SelectFdr, SelectKBest
from sklearn.preprocessing import PowerTransformer

from sknormality import (
    NormalitySelector,
    UntestableColumnWarning,
    f_normality,
    make_normality_selector,
    normality_test,
)
from tests.frames import mixed_frame
from tests.helpers import assert_rate, column, normal, normal_quantiles

Y = np.repeat([0, 1, 2], 30)


def test_by_class_is_fishers_method():
    X = np.exp(normal(90, 3) / 4)
    selector = NormalitySelector("stein", by_class=True).fit(X, Y)
    expected = stats.combine_pvalues(
        [normality_test(X[k == Y], "stein").pvalue for k in range(3)]
    )
    np.testing.assert_allclose([selector.statistics_, selector.pvalues_], expected)


def test_by_class_holds_its_type_i_error_rate_when_classes_differ():
    X = normal(90, 5000) * column(1 + Y) + column(10 * Y)
    selector = NormalitySelector(by_class=True, correction=None).fit(X, Y)
    assert_rate(selector.non_normal_.mean(), 0.05, 5000, 9999 / 3)


def test_by_class_stays_finite_far_in_the_tail():
    selector = NormalitySelector(by_class=True).fit(
        np.exp(3 * normal(20_000, 1)), np.arange(20_000) % 2
    )
    assert -np.inf < selector.results_["log_pvalue"][0] < -1000


def test_a_class_that_cannot_be_tested_is_left_out():
    x = normal_quantiles(30)
    X = np.c_[
        np.r_[x, 5, 9],
        np.r_[x, 5, np.inf],
        np.r_[np.ones(30), 5, 9],
        np.r_[x * np.nan, 5, 9],
    ]
    with pytest.warns(
        UntestableColumnWarning, match="'x0' in class 'rare'.*too few"
    ) as caught:
        selector = NormalitySelector(by_class=True).fit(
            X, ["common"] * 30 + ["rare"] * 2
        )
    assert len(caught) == 1
    assert selector.status_.tolist() == ["ok", "infinite", "constant", "too_few"]
    assert selector.pvalues_[0] == pytest.approx(normality_test(x).pvalue)
    assert selector.results_["n_samples"][0] == 30
    assert np.isnan(selector.pvalues_[1:]).all()
    assert not selector.non_normal_.any()


def test_by_class_on_mixed_frames_with_any_labels(make_frame):
    frame, labels = mixed_frame(make_frame), ["a", "b"] * 20
    expected = NormalitySelector(by_class=True).fit(frame, np.array(labels))
    assert expected.get_feature_names_out().tolist() == ["skewed"]
    for y in (
        labels,
        pd.Series(labels, dtype="category"),
        pl.Series(labels),
        pd.Series(labels, dtype=object),
    ):
        np.testing.assert_equal(
            NormalitySelector(by_class=True).fit(frame, y).results_, expected.results_
        )


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (None, "requires y"),
        (normal(90), "class labels"),
        (Y[1:], "89 labels"),
        ([None] * 90, "all of y is missing"),
        (np.c_[Y, normal(90)], "class labels"),
    ],
)
def test_by_class_explains_bad_labels(y, message):
    with pytest.raises(ValueError, match=message):
        NormalitySelector(by_class=True).fit(normal(90, 1), y)


def test_column_callable_in_a_column_transformer(make_frame):
    try:
        make_column_transformer(("drop", ["zip"])).fit(mixed_frame(make_frame))
    except AttributeError:
        pytest.skip("this scikit-learn cannot pick columns by name from this polars")
    picker = pickle.loads(
        pickle.dumps(make_normality_selector(test="zero_bias", test__a=2))
    )
    transformer = make_column_transformer((PowerTransformer(), picker))
    assert transformer.fit_transform(mixed_frame(make_frame)).shape == (40, 1)
    assert transformer.get_feature_names_out().tolist() == ["powertransformer__skewed"]


def test_column_callable_gives_positions_without_names_and_may_pick_nothing():
    X = np.c_[normal_quantiles(50), np.exp(normal_quantiles(50))]
    assert make_normality_selector()(pd.DataFrame(X, columns=[1, 0])) == [1]
    nothing = make_column_transformer(
        (PowerTransformer(), make_normality_selector()), remainder="passthrough"
    )
    np.testing.assert_array_equal(nothing.fit_transform(X[:, :1]), X[:, :1])
    for params, message in [
        ({"by_class": True}, "needs y"),
        ({"alpha": 2}, "alpha must"),
    ]:
        with pytest.raises(ValueError, match=message):
            make_normality_selector(**params)


def test_score_function_ranks_beyond_the_smallest_float():
    q = normal_quantiles(5000)
    X = np.c_[np.exp(q), q, np.exp(3 * q), np.exp(2 * q)]
    assert SelectKBest(f_normality, k=1).fit(X).get_support(indices=True) == [2]
    assert SelectFdr(f_normality).fit(X, q > 0).get_support(indices=True).tolist() == [
        0,
        2,
        3,
    ]
