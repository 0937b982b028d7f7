"""Causes that are barely detectable, and the distributions that resemble them."""

import numpy as np
import pytest

from sknormality import NormalitySelector
from sknormality._screening.findings import shape
from sknormality._screening.findings.outliers import count_outliers, may_have_outliers
from tests.helpers import column, margin, normal, normal_quantiles
from tools.studies.causes import DISTRIBUTIONS, HARD_DISTRIBUTIONS, count_causes

ALL = {
    name: draw
    for table in (DISTRIBUTIONS, HARD_DISTRIBUTIONS)
    for draws in table.values()
    for name, draw in draws.items()
}


def sorted_rows(name, n, count):
    rng = np.random.default_rng(0)
    return np.sort([ALL[name](rng, n) for _ in range(count)])


@pytest.mark.parametrize("n", [15, 30, 140])
@pytest.mark.parametrize("name", ["6, 7 and 25", "5 and 30", "-6, 7 and 25"])
def test_several_outliers_in_a_small_sample(name, n):
    assert count_causes(ALL[name], n, 150)["outliers"] / 150 > 0.9 - margin(0.9, 150)


@pytest.mark.parametrize("scale", [1, -1, 1e-200, 1e200])
@pytest.mark.parametrize("far", [(6, 7, 25), (5, 30), (-7, 6, 8, 1e90)])
def test_all_of_them_are_counted_in_any_units(far, scale):
    x = scale * (100 + np.r_[far, normal(30 - len(far))])
    results = NormalitySelector().fit(column(x)).results_
    assert (results["cause"][0], results["n_outliers"][0]) == ("outliers", len(far))


@pytest.mark.parametrize("n", [24, 60])
@pytest.mark.parametrize(
    ("name", "most"),
    [("lognormal(1)", 0.06), ("exponential", 0.03), ("t(3)", 0.08), ("Laplace", 0.02)],
)
def test_long_tails_are_seldom_outliers(name, most, n):
    with np.errstate(all="ignore"):
        has_outliers = count_outliers(sorted_rows(name, n, 2000)).any(axis=1)
    assert has_outliers.mean() < most + margin(most, 2000)


@pytest.mark.parametrize("n", [10, 15, 31, 149, 150])
def test_the_quick_look_misses_no_outliers(n):
    x = np.vstack([sorted_rows(name, n, 300) for name in ("t(2)", "-6, -7 and -8")])
    x = np.vstack([x, x.round()])
    with np.errstate(all="ignore"):
        has_outliers = count_outliers(x).any(axis=1)
    assert has_outliers.any()
    assert may_have_outliers(x, np.full(len(x), n))[has_outliers].all()


@pytest.mark.parametrize("rounded", [False, True])
def test_two_bells_that_overlap(rounded):
    rng = np.random.default_rng(0)
    X = rng.normal(28 * (rng.random((300, 400)) < 0.6), 8)
    causes = NormalitySelector().fit(X.round() if rounded else X).results_["cause"]
    assert np.mean(causes == "multimodal") > 0.74 - margin(0.74, 400)


@pytest.mark.parametrize("scale", [1, -1, 1e-200, 1e200])
def test_two_bells_in_any_units(scale):
    x = np.round(8 * np.r_[normal_quantiles(120), 3.5 + normal_quantiles(180)])
    results = NormalitySelector().fit(column(scale * x)).results_
    assert results["departure"][0] == "two modes"


@pytest.mark.parametrize("n", [60, 300])
@pytest.mark.parametrize(
    "name", [*DISTRIBUTIONS["light_tails"], "lognormal(1)", "t(2)"]
)
def test_flat_and_long_tailed_distributions_are_not_two_bells(name, n):
    edges = sorted_rows(name, n, 1000)[:, shape.slice_ranks(n)]
    assert shape.has_overlapping_modes(edges, n)[0].mean() < 0.005 + margin(0.005, 1000)


def test_a_small_sample_that_a_log_fixes_is_seldom_called_irregular():
    X = np.random.default_rng(0).lognormal(sigma=2, size=(55, 1000))
    causes = NormalitySelector().fit(X).results_["cause"]
    assert np.mean(causes == "irregular") < 0.01 + margin(0.01, 1000)
