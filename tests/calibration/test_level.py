"""Normal data of any mean and variance is rejected at the stated rate."""

import pytest

from sknormality import get_test
from tests.helpers import NAMES, assert_level, null_pvalues, quick


@pytest.mark.parametrize("name", ["zero_bias", "stein", "shapiro_wilk"])
@pytest.mark.parametrize("n", [10, 50, 500])
def test_level_with_default_settings(name, n):
    assert_level(get_test(name), n, 20_000)


@pytest.mark.parametrize("name", NAMES)
def test_level_at_the_smallest_size(name):
    test = quick(name, n_resamples=9999)
    if name in ("pearson_chi2", "bernstein"):  # too few distinct values to hit 5%
        assert (null_pvalues(test, test.min_samples, 10_000) <= 0.05).mean() < 0.0624
    else:
        assert_level(test, test.min_samples, 10_000)


@pytest.mark.parametrize("name", NAMES)
def test_level_between_two_grid_sizes(name):
    assert_level(quick(name, n_resamples=9999), 123, 10_000)
