"""P-values, quantiles and tails of the null distributions."""

import numpy as np
import pytest
from scipy import stats

from sknormality import SteinTest, ZeroBiasTest
from sknormality.calibration import LimitNull, SimulatedNull, WeightedChiSquare
from sknormality.calibration._nulls.chi_square import noncentral_logsf
from tests.helpers import normal

VALUES = normal(9999)


def test_pvalue_counts_the_simulated_values_at_least_as_extreme():
    x = np.r_[VALUES[:5], -2.5, 2.5]
    upper = (1 + (x[:, None] <= VALUES).sum(axis=1)) / 10_000
    lower = (1 + (x[:, None] >= VALUES).sum(axis=1)) / 10_000
    both = np.minimum(2 * np.minimum(upper, lower), 1)
    for tail, expected in {"upper": upper, "lower": lower, "both": both}.items():
        np.testing.assert_array_equal(SimulatedNull(VALUES, tail).pvalue(x), expected)
    assert np.isnan(SimulatedNull(VALUES).pvalue(np.nan))


@pytest.mark.parametrize("tail", ["upper", "lower", "both"])
@pytest.mark.parametrize("alpha", [0.1, 0.05, 0.01, 1e-4, 1e-9])
def test_critical_value_is_where_the_decision_changes(tail, alpha):
    for null in (SimulatedNull(VALUES, tail), LimitNull(stats.norm(), tail)):
        for value in np.atleast_1d(null.critical_value(alpha)):
            assert (
                null.pvalue(value * (1 + 1e-9))
                <= alpha
                < null.pvalue(value * (1 - 1e-9))
            )


def test_two_sided_critical_values_are_a_pair_of_quantiles():
    null = SteinTest().null_distribution(25)
    assert null.critical_value(0.05) == pytest.approx(null.quantile([0.025, 0.975]))
    assert (np.diff(null.quantile(np.linspace(1e-6, 1 - 1e-6, 50_000))) >= 0).all()
    with pytest.raises(ValueError, match="q must be"):
        null.quantile(95)


@pytest.mark.parametrize(
    "distribution", [stats.norm(), stats.chi2(1), stats.lognorm(1), stats.pareto(1)]
)
def test_fitted_tail_is_continuous_monotone_and_finite(distribution):
    null = SimulatedNull(distribution.rvs(9999, random_state=0))
    start = null.statistics[-10]
    assert null.pvalue(np.nextafter(start, np.inf)) == pytest.approx(null.pvalue(start))
    log_pvalues = null.log_pvalue(start + np.logspace(-6, 250, 500))
    assert (np.diff(log_pvalues) < 0).all()
    assert np.isfinite(null.log_pvalue([1e308, np.inf])).all()


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(),
        stats.expon(),
        stats.chi2(1),
        stats.weibull_min(0.5),
        stats.lognorm(1),
        stats.pareto(1),
    ],
    ids=lambda distribution: distribution.dist.name,
)
def test_fitted_tail_errs_large(distribution):
    nulls = [
        SimulatedNull(distribution.rvs(9999, random_state=seed)) for seed in range(200)
    ]
    for alpha in (1e-4, 1e-6):
        levels = [distribution.sf(null.critical_value(alpha)) for null in nulls]
        assert np.median(levels) < alpha


@pytest.mark.parametrize(
    "values", [np.ones(199), np.arange(199) // 100, np.r_[np.zeros(198), 1]]
)
def test_tail_of_a_discrete_null(values):
    log_pvalues = SimulatedNull(values).log_pvalue([1, 2, 3, 1e300])
    assert np.isfinite(log_pvalues).all()
    assert (np.diff(log_pvalues) < 0).all()


def test_extrapolated_pvalues_are_marked():
    test = ZeroBiasTest(a=2).fit(np.c_[normal(80), np.exp(normal(80))])
    assert test.extrapolated_.tolist() == [False, True]
    assert 0 < test.pvalues_[1] < 1e-5


@pytest.mark.parametrize(
    "distribution", [stats.norm(), stats.chi2(2), WeightedChiSquare([2, 1])]
)
def test_limit_tail_never_underflows(distribution):
    log_pvalues = LimitNull(distribution).log_pvalue(np.logspace(0, 200, 500))
    assert np.isfinite(log_pvalues).all()
    assert (np.diff(log_pvalues) < 0).all()


def test_weighted_chi_square_against_closed_forms():
    x = np.logspace(-2, 2.5, 40)
    for df in (1, 2, 9):
        log_sf = WeightedChiSquare(np.ones(df)).logsf(x)
        np.testing.assert_allclose(log_sf, stats.chi2.logsf(x, df), 1e-4, 1e-11)
    two_exponentials = np.log(2 * np.exp(-x / 4) - np.exp(-x / 2))
    distribution = WeightedChiSquare([2, 2, 1, 1])
    np.testing.assert_allclose(distribution.logsf(x), two_exponentials, rtol=1e-4)
    np.testing.assert_allclose(distribution.isf(np.exp(two_exponentials)), x, rtol=1e-4)
    log_sf = noncentral_logsf(x, np.ones(2), np.array([3.0, 4.0]))
    np.testing.assert_allclose(np.exp(log_sf), stats.ncx2.sf(x, 2, 25), rtol=1e-6)
