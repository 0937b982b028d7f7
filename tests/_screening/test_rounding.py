"""Rounding to an irregular grid, and samples too small to show their grid."""

import numpy as np
import pytest

from sknormality import (
    NormalitySelector,
    TiesWarning,
    normality_test,
    zero_bias_distance,
)
from sknormality.plot import QQDisplay
from tests.helpers import SIGMAS, assert_rate, column, normal, slow_but

pytestmark = pytest.mark.filterwarnings("ignore::sknormality.UntestableColumnWarning")


def significant(x, digits):
    unit = 10 ** (np.floor(np.log10(np.abs(x))) + 1 - digits)
    return np.round(x / unit) * unit


KINDS = {
    "Fahrenheit to Celsius": lambda z: (((60 + 6 * z).round() - 32) / 1.8).round(1),
    "inches to centimetres": lambda z: ((68 + 3 * z).round() * 2.54).round(),
    "pounds to kilograms": lambda z: ((150 + 10 * z).round() * 0.4536).round(1),
    "a step and a half": lambda z: ((50 + 3 * z).round() * 1.524).round(),
    "two digits about 10": lambda z: significant(10 + 2.5 * z, 2),
    "two digits about 0": lambda z: significant(z, 2),
    "three digits about 1000": lambda z: significant(1000 + 25 * z, 3),
}


def rejected(X, y=None):
    selector = NormalitySelector(correction=None, by_class=y is not None)
    return selector.fit(X, y).non_normal_.mean()


@pytest.mark.parametrize("n", slow_but([200, 1000], 200))
@pytest.mark.parametrize("kind", KINDS)
def test_type_i_error_rate_and_power(kind, n):
    rate = rejected(KINDS[kind](normal(n, 800)))
    print(f"{kind}, n={n}: {rate:.1%}")
    assert_rate(rate, 0.05, 800)
    assert rejected(KINDS[kind](2 * np.exp(normal(n, 20) / 2) - 2.2)) == 1


@pytest.mark.parametrize("size", slow_but([3, 5, 10, 30], 10))
def test_small_classes(size):
    rate = rejected((50 + 5 * normal(90, 800)).round(), np.arange(90) // size)
    print(f"classes of {size}: {rate:.1%}")
    assert rate < 0.05 + SIGMAS * np.sqrt(0.0475 / 800)


def test_one_tie_is_no_evidence():
    assert NormalitySelector().fit(column([55, 56, 56])).pvalues_ > 0.05
    with pytest.warns(TiesWarning, match="jitter"):
        normality_test([55, 56, 56])


def test_coarse_values_are_not_rejected_silently():
    with pytest.warns(TiesWarning, match="coarse"):
        assert normality_test(normal(100).round()).pvalue < 0.01


def test_half_precision_years_are_not_constant():
    years = column(np.repeat(np.arange(2016, 2024), [2, 3, 4, 6, 10, 15, 25, 35]))
    actual, expected = (NormalitySelector().fit(years.astype(t)) for t in ("f2", "f8"))
    np.testing.assert_equal(actual.results_, expected.results_)


def test_the_q_q_plot_and_the_distance_allow_for_rounding():
    x = (65 + 2.5 * normal(3000)).round()
    with pytest.warns(TiesWarning, match="jitter"):
        assert QQDisplay.from_sample(x).outside.mean() > 0.3
    assert not QQDisplay.from_sample(x, ties="jitter").outside.any()
    with pytest.warns(TiesWarning, match="jitter"):
        kept = zero_bias_distance(x).distance
    assert zero_bias_distance(x, ties="jitter").distance < kept / 3
