"""The reflected logarithm and the logit, which need a bound."""

import numpy as np
import pytest
from scipy.special import expit

from sknormality import NormalitySelector
from tests.helpers import column, normal
from tests.helpers import normal_quantiles as q

UNDER_100, SHARES = 100 - np.exp(2 + 0.7 * q(300)), expit(0.5 + 1.8 * q(300))


def transform_of(x, y=None):
    selector = NormalitySelector(by_class=y is not None)
    return selector.fit(column(x), y).results_["transform"][0]


def apply(expression, x):
    return eval(expression, vars(np) | {"x": x})


@pytest.mark.parametrize(
    ("x", "expression"),
    [
        (UNDER_100, "-log(100 - x)"),
        (UNDER_100 / 100, "-log(1 - x)"),
        (SHARES, "log(x / (1 - x))"),
        (100 * SHARES, "log(x / (100 - x))"),
    ],
)
def test_a_natural_bound_is_named(x, expression):
    assert transform_of(x) == expression


@pytest.mark.parametrize("shift", [-62.5, -300, 1234.5])
def test_another_ceiling_is_fitted(shift):
    x = UNDER_100 + shift
    ceiling = float(transform_of(x).removeprefix("-log(").removesuffix(" - x)"))
    # It errs on the high side, so that new values stay under it.
    assert 0 <= ceiling - (100 + shift) < 0.05 * np.ptp(x)


def test_by_class_a_ceiling_lies_above_every_class():
    x, y = np.r_[UNDER_100 - 61, UNDER_100 - 62.5], np.repeat([0, 1], 300)
    expression = transform_of(x, y)
    assert expression.startswith("-log(")
    assert np.isfinite(apply(expression, x)).all()


def test_shares_that_reach_a_bound_get_no_logit():
    assert "x / (" not in transform_of(np.r_[SHARES, 0, 1])


def test_advice_names_a_transform_or_says_that_none_fits():
    X = np.exp(0.45 * normal(50, 300)) + 2 * normal(50, 300, seed=1).clip(0)
    results = NormalitySelector(correction=None).fit(X).results_
    is_skewed = results["cause"] == "skew"
    assert len(set(results["transform"][is_skewed] == "")) == 2
    for name, advice in zip(
        results["transform"][is_skewed], results["advice"][is_skewed], strict=True
    ):
        assert (name or "No simple transform") in advice
        assert "Gaussianizer" not in advice
