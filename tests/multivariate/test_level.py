"""Level and power."""

import numpy as np
import pytest

from sknormality.calibration._engine import calibrate
from sknormality.calibration._models.whitened import WhitenedNormals
from sknormality.calibration._settings import Settings
from sknormality.multivariate import get_test
from sknormality.multivariate._machinery.base import statistic_of
from tests.helpers import SIGMAS, assert_rate, normal
from tools.studies.multivariate import LINEAR, NAMES, normal_table, power, pvalues

SHARED = [name for name in NAMES if name != "royston"]


def assert_level(names, n, d, trials, n_resamples):
    null_pvalues = pvalues(names, normal_table, n, d, trials, n_resamples=n_resamples)
    for rate in np.mean(null_pvalues <= 0.05, axis=0):
        assert_rate(rate, 0.05, trials, 1999 if n_resamples == "auto" else n_resamples)


@pytest.mark.parametrize(("n", "d"), [(8, 6), (30, 3)])
def test_level_of_the_default(n, d):
    assert_level(["omnibus", "villasenor_alva"], n, d, 400, 9999)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "d"), [(8, 6), (20, 2), (50, 10), (52, 50)])
def test_level_of_all(n, d):
    assert_level(SHARED, n, d, 1000, 9999)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "d"), [(5, 3), (20, 5)])
def test_level_of_royston(n, d):
    test, rng = get_test("royston", n_resamples=199), np.random.default_rng(0)
    signs = (-1) ** np.arange(d)
    rejected = [
        test.set_params(random_state=seed).fit(signs * normal_table(rng, n, d)).reject_
        for seed in range(2000)
    ]
    assert_rate(np.mean(rejected), 0.05, 2000)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "d", "trials"), [(500, 50, 500), (100_000, 2, 400)])
def test_level_of_large_tables(n, d, trials):
    assert_level(["omnibus"], n, d, trials, "auto")


@pytest.mark.parametrize("name", LINEAR)
@pytest.mark.parametrize(
    ("d", "trials"), [(2, 1000), pytest.param(30, 3000, marks=pytest.mark.slow)]
)
def test_asymptotic_nulls_hold_where_they_take_over(name, d, trials):
    statistic, model = statistic_of(get_test(name), 2001, d), WhitenedNormals(d)
    limit = calibrate(statistic, model, 2001, Settings(method="limit"))
    rng = np.random.default_rng(1)
    batches = (model.draw(rng, 20, 2001) for _ in range(trials // 20))
    components = np.concatenate(list(map(statistic.components, batches)))
    null_pvalues = limit.null.pvalue(statistic.value(components, limit.components))
    for alpha in (0.05, 0.5):
        assert_rate(np.mean(null_pvalues <= alpha), alpha, trials, 9999)


@pytest.mark.slow
def test_deep_calibration_reaches_the_far_tail():
    X = np.r_[normal(14, 2), [[12, 12]]]
    simulated = get_test("mardia_kurtosis", calibration="simulate").fit(X)
    deep = get_test("mardia_kurtosis", calibration="deep").fit(X)
    assert simulated.extrapolated_
    assert not deep.extrapolated_
    assert deep.pvalue_ < 1e-4
    assert 0.5 < get_test("mardia_kurtosis").fit(X).pvalue_ / deep.pvalue_ < 2


@pytest.mark.slow
@pytest.mark.parametrize("study", ["faults", "families"])
def test_the_default_is_well_ahead_of_henze_zirkler(study):
    """The manual has leads of 12 and 14 points, from more trials."""
    ours, theirs = power(["omnibus", "henze_zirkler"], study, 40).mean(axis=0)
    error = 100 * np.sqrt(0.25 / (17 * 6 * 40))
    assert ours - theirs >= 12 - SIGMAS * error
