"""Inputs on which a normality test easily gives a confident wrong answer."""

from decimal import Decimal

import numpy as np
import pytest

from sknormality import (
    AndersonDarlingTest,
    NormalitySelector,
    UntestableColumnWarning,
    get_test,
    normality_test,
)
from tests.helpers import NAMES, assert_level, column, normal, normal_quantiles, quick

pytestmark = pytest.mark.filterwarnings("ignore::sknormality.TiesWarning")


@pytest.fixture(params=[*NAMES, "selector"])
def estimator(request):
    return NormalitySelector() if request.param == "selector" else quick(request.param)


def test_scale_and_offset_do_not_matter(estimator):
    x = np.round(np.exp(2 * normal(30)) * 2**14) / 2**14  # exact in float32 too
    counts = (x * 2**14).astype(np.int64)
    expected = estimator.fit(column(x)).statistics_
    variants = [
        *(x * scale for scale in (1e-25, 1e200, 1e307, 2.0**-1050)),
        (x - 7.5) * 2e307,  # its range overflows
        1e9 + x,
        x.astype(np.float32),
        2**62 + counts,
        np.iinfo(np.int64).min + counts,
        np.uint64(2**63 + 5) + counts.astype(np.uint64),
        np.array([10**25 + int(count) for count in counts]),
        np.array([Decimal(10**20) + Decimal(value) for value in x]),
    ]
    for variant in variants:
        assert estimator.fit(column(variant)).statistics_ == pytest.approx(
            expected, rel=1e-6
        )


def test_known_mean_of_large_integers():
    counts = np.round(1000 * normal(40)).astype(np.int64)
    expected = AndersonDarlingTest(loc=0, scale=1000).fit(column(counts)).statistics_
    fitted = AndersonDarlingTest(loc=2.0**62, scale=1000).fit(column(2**62 + counts))
    assert fitted.statistics_ == pytest.approx(expected)


@pytest.mark.parametrize(
    "name", ["stein", "bernstein", "anderson_darling", "lilliefors"]
)
@pytest.mark.parametrize(
    "known", [{"loc": 1e300}, {"loc": 0, "scale": 1e-300}], ids=str
)
def test_absurd_known_parameters_are_rejected_without_overflow(name, known):
    test = quick(name, **known).fit(normal(40, 1))
    assert np.isfinite(test.log_pvalues_).all()
    assert test.reject_.all()


def test_untestable_columns_get_a_status_and_leave_the_rest_alone(estimator):
    x, missing = normal(30), np.full(30, np.nan)
    columns = [
        (np.r_[x, np.nan], "ok"),
        (np.r_[x, np.inf], "infinite"),
        (np.r_[missing, -np.inf], "infinite"),
        (np.full(31, 0.9), "constant"),
        (np.zeros(31), "constant"),
        (np.r_[np.full(30, 0.3), 0.1 * 3], "constant"),
        (np.r_[missing, np.nan], "too_few"),
        (np.r_[missing[1:], 1, 2], "too_few"),
    ]
    expected = estimator.fit(column(x)).pvalues_[0]
    with pytest.warns(
        UntestableColumnWarning,
        match="'x2' were not tested .infinite.*'x3'.*'x7' were not tested .too few",
    ) as caught:
        estimator.fit(np.column_stack([values for values, _ in columns]))
    assert len(caught) == 1
    assert estimator.status_.tolist() == [status for _, status in columns]
    np.testing.assert_array_equal(estimator.pvalues_, [expected, *[np.nan] * 7])
    assert np.isnan([estimator.statistics_[1:], estimator.effect_sizes_[1:]]).all()
    assert estimator.results_["n_samples"][0] == 30
    findings, _, notes = estimator.summary().partition("Notes")
    assert not any(f"x{j}" in findings for j in range(1, 8))
    assert "Not tested (infinite values): x1 and x2." in notes


def test_float32_noise_is_constant():
    x = np.float32([0.3] * 20 + [np.nextafter(np.float32(0.3), 1)] * 20)
    with pytest.warns(UntestableColumnWarning, match="constant"):
        assert np.isnan(normality_test(x).pvalue)


@pytest.mark.parametrize("name", NAMES)
def test_smallest_size(name):
    test = quick(name)
    assert (
        0
        <= test.fit(column(np.r_[np.zeros(test.min_samples - 1), 0.7])).pvalues_[0]
        <= 1
    )


# Ahmad and Mugdadi's statistic is blind to one; test_later_tests.py has its value.
SEE_AN_OUTLIER = sorted(set(NAMES) - {"ahmad_mugdadi"})


@pytest.mark.parametrize("name", SEE_AN_OUTLIER)
@pytest.mark.parametrize("sign", [1, -1])
def test_far_outlier_is_rejected(name, sign):
    test = quick(name).fit(column(np.r_[normal(99), sign * 1e3]))
    assert np.isfinite([test.statistics_, test.log_pvalues_]).all()
    assert test.reject_[0]


@pytest.mark.parametrize("name", sorted(set(SEE_AN_OUTLIER) - {"bernstein"}))
def test_far_outlier_among_many(name):
    test = get_test(name, n_resamples=39).fit(column(np.r_[normal(99_999), 1e12]))
    assert np.isfinite([test.statistics_, test.log_pvalues_]).all()
    assert test.reject_[0]


def test_two_values_and_exact_symmetry_give_no_nan(estimator):
    for x in (
        np.tile([0.0, 1], 50),
        np.r_[np.zeros(70), np.ones(30)],
        np.arange(-10.0, 11),
    ):
        assert np.isfinite(estimator.fit(column(x)).results_["log_pvalue"]).all()


def test_known_values():
    def statistic(x, name):
        return normality_test(x, name).statistic

    assert statistic(1e-25 * np.exp(2 * normal(30)), "shapiro_wilk") == pytest.approx(
        0.6245, abs=5e-5
    )
    assert statistic(np.r_[normal(99), 1e3], "anderson_darling") == pytest.approx(
        37.39, abs=5e-3
    )
    assert statistic(np.tile([0.0, 1], 50), "kurtosis") < -10
    assert statistic(np.arange(-10.0, 11), "skewness") == pytest.approx(0, abs=1e-12)


def test_jarque_bera_holds_its_type_i_error_rate_in_small_samples():
    assert_level(get_test("jarque_bera"), 10, 20_000)


def test_pvalues_are_not_clipped():
    q = normal_quantiles(50)
    near_one, tiny = normality_test(np.c_[q, np.exp(q)], "anderson_darling").pvalue
    assert near_one > 0.99
    assert tiny < 1e-5


def test_columns_are_never_pooled(estimator):
    first, second = estimator.fit(np.c_[normal(50), 5 + normal(50)]).statistics_
    assert first == pytest.approx(second)


def test_tall_table_with_a_departure_too_small_to_matter():
    X = column(np.random.default_rng(0).standard_t(50, 200_000))
    selector = NormalitySelector(min_effect=0.05).fit(X)
    assert selector.pvalues_[0] < 1e-6
    assert selector.effect_sizes_[0] == pytest.approx(0.013, abs=0.002)
    assert not selector.non_normal_[0]


@pytest.mark.parametrize(
    "test", [None, "shapiro_wilk", "anderson_darling", "zero_bias"]
)
def test_wide_table_under_holm(test):
    X = normal(50, 20_000)
    X[:, :20] = np.exp(2 * X[:, :20])
    selector = NormalitySelector(test, correction="holm").fit(X)
    assert selector.non_normal_[:20].all()
    assert selector.non_normal_[20:].sum() <= 2  # Holm allows one in 5% of tables


def test_pooled_groups_are_normal_within_classes():
    q = normal_quantiles(100)
    X, y = column(np.r_[q, 6 + 5 * q]), np.repeat(["a", "b"], 100)
    assert NormalitySelector().fit(X, y).non_normal_[0]
    assert not NormalitySelector(by_class=True).fit(X, y).non_normal_[0]
