"""Which gaps set a value apart, given the other outliers and the column's scale."""

import numpy as np
import pytest

from sknormality import NormalitySelector
from tests.helpers import column
from tests.helpers import normal_quantiles as q

# ggplot2::diamonds$table, in whole numbers.
TABLE = np.r_[43, 44, 49:72, 73, 76, 79, 95].repeat(
    np.r_[
        [1, 1, 2, 3, 10, 60, 702, 2816, 6448, 10000, 9814, 8427, 6626, 4313, 2314],
        [1289, 591, 262, 147, 91, 42, 21, 9, 9, 1, 4, 1, 1, 1],
    ]
)
# psych::bfi$A5.
AGREEMENT = np.arange(1.0, 7).repeat([59, 186, 254, 617, 973, 695])


def results(x):
    fitted = NormalitySelector().fit(column(x)).results_
    return fitted["n_outliers"][0], fitted["departure"][0]


def test_the_widest_table_of_the_diamonds_is_named():
    assert "3 outliers (95, 43, 44)" in results(TABLE)[1]
    assert "3 outliers (-95, -43, -44)" in results(-TABLE)[1]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_long_tail_hides_no_value_that_is_farther_than_an_outlier(sign):
    rest = np.exp(0.7 * q(1000))
    assert results(sign * np.r_[rest, 25])[0] == 0
    assert results(sign * np.r_[rest, 25, -8])[0] == 2
    assert results(sign * np.r_[rest, 25, -999])[0] == 1


def test_a_tail_that_is_nearer_to_the_rest_than_an_outlier_is_not_named():
    assert results(np.r_[np.exp(0.8 * q(1000)), -6])[0] == 1


def test_a_straggling_group_is_tail_if_the_other_tail_has_a_wider_gap():
    rest, group = 1.2 * np.sinh(0.6 * q(300)), [4.8, 5.1, 5.6, 6.2, 7, 7.9, 9, 10]
    assert results(np.r_[rest, group])[0] == len(group)
    assert results(np.r_[rest, group, -3.8, -4.4, -7])[0] == 0
    assert "(900, " in results(np.r_[rest, group, -3.8, -4.4, -7, 900])[1]


@pytest.mark.parametrize("scale", [1, -1, 0.1, 25, 1e-200, 1e200])
def test_the_end_of_a_scale_is_no_outlier(scale):
    assert results(scale * AGREEMENT) == (0, "discrete (6 values)")


@pytest.mark.parametrize(
    "counts", [[900, 700, 300, 80, 20, 3], [36, 8, 1], [1, 3, 60, 30, 2], [500, 9, 1]]
)
def test_counts_that_skip_no_value_have_no_outliers(counts):
    assert results(np.arange(len(counts)).repeat(counts))[0] == 0


def test_an_imputed_mean_does_not_change_the_step():
    assert results(np.r_[AGREEMENT, [AGREEMENT.mean()] * 16])[0] == 0


@pytest.mark.parametrize("value", [-10, 90])
def test_a_far_value_beside_a_scale_is_named_alone(value):
    count, words = results(np.r_[AGREEMENT, [value] * 20])
    assert count == 20
    assert "discrete (6 values)" in words
