"""Samples, reference data and tolerances that many test modules use."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from sknormality import BaseNormalityTest, get_test
from sknormality._base.names import COLUMN_WISE

ROOT = Path(__file__).parents[1]
DATA = Path(__file__).parent / "data"
REFERENCE = json.loads((DATA / "statistics.json").read_text(encoding="utf-8"))
NAMES = sorted(COLUMN_WISE)

# Simulation tolerances are this many standard errors: 1 false alarm in 16,000.
SIGMAS = 4

# What a summary says where neighbouring rows are correlated, and where residuals were
# tested in a way that allows for the fit.
ROW_ORDER = "Neighbouring rows"
ALLOWS_FOR_FIT = "the p-values allow for the fit."


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def normal_quantiles(n):
    return stats.norm.ppf((np.arange(n) + 0.5) / n)


def unwrapped(text):
    """Return a summary on one line, so that a phrase is found wherever lines break."""
    return " ".join(text.split())


def column(x):
    return np.asanyarray(x)[:, None]


def standardized(x):
    """Sorted rows with mean 0 and ddof-0 standard deviation 1, the obvious way."""
    return stats.zscore(np.sort(np.atleast_2d(x), axis=1), axis=1)


def quick(name, **params):
    """A built-in test that calibrates fast, for checks of anything but error rates."""
    cheap = {"n_draws": 5} if name == "bernstein" else {}
    return get_test(name, **{"n_resamples": 199, **cheap, **params})


def statistic_of(test, x):
    return test.set_params(n_resamples=19).fit(column(x)).statistics_[0]


def assert_rate(observed, expected, *sizes):
    """Compare proportions, given the sizes of all the simulations behind them."""
    error = np.sqrt(expected * (1 - expected) * sum(1 / size for size in sizes))
    assert abs(observed - expected) <= SIGMAS * error, (observed, expected, error)


def null_pvalues(test, n, n_columns, seed=1):
    """P-values of normal columns of any mean and variance, or of the known ones."""
    rng, pvalues = np.random.default_rng(seed), []
    loc, scale = getattr(test, "loc", None), getattr(test, "scale", None)
    width = max(1, 5_000_000 // n)
    for start in range(0, n_columns, width):
        k = min(width, n_columns - start)
        means = rng.uniform(-100, 100, k) if loc is None else loc
        spreads = 10 ** rng.uniform(-3, 3, k) if scale is None else scale
        pvalues.append(test.fit(rng.normal(means, spreads, (n, k))).pvalues_)
    return np.concatenate(pvalues)


def assert_level(test, n, n_columns, seed=1):
    pvalues = null_pvalues(test, n, n_columns, seed)
    n_resamples = getattr(test.null_distribution(n), "n_resamples", np.inf)
    for alpha in (0.05, 0.01):
        assert_rate(np.mean(pvalues <= alpha), alpha, n_columns, n_resamples)


class CountingTest(BaseNormalityTest):
    """Geary's ratio, which records the shape of every batch that it is given."""

    tail = "both"
    batches = []  # noqa: RUF012 (shared on purpose, so that clones report too)

    def compute_statistic(self, z):
        self.batches.append(z.shape)
        return np.abs(z).mean(axis=1)

    @classmethod
    def rows_seen(cls):
        return sum(rows for rows, _ in cls.batches)


def slow_but(cases, kept):
    """Parameters of which all but one are left to the slow suite."""
    return [
        pytest.param(case, marks=[] if case == kept else pytest.mark.slow)
        for case in cases
    ]


def margin(rate, count):
    """Return the tolerance of a rate that is estimated from `count` samples."""
    return SIGMAS * np.sqrt(rate * (1 - rate) / count)
