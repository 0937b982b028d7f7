"""Scorers."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import config_context
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression, RidgeCV
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.preprocessing import FunctionTransformer

from sknormality import (
    UntestableColumnWarning,
    make_residual_scorer,
    normality_test,
)
from tests.helpers import normal


def test_residual_scorer_is_the_log_pvalue_of_held_out_residuals():
    X, y = normal(80, 2), normal(80, 2, seed=1)
    scorer = pickle.loads(pickle.dumps(make_residual_scorer("stein")))
    for target in (y, y[:, 0], pd.DataFrame(y[:, :1]), pl.Series(y[:, 0])):
        model = LinearRegression().fit(X[:40], target[:40])
        residuals = np.asarray(target[40:]) - model.predict(X[40:])
        expected = np.log(normality_test(residuals, "stein").pvalue).mean()
        assert scorer(model, X[40:], target[40:]) == pytest.approx(expected)


def test_residual_scorer_in_model_selection():
    X = normal(600, 1)
    y = np.exp(X[:, 0] + normal(600, seed=1) / 10) + 20
    options = [
        FunctionTransformer(),
        FunctionTransformer(lambda v: np.log(v - 20), lambda v: np.exp(v) + 20),
    ]
    search = GridSearchCV(
        TransformedTargetRegressor(LinearRegression()),
        {"transformer": options},
        scoring=make_residual_scorer(),
    )
    assert np.isfinite(search.fit(X, y).cv_results_["mean_test_score"]).all()
    scoring = {"normal": make_residual_scorer(), "r2": "r2"}
    raw, logged = (
        cross_validate(LinearRegression(), X, v, scoring=scoring)["test_normal"].mean()
        for v in (y, np.log(y - 20))
    )
    assert raw < -10 < -3 < logged


def test_rounding_error_of_an_exact_fit_is_not_tested():
    X = normal(50, 2)
    with pytest.warns(UntestableColumnWarning, match="constant"):
        assert np.isnan(
            make_residual_scorer()(LinearRegression().fit(X, X @ [1, 2]), X, X @ [1, 2])
        )


def test_the_scorer_is_routed_weights_when_it_asks_for_them():
    X, weights = normal(300, 1), np.exp(2 * normal(300, seed=1))
    y = X[:, 0] + normal(300, seed=2) / np.sqrt(weights)
    scorer = make_residual_scorer()
    with pytest.raises(RuntimeError, match="enable_metadata_routing"):
        scorer.set_score_request(sample_weight=True)
    with config_context(enable_metadata_routing=True):
        model = LinearRegression().set_fit_request(sample_weight=True)

        def score(scoring):
            params = {"sample_weight": weights}
            results = cross_validate(model, X, y, scoring=scoring, params=params, cv=2)
            return results["test_score"].mean()

        with pytest.warns(UserWarning, match="sample_weight"):
            assert score(scorer) < -10
        scorer = pickle.loads(
            pickle.dumps(scorer.set_score_request(sample_weight=True))
        )
        assert score(scorer) > -5
        assert score({"score": scorer}) > -5


@pytest.mark.parametrize("weights", [None, np.linspace(1, 2, 80)])
def test_the_scorer_in_searches_with_weights(weights):
    X, y = normal(80, 2), normal(80, seed=1)
    scorer = make_residual_scorer()
    assert -10 < RidgeCV(scoring=scorer).fit(X, y, weights).best_score_ < 0
    search = GridSearchCV(LinearRegression(), {}, scoring={"a": scorer}, refit="a")
    assert -10 < search.fit(X, y, sample_weight=weights).best_score_ < 0
