"""skops saves and loads every estimator, when only public classes are trusted."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import skops.io
from sklearn.linear_model import BayesianRidge, LinearRegression

import sknormality as sk
from sknormality import calibration, multivariate
from tests.helpers import normal

NUMBERS = pd.DataFrame(np.exp(normal(120, 3)), columns=["a", "b", "c"])
NUMBERS["modes"] = np.log(NUMBERS["a"]) + 3 * np.sign(NUMBERS["a"] - 1)
FRAME, CLASSES = NUMBERS.assign(town="u"), np.array(["p", "q", "r"] * 40)
PUBLIC = [
    one
    for module in (sk, multivariate, calibration)
    for name in module.__all__
    if isinstance(one := getattr(module, name), type)
]
QUICK = sk.ShapiroWilkTest(n_resamples=19)


def round_trip(estimator):
    return skops.io.loads(skops.io.dumps(estimator), trusted=PUBLIC)


@pytest.mark.parametrize(
    "X", [FRAME, pl.from_pandas(FRAME), NUMBERS.to_numpy()], ids=type
)
@pytest.mark.parametrize(
    "estimator",
    [
        sk.Gaussianizer(scale="all"),
        sk.Gaussianizer("all", method={0: "log", 1: "yeo-johnson"}, clip=True),
        sk.Gaussianizer(sk.NormalitySelector(by_class=True)),
        sk.NormalitySelector(QUICK, dependence="serial"),
    ],
    ids=["auto", "pinned", "by class", "serial"],
)
def test_transformers(estimator, X):
    again = round_trip(estimator.fit(X, CLASSES))
    assert again.summary() == estimator.summary()
    np.testing.assert_array_equal(again.transform(X), estimator.transform(X))


@pytest.mark.parametrize(
    ("module", "name"),
    [
        (module, name)
        for module in (sk, multivariate)
        for name in module.available_tests()
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_tests(module, name):
    test = module.get_test(name, n_resamples=19).fit(NUMBERS[:30])
    assert round_trip(test).summary() == test.summary()


def test_checks_of_models():
    X, y = NUMBERS[["a"]], NUMBERS["b"]
    for check in [
        sk.check_residuals(LinearRegression().fit(X, y), X, y),
        sk.check_residuals(BayesianRidge(), X, y, cv=3),
    ]:
        again = round_trip(check)
        assert again.summary() == check.summary()
        np.testing.assert_array_equal(again.residuals_, check.residuals_)
