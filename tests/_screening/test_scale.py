"""Missing values, wide and tall tables, and the far tail."""

import tracemalloc

import numpy as np
import pytest

from sknormality import NormalitySelector, OmnibusTest, SelfSimilarityTest, get_test
from tests.helpers import SIGMAS, assert_rate, normal, null_pvalues


def with_gaps(X, seed=0):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(X.shape) < rng.uniform(0, 0.3, X.shape[1]), np.nan, X)


def test_missing_values_share_a_few_calibrations(counting):
    test = counting(n_resamples=999).fit(with_gaps(normal(2000, 300)))
    assert len(set(test.n_samples_)) > 200
    assert counting.rows_seen() == 3 * 999 + 300  # at n = 1,000, 1,500 and 2,000


@pytest.mark.parametrize("name", ["omnibus", "shapiro_wilk", "vasicek", "pearson_chi2"])
def test_type_i_error_rate_with_missing_values_and_no_effect_of_other_columns(name):
    X = with_gaps(normal(300, 5000))
    pvalues = get_test(name).fit(X).pvalues_
    assert_rate(np.mean(pvalues <= 0.05), 0.05, 5000, 9999)
    for j in range(5):
        assert get_test(name).fit(X[~np.isnan(X[:, j]), j, None]).pvalues_ == pvalues[j]


@pytest.mark.parametrize(
    "name", ["omnibus", "zero_bias", "shapiro_wilk", "jarque_bera"]
)
def test_the_tail_is_honest(name):
    pvalues = null_pvalues(get_test(name), 50, 200_000)
    counts = np.sum(pvalues < 1e-4), np.sum(pvalues < 1e-5)
    print(name, "below 1e-4 and 1e-5:", *counts)
    assert counts[0] <= 60
    assert counts[1] <= 10


def error_rates(correction, n_tables):
    """The share of tables with a false flag, and the mean share of false flags."""
    rng, any_false, false_share = np.random.default_rng(0), [], []
    for seed in range(n_tables):
        X = rng.normal(size=(50, 5000))
        X[:, :500] = np.exp(X[:, :500])
        test = OmnibusTest(ties="jitter", random_state=seed)
        flagged = NormalitySelector(test, correction=correction).fit(X).non_normal_
        assert flagged[:500].mean() > 0.5
        any_false.append(flagged[500:].any())
        false_share.append(flagged[500:].sum() / flagged.sum())
    return np.array(any_false), np.array(false_share)


@pytest.mark.parametrize("n_tables", [30, pytest.param(1000, marks=pytest.mark.slow)])
def test_corrections_hold_their_error_rates(n_tables):
    family_wise = error_rates("holm", n_tables)[0].mean()
    shares = error_rates("fdr_bh", n_tables)[1]
    print(
        f"family-wise rate {family_wise:.3f}, false discovery rate {shares.mean():.4f}"
    )
    assert family_wise <= 0.05 + SIGMAS * np.sqrt(0.05 * 0.95 / n_tables)
    assert shares.mean() <= 0.05 + SIGMAS * shares.std() / np.sqrt(n_tables)


def test_a_large_table_is_never_copied_whole():
    X = np.broadcast_to(normal(2500, 1), (2500, 8000))  # 160 MB, were it real
    test = OmnibusTest().fit(X[:, :1])
    tracemalloc.start()
    test.fit(X)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < X.size * 8 / 4
    assert (test.pvalues_ == test.pvalues_[0]).all()


def test_a_simulation_too_large_to_hold_is_refused():
    with pytest.raises(ValueError, match="Use at most 2,500,000"):
        SelfSimilarityTest(n_resamples=10**7).fit(normal(20, 1))
