"""Scorers."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import LinearRegression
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
