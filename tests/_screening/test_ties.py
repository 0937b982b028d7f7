"""Rounded data."""

import numpy as np
import pytest
from scipy import stats

from sknormality import OmnibusTest, ShapiroWilkTest, TiesWarning, get_test
from sknormality._screening.values.rounding import grid_resolutions, jitter
from sknormality._screening.values.sorted_columns import DistinctValues
from tests.helpers import NAMES, assert_rate, column, normal, quick, standardized


def rounded_normals(n, n_columns, resolution, seed=0):
    """Columns with any mean, so that the grid falls anywhere on the curve."""
    rng = np.random.default_rng(seed)
    return (
        np.round(
            rng.normal(rng.uniform(0, 10, n_columns), 1, (n, n_columns)) / resolution
        )
        * resolution
    )


@pytest.mark.parametrize("name", ["omnibus", "shapiro_wilk"])
@pytest.mark.parametrize("resolution", [0.1, 0.25, 0.5])
@pytest.mark.parametrize("n", [150, 2000])
def test_type_i_error_rate_with_jitter(name, resolution, n):
    test = get_test(name, ties="jitter").fit(rounded_normals(n, 2000, resolution))
    assert_rate(test.reject_.mean(), 0.05, 2000, 9999)


def test_type_i_error_rate_with_jitter_in_a_sample_large_enough_to_see_a_staircase():
    test = get_test("anderson_darling", ties="jitter").fit(
        rounded_normals(20_000, 400, 0.5)
    )
    assert_rate(test.reject_.mean(), 0.05, 400)


@pytest.mark.parametrize("known", [{"loc": 5}, {"loc": 5, "scale": 2}], ids=str)
def test_type_i_error_rate_with_jitter_and_known_parameters(known):
    X = np.round((5 + 2 * normal(200, 2000)) * 2) / 2
    test = get_test("anderson_darling", ties="jitter", **known).fit(X)
    assert_rate(test.reject_.mean(), 0.05, 2000, 9999)


@pytest.mark.parametrize("name", NAMES)
def test_keep_warns_and_jitter_does_not(name):
    X = rounded_normals(2000, 1, 0.25)
    with pytest.warns(TiesWarning, match="'x0'.*ties='jitter'"):
        quick(name, n_resamples=19).fit(X)
    assert quick(name, n_resamples=19, ties="jitter").fit(X).status_[0] == "ok"


def test_fine_rounding_and_discrete_columns_give_no_warning():
    X = np.c_[rounded_normals(200, 1, 0.05), np.arange(200) % 2, np.arange(200) % 5]
    kept, jittered = (ShapiroWilkTest(ties=ties).fit(X) for ties in ("keep", "jitter"))
    assert jittered.reject_.tolist() == [False, True, True]
    assert (kept.statistics_ == jittered.statistics_).tolist() == [False, True, True]
    np.testing.assert_array_equal(kept.effect_sizes_, jittered.effect_sizes_)


def test_jitter_leaves_continuous_data_alone_and_keeps_its_power():
    X = np.c_[normal(300), np.round(np.exp(normal(300) / 2), 1)]
    test = OmnibusTest(ties="jitter").fit(X)
    assert test.statistics_[0] == OmnibusTest().fit(X[:, :1]).statistics_[0]
    assert test.pvalues_[1] < 1e-6


def test_decimal_resolutions_in_any_precision_and_unit_give_the_same_result():
    tenths = np.round(normal(2000) * 4)
    expected = OmnibusTest(ties="jitter").fit(column(tenths)).statistics_
    some_by_sums = np.where(np.arange(2000) % 2, tenths / 10, tenths * 0.1 + 0.7 - 0.7)
    for x in (
        tenths * 0.1,
        np.float32(36.6 + tenths / 10),
        np.float32(tenths / 10).astype(float),
        some_by_sums,
        (tenths[::-1] - 32) / 1.8,
    ):
        statistics = OmnibusTest(ties="jitter").fit(column(x)).statistics_
        assert statistics == pytest.approx(expected, abs=0.02)


def grid_resolution(z):
    return grid_resolutions(DistinctValues.of_one(z)).item() * np.ptp(z)


def resolution_of(x):
    z = standardized(x)
    return grid_resolution(z[0]) * np.std(x)


def test_the_resolution_is_found_despite_outliers_and_values_off_the_grid():
    x = np.round(normal(500) * 4) / 4
    assert resolution_of(np.r_[x, 1e6]) == pytest.approx(0.25)
    assert resolution_of(np.r_[x, [x.mean()] * 5]) == pytest.approx(0.25, rel=0.01)
    assert resolution_of(np.repeat([0, 1, 2.5, 3.9], 50)) == 0


def test_jittered_values_stay_in_their_cells_and_follow_the_normal_curve():
    x = np.round(normal(200_000) * 2) / 2
    z = standardized(x)
    moves = jitter(z[0], np.random.default_rng(0).random(x.size), 0.5 / x.std())
    assert np.abs(moves).max() <= 0.5
    assert stats.kstest(np.sort(x) + moves / 2, "norm").pvalue > 1e-4


def test_a_gap_on_the_border_of_the_grid_is_treated_alike_in_any_unit():
    x = np.r_[[-25, -25, -23, -23, -9, 1, 11, 17, 36], [7992] * 7] / 8
    resolutions = []
    for scale in np.geomspace(1e-3, 1e3, 40):
        z = standardized((x - 470) * scale)
        resolutions.append(grid_resolution(z[0]))
    np.testing.assert_allclose(resolutions, resolutions[0], rtol=1e-6)
