"""Arithmetic on rounded float32 columns leaves ties that are not exact."""

import numpy as np
import pytest

from sknormality import NormalitySelector, normality_test
from sknormality._screening.values.sorted_columns import starts_new_value
from tests.helpers import normal


def readings(n, mean=37.0, sd=0.6, decimals=1):
    before = mean + sd * normal(n, 8)
    after = before + 4 * 10.0**-decimals * normal(n, 8, seed=1)
    return after.round(decimals), before.round(decimals)


def single(x):
    return x.astype(np.float32)


def assert_same_results(X, exact, *y, given=None, **parameters):
    fitted, expected = (
        NormalitySelector(**parameters).fit(one, *y, **(given or {})).results_
        for one in (X, exact)
    )
    # The error can change which tied value gets which random number.
    assert np.median(np.abs(np.log(fitted["pvalue"] / expected["pvalue"]))) < 0.05
    assert list(fitted["departure"]) == list(expected["departure"])


@pytest.mark.parametrize("n", [60, 300, 3000])
@pytest.mark.parametrize(
    "scale", [(37, 0.6, 1), (1013, 8, 1), (60, 40, 1), (7.4, 0.1, 2), (1, 0.2, 3)]
)
def test_a_difference_is_tested_as_in_float64(n, scale):
    a, b = readings(n, *scale)
    difference = single(a) - single(b)
    for X in (
        difference,
        difference.astype(float),
        single(a).astype(float) - single(b),
    ):
        assert_same_results(X, a - b)


def test_in_classes_and_in_a_regression():
    (a, b), labels = readings(900), np.arange(900) % 3
    difference = single(a) - single(b)
    assert_same_results(difference, a - b, labels, by_class=True)
    for covariates in (labels.astype(str), normal(900, 2, seed=2)):
        assert_same_results(difference, a - b, given={"covariates": covariates})


def test_with_missing_and_imputed_values():
    a, b = readings(500)
    X, exact = single(a) - single(b), a - b
    for one in (X, exact):
        one[:20], one[20:24] = np.nan, 0.03
    assert_same_results(X, exact)


def test_one_sample():
    a, b = (one[:, 0] for one in readings(500))
    pvalue = normality_test(single(a) - single(b), ties="jitter").pvalue
    assert pvalue == pytest.approx(
        normality_test(a - b, ties="jitter").pvalue, rel=0.05
    )


@pytest.mark.parametrize(
    "x",
    [
        np.add.outer(100 * np.arange(2000, 2012), [1, 2]),
        np.add.outer(np.arange(12), [0.1, 0.103]),
        np.add.outer(np.arange(12), [1 / 64, 2 / 64]),
        1000 + normal(20) / 10,
    ],
    ids=["months", "finer readings", "binary fractions", "continuous"],
)
def test_real_gaps_are_kept(x):
    x = np.sort(single(x).astype(float).ravel().repeat(3))
    assert starts_new_value(x[None]).sum() + 1 == np.unique(x).size
