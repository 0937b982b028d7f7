"""The error bounds of the tabulated and expanded functions."""

import mpmath as mp
import numpy as np
import pytest
from scipy.special import log_ndtr, ndtr, ndtri

from sknormality._numerics.normal import (
    cdf,
    log_cdf,
    log_cdf_and_sf,
    log_mirrored_product,
    quantile,
)
from sknormality.characterization._chebyshev import characteristic_function
from tests.helpers import normal

Z = np.linspace(-10, 10, 1_000_003)[None]  # some 25 points in each cell of the table


def test_cdf():
    np.testing.assert_allclose(cdf(Z), ndtr(Z), rtol=0, atol=5e-13)
    np.testing.assert_allclose(
        cdf(np.array([-1e300, 1e300])), [0, 1], rtol=0, atol=1e-16
    )


def test_log_cdf_has_a_small_relative_error_everywhere():
    far = np.linspace(-30, 30, 121)[None]
    with mp.workdps(250):
        exact = np.array([[float(mp.log(mp.ncdf(value))) for value in far[0]]])
    for z, expected in [(Z, log_ndtr(Z)), (far, exact)]:
        for computed in (log_cdf(z), log_cdf_and_sf(z)[0], log_cdf_and_sf(-z)[1]):
            np.testing.assert_allclose(computed, expected, rtol=1e-10)


@pytest.mark.parametrize("shift", [0, 3, -3, 30])
def test_log_mirrored_product(shift):
    z = np.r_[Z, Z / 2] + shift
    expected = log_ndtr(z) + log_ndtr(-z[:, ::-1])
    np.testing.assert_allclose(log_mirrored_product(z), expected, rtol=0, atol=1e-8)


def test_quantile_is_accurate_and_increasing():
    p = np.linspace(2**-54, 1 - 2**-53, 1_000_003)
    np.testing.assert_allclose(quantile(p), ndtri(p), rtol=0, atol=3e-9)
    assert (np.diff(quantile(p)) > 0).all()


@pytest.mark.parametrize("t_max", [0.1, 4, 30])
def test_characteristic_function(t_max):
    z, t = np.sort(normal(4, 50) * [[0.1], [1], [2], [10]]), np.linspace(0, t_max, 20)
    expected = np.exp(1j * t[:, None, None] * z).mean(axis=2)
    np.testing.assert_allclose(
        characteristic_function(z, t),
        np.r_[expected.real, expected.imag],
        rtol=0,
        atol=1e-13,
    )
