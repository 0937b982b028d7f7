"""The words "cut off there" must agree with the test of censored values."""

import numpy as np
import pytest

from sknormality import NormalitySelector, OmnibusTest
from tests.helpers import column, margin, normal
from tests.helpers import normal_quantiles as q


def is_cut_off(X):
    words = NormalitySelector().fit(X).results_["departure"]
    return np.array(["cut off" in one for one in words])


@pytest.mark.parametrize("scale", [1, -1, 1e-200, 1e300])
def test_a_small_censored_sample_is_described_by_its_fit(scale):
    x = np.maximum(q(30), q(30)[11])
    assert is_cut_off(scale * np.c_[x, np.exp(x)]).tolist() == [True, False]


@pytest.mark.parametrize("n", [60, 300, 5000])
@pytest.mark.parametrize("limits", [(-0.5, None), (None, 0.2), (-0.8, 0.8)])
@pytest.mark.parametrize("decimals", [1, 9])
def test_censored_normal_samples_mostly_get_the_words(n, limits, decimals):
    X = normal(n, 200).clip(*limits).round(decimals)
    # In a small sample, one of two spikes is often too slight to be found.
    rate = 0.6 if n < 100 and None not in limits else 0.8
    assert is_cut_off(X).mean() > rate - margin(rate, 200)


@pytest.mark.parametrize("n", [40, 150])
def test_the_words_are_seldom_given_where_the_test_rejects(n):
    X = np.sort(np.exp(0.6 * normal(n, 600)), axis=0)
    X = np.maximum(X, X[n // 3])
    is_rejected = OmnibusTest(censoring="left").fit(X).pvalues_ < 0.05
    assert is_cut_off(X)[is_rejected].mean() < 0.01 + margin(0.01, is_rejected.sum())


def test_zeros_apart_from_a_normal_rest_are_no_limit():
    assert not is_cut_off(column(np.where(q(200) < -0.5, 0, 2 + q(200))))[0]


def test_too_few_values_are_not_said_to_fit():
    assert not is_cut_off(column(np.maximum(q(40), 0.6)))[0]
