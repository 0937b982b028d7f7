"""The autoregression's fit and draws, against their textbook forms."""

import numpy as np
import pytest
from scipy import linalg, stats
from statsmodels.regression.linear_model import burg
from statsmodels.tsa.arima_process import arma_acf

from sknormality._numerics.autoregression import (
    fit_autoregression,
    prediction_filters,
    time_steps,
)
from sknormality.calibration._models.serial import Autoregression
from tests.helpers import SIGMAS
from tools.studies.dependent import series

AR2 = "AR(2), 1.6 and -0.9"
PARTIALS = np.array([1.6 / 1.9, -0.9])


def test_the_fit_is_burgs():
    z = stats.zscore(series(AR2, 300, 1)[:, 0])
    partials = fit_autoregression(z, np.arange(300))
    last = prediction_filters(partials)[-1]
    expected, _ = burg(z, partials.size)
    np.testing.assert_allclose(-last[-2::-1] / last[-1], expected, atol=1e-10)


@pytest.mark.parametrize("missing", [0.1, 0.4])
def test_gaps_do_not_bias_the_fit(missing):
    rng, fits = np.random.default_rng(1), []
    for x in series(AR2, 1000, 12).T:
        positions = np.flatnonzero(rng.random(1000) > missing)
        fits.append(
            fit_autoregression(stats.zscore(x[positions]), time_steps(positions))[:2]
        )
    error = np.std(fits, axis=0, ddof=1) / np.sqrt(len(fits))
    # Closing the gaps would be off by 0.3 or more; the fit stops within about 0.01.
    assert (np.abs(np.mean(fits, axis=0) - PARTIALS) < SIGMAS * error + 0.01).all()


def test_draws_are_stationary_from_the_first_value_and_keep_their_times():
    times, count = np.array([0, 1, 2, 5, 6, 11, 450]), 10_000
    x = Autoregression(PARTIALS, times).sample(np.random.default_rng(0), count)
    expected = linalg.toeplitz(arma_acf([1, -1.6, 0.9], [1], 451))[np.ix_(times, times)]
    assert (np.abs(x.T @ x / count - expected) < SIGMAS * np.sqrt(2 / count)).all()


def test_short_draws_all_have_the_fit_that_they_are_drawn_from():
    times = np.arange(100)
    x = Autoregression(PARTIALS, times).sample(np.random.default_rng(0), 200)
    fits = np.array([burg(row, 2)[0] for row in x])
    # Free draws would spread by √((1 - 0.9²) / 100), which is 0.044.
    assert np.sqrt(np.mean((fits - [1.6, -0.9]) ** 2)) < 0.044 / 3


def test_time_is_counted_in_the_series_own_steps():
    assert time_steps(np.array([4, 5, 6, 9, 10])).tolist() == [0, 1, 2, 5, 6]
    assert time_steps(np.array([3, 10, 17, 31, 38])).tolist() == [0, 1, 2, 4, 5]
    assert time_steps(np.r_[:50, 10**7 + np.arange(50)])[-1] <= 500
