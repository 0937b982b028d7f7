"""Null models that borrow a simulation from their neighbours or an upper bound."""

import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acf
from statsmodels.tsa.stattools import levinson_durbin_pacf

from sknormality import OmnibusTest, clear_cache
from sknormality._base.test import spec_of
from sknormality._numerics.autoregression import autocorrelations
from sknormality._numerics.censoring import CensoredCounts
from sknormality._numerics.panel import Layout
from sknormality.calibration._models.censored import CensoredNormals
from sknormality.calibration._models.correlated import CorrelatedNormals
from sknormality.calibration._models.groups import Clusters
from sknormality.calibration._models.panel import Panel
from sknormality.calibration._models.serial import Autoregression
from sknormality.calibration._sampling.anchors import blend_draws
from tests.helpers import SIGMAS, assert_rate, normal

STATISTIC = spec_of(OmnibusTest()).statistic


def components_of(model, n, count, seed):
    return STATISTIC.components(model.draw(np.random.default_rng(seed), count, n))


@pytest.mark.parametrize("counts", [(36, 0), (0, 120), (180, 0), (231, 0)])
def test_interpolated_censored_nulls_have_the_quantiles_of_the_exact_ones(counts):
    model, n, count = CensoredNormals(CensoredCounts(*counts)), 300, 3000
    below, above, fraction = model.anchors(n)
    assert 0.25 < fraction < 0.75
    blended = blend_draws(
        components_of(below, n, count, 0), components_of(above, n, count, 1), fraction
    )
    exact = components_of(model, n, count, 2)
    for share in 0.05, 0.95:
        for rate in np.mean(exact <= np.quantile(blended, share, axis=0), axis=0):
            assert_rate(rate, share, count, count)


@pytest.mark.parametrize("counts", [(20, 20), (280, 0), (150, 0)])
def test_two_limits_few_values_and_a_grid_point_are_simulated_directly(counts):
    assert CensoredNormals(CensoredCounts(*counts)).anchors(300) is None


@pytest.mark.parametrize("partials", [[0.7], [0.5, -0.3, 0.2]])
def test_autocorrelations_are_those_of_statsmodels(partials):
    weights = levinson_durbin_pacf(np.r_[1, partials])[0]
    np.testing.assert_allclose(
        autocorrelations(np.array(partials), 12), arma_acf(np.r_[1, -weights], [1], 12)
    )


def panel(n):
    layout = Layout(np.arange(n) % 8)
    return Panel(np.array([0.5]), 0.6, 1.0, Clusters(9.0, layout.codes), layout)


@pytest.mark.parametrize(
    "process",
    [
        Autoregression(np.array([0.5]), np.arange(1000)),
        Autoregression(np.array([-0.85]), np.arange(1000)),
        Autoregression(np.array([0.8, -0.7]), np.arange(1000)),
        panel(1000),
    ],
)
def test_every_component_varies_at_least_as_much_under_the_upper_bound(process):
    model, count = CorrelatedNormals(process, None, (None, None)), 1000
    own = components_of(model, 1000, count, 0)
    bound = components_of(model.upper_bound(1000), 1000, count, 1)
    low, high = np.quantile(bound, [0.05, 0.95], axis=0)
    tails = np.array(STATISTIC.component_tails)
    rates = np.r_[
        np.mean(own < low, axis=0)[tails != "upper"],
        np.mean(own > high, axis=0)[tails != "lower"],
    ]
    assert rates.max() < 0.05 + SIGMAS * np.sqrt(2 * 0.05 * 0.95 / count)


def test_a_short_or_slow_series_has_no_upper_bound():
    for phi, n in (0.5, 150), (0.98, 2000):
        process = Autoregression(np.array([phi]), np.arange(n))
        assert CorrelatedNormals(process, None, (None, None)).upper_bound(n) is None


def series():
    X = np.transpose(
        [
            lfilter([1], [1, -phi], normal(1000, seed=i))
            for i, phi in enumerate([0.4, 0.5, 0.6] * 2)
        ]
    )
    return np.c_[X[:, :3], np.exp(X[:, 3:] / 2)]


def censored():
    X = np.c_[normal(600, 3), np.exp(normal(600, 3, seed=1))]
    return np.maximum(X, np.diag(np.quantile(X, [0.2, 0.22, 0.25] * 2, axis=0)))


@pytest.mark.parametrize(
    ("make", "params"),
    [(series, {"dependence": "serial"}), (censored, {"censoring": "left"})],
)
def test_a_pvalue_does_not_depend_on_the_columns_that_share_its_simulation(
    make, params
):
    X = make()
    together = OmnibusTest(**params).fit(X).pvalues_
    assert (together[3:] < 1e-4).all()
    for j in range(X.shape[1]):
        clear_cache()
        alone = OmnibusTest(**params).fit(X[:, [j]]).pvalues_[0]
        assert alone == pytest.approx(together[j], rel=1e-9)
