import numpy as np
import pytest
from scipy import signal, stats
from scipy.linalg import toeplitz

from sknormality._numerics.panel import Layout, PanelFit, fit_panel
from sknormality.calibration._models.panel import Panel, _changes
from tests.helpers import SIGMAS, normal

LAYOUT = Layout(np.array([0, 0, 1, 0, 2, 3, 4, 7, 0, 1, 2, 4, 5, 6, 9, 10]))
Z = stats.zscore(normal(16) + LAYOUT.codes)


def test_the_deviance_is_that_of_the_dense_covariance():
    fit = PanelFit(Z, LAYOUT, np.array([0.8, -0.5]))
    response = signal.lfilter([1], [1, -1.2, 0.5], signal.unit_impulse(300))
    lags = np.correlate(response, response, "full")[299:] / (response @ response)
    times, codes = LAYOUT.times, LAYOUT.codes
    V = (toeplitz(lags)[np.ix_(times, times)] + fit.ratio) * (codes[:, None] == codes)
    P = np.linalg.inv(V)
    errors = Z - (P @ Z).sum() / P.sum()
    expected = 15 * np.log(errors @ P @ errors) + np.log(np.linalg.det(V) * P.sum())
    assert fit.deviance == pytest.approx(expected)


@pytest.mark.parametrize("is_centred", [False, True])
def test_short_slow_series_are_fitted_without_bias(is_centred):
    x = signal.lfilter([0.6], [1, -0.8], normal(2000, 60))[:, -5:]
    x += -x.mean(axis=1, keepdims=True) if is_centred else normal(2000, 1, seed=1)
    fit = fit_panel(stats.zscore(x.ravel()), Layout(np.arange(10_000) % 5))
    # The standard error is under 0.025. Least squares within groups would give 0.3.
    assert fit.partials[0] == pytest.approx(0.8, abs=SIGMAS * 0.025)


def test_samples_have_the_columns_ratio_and_roughness():
    panel = Panel.fit(Z, LAYOUT)
    between, within = panel.clusters.parts(panel.sample(np.random.default_rng(0), 99))
    squares = (within**2).sum(axis=1)
    np.testing.assert_allclose(
        (between**2).sum(axis=1) / 3 / (squares / 12), panel.clusters.f
    )
    roughness = (_changes(within, LAYOUT) ** 2).sum(axis=1) / squares
    assert np.median(roughness) == pytest.approx(panel.roughness)
