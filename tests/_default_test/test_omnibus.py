import numpy as np
import pytest
from scipy import stats

from sknormality import (
    AndersonDarlingTest,
    BernsteinTest,
    NormalitySelector,
    OmnibusTest,
    SelfSimilarityTest,
    ZeroBiasTest,
    get_test,
    normality_test,
)
from sknormality._default_test import (
    Bimodality,
    HeavyTails,
    ShortRange,
    ShortTail,
)
from sknormality.calibration._models.order_statistics import (
    standardized_order_statistics,
)
from sknormality.power import available_alternatives, power_study
from tests.helpers import SIGMAS, assert_level, normal, standardized


def test_it_is_the_default():
    x = np.exp(normal(40))
    assert normality_test(x) == normality_test(x, OmnibusTest())
    assert (
        repr(NormalitySelector().fit(x[:, None]).test_) == "OmnibusTest(ties='jitter')"
    )


@pytest.mark.parametrize("n", [30, 130, 2500])
def test_components_have_their_own_pvalues(n):
    X, tests = normal(n, 4), ["anderson_darling", "skewness", ZeroBiasTest(a=3)]
    omnibus = OmnibusTest(tests).fit(X)
    assert omnibus.component_names_.tolist() == [*tests[:2], "zero_bias(a=3)"]
    alone = np.array([normality_test(X, test) for test in tests])
    np.testing.assert_allclose(omnibus.component_statistics_, alone[:, 0].T)
    np.testing.assert_allclose(omnibus.component_pvalues_, alone[:, 1].T)
    np.testing.assert_allclose(
        omnibus.statistics_, np.log(np.mean(1 / alone[:, 1], axis=0))
    )


def test_repeating_a_component_costs_nothing():
    X = normal(30, 50)
    twice, once = (
        OmnibusTest(["wasserstein"] * 2).fit(X),
        get_test("wasserstein").fit(X),
    )
    assert twice.component_names_.tolist() == ["wasserstein", "wasserstein #2"]
    np.testing.assert_allclose(twice.pvalues_, once.pvalues_, atol=1.01e-4)


@pytest.mark.parametrize(
    "tests",
    [
        [SelfSimilarityTest(n_levels=3), BernsteinTest(n_draws=3, random_state=None)],
        [AndersonDarlingTest(loc=0, scale=1), "shapiro_wilk"],
        [OmnibusTest(["stein", "vasicek"]), "pearson_chi2"],
    ],
    ids=["composite and random", "known parameters", "nested"],
)
def test_type_i_error_rate_with_any_components(tests):
    pvalues = OmnibusTest(tests).fit(normal(110, 6000)).pvalues_
    assert abs(np.mean(pvalues <= 0.05) - 0.05) < 4 * np.sqrt(
        0.0475 * (1 / 6000 + 1 / 9999)
    )


def test_components_keep_their_known_parameters():
    tests = [AndersonDarlingTest(loc=0, scale=1), "anderson_darling"]
    omnibus = OmnibusTest(tests).fit(5 + normal(50, 1))
    assert (omnibus.component_pvalues_[0] < 0.01).tolist() == [True, False]


def error_rate_over_calibrations(n_resamples):
    """Return the mean type I error rate over seeds and samples, and its tolerance."""
    rates = [
        OmnibusTest(n_resamples=n_resamples, random_state=seed)
        .fit(normal(20, 500, seed=seed))
        .reject_.mean()
        for seed in range(100)
    ]
    return np.mean(rates), SIGMAS * stats.sem(rates)


def test_few_resamples_never_inflate_the_type_i_error_rate():
    # Testing a simulated sample against a null that counts it twice would.
    rate, tolerance = error_rate_over_calibrations(199)
    assert rate < 0.05 + tolerance


def test_type_i_error_rate_is_right_on_average_with_999_resamples():
    rate, tolerance = error_rate_over_calibrations(999)
    assert rate == pytest.approx(0.05, abs=tolerance)


@pytest.mark.parametrize("n", [2000, 2001])
def test_type_i_error_rate_on_both_sides_of_the_switch_to_asymptotics(n):
    assert_level(OmnibusTest(), n, 5000)


@pytest.mark.parametrize("cls", [HeavyTails, Bimodality, ShortRange, ShortTail])
def test_asymptotic_null_of_each_shape_component(cls):
    assert_level(cls(), 2001, 5000)


def test_order_statistic_sampler_matches_full_samples():
    ranks = np.array([1, 2, 50, 1000, 1900, 2000])
    fast = standardized_order_statistics(np.random.default_rng(1), 4000, 2000, ranks)
    full = standardized(normal(4000, 2000))[:, ranks - 1]
    assert stats.ks_2samp(fast[:, [0, -1]], full[:, [0, -1]]).pvalue.min() > 1e-4


def test_the_default_ignores_the_sign_of_the_data():
    X = np.exp(normal(60, 5) / 4)
    np.testing.assert_allclose(
        np.abs(OmnibusTest().fit(X).component_statistics_),
        np.abs(OmnibusTest().fit(-X).component_statistics_),
    )


def test_the_default_keeps_up_with_shapiro_wilk():
    study = power_study(
        ["omnibus", "shapiro_wilk"], available_alternatives(), [20, 50], n_trials=1000
    )
    omnibus, shapiro_wilk = 100 * study["power"].reshape(2, -1)
    assert omnibus.mean() >= shapiro_wilk.mean() - 0.3
    assert (shapiro_wilk - omnibus).max() <= 12


@pytest.mark.parametrize(
    ("tests", "message"),
    [
        ([], "non-empty list"),
        ("stein", "non-empty list"),
        ([3], "Each of tests must be"),
        (["stien"], "Did you mean 'stein'"),
        ([ZeroBiasTest(a=0)], "a must be"),
        ([AndersonDarlingTest(loc=0), AndersonDarlingTest(loc=1)], "agree on loc"),
    ],
)
def test_bad_components_are_named(tests, message):
    with pytest.raises(ValueError, match=message):
        OmnibusTest(tests).fit(normal(20, 1))
