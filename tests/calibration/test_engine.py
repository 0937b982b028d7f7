"""Simulation, parallelism, interpolation and the in-process cache."""

import os
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest
from joblib import parallel_config
from scipy import stats
from threadpoolctl import threadpool_info, threadpool_limits

from sknormality import (
    BaseNormalityTest,
    ShapiroWilkTest,
    SteinTest,
    ZeroBiasTest,
    clear_cache,
)
from sknormality.calibration._models.independent import sorted_normals
from sknormality.calibration._sampling.chunks import auto_resamples
from tests.helpers import assert_level, normal


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
@pytest.mark.parametrize(("n", "n_columns"), [(100, 6000), (30_000, 20)])
@pytest.mark.filterwarnings(
    "ignore:.*fork.*:DeprecationWarning", "ignore:.*fork.*:RuntimeWarning"
)
def test_results_are_bit_identical_for_any_backend(backend, n, n_columns):
    def run():
        clear_cache()
        test = ShapiroWilkTest(n_resamples=600_000 // n).fit(normal(n, n_columns))
        return test.results_, test.null_distribution(n).statistics

    expected = run()
    with parallel_config(backend=backend, n_jobs=2):
        np.testing.assert_equal(run(), expected)


def test_parallel_config_is_honoured_and_blas_is_held_to_one_thread():
    threads, blas_threads = set(), set()

    def blas_limits():
        return [x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"]

    class Spy(BaseNormalityTest):
        def compute_statistic(self, z):
            threads.add(threading.get_ident())
            blas_threads.update(blas_limits())
            return z[:, -1]

    # The environment may have set one thread already, which would prove nothing.
    with threadpool_limits(2, "blas"), parallel_config(n_jobs=2):
        assert set(before := blas_limits()) == {2}
        Spy().null_distribution(100)
        assert blas_limits() == before
    assert threading.get_ident() not in threads
    assert blas_threads == {1}


class ProcessId(BaseNormalityTest):
    def compute_statistic(self, z):
        return np.full(len(z), os.getpid())


@pytest.mark.parametrize(
    ("n_resamples", "config", "stays_here"),
    [
        (999, {}, True),
        (999, {"prefer": "processes"}, False),
        (50_000, {"prefer": "threads"}, True),
        (50_000, {}, False),
        (50_000, {"backend": "threading"}, True),
    ],
)
def test_only_long_simulations_start_processes(n_resamples, config, stays_here):
    clear_cache()
    with parallel_config(**config):
        null = ProcessId(n_resamples=n_resamples, n_jobs=2).null_distribution(1000)
    assert ((null.statistics == os.getpid()) == stays_here).all()


@pytest.mark.parametrize("n", [3, 50, 2001])
def test_sampler_draws_sorted_normals(n):
    x = sorted_normals(np.random.default_rng(0), 2000, n)
    assert (np.diff(x, axis=1) >= 0).all()
    for i in (1, n // 2, n):
        exact = stats.beta(i, n + 1 - i)
        assert stats.kstest(stats.norm.cdf(x[:, i - 1]), exact.cdf).pvalue > 1e-4


def test_automatic_number_of_resamples():
    sizes = [10, 20_000, 100_000, 10**6, 10**9]
    assert [auto_resamples(n) for n in sizes] == [9999, 9999, 1999, 199, 199]


def test_key_holds_what_shapes_the_null_and_nothing_else():
    simulated = partial(ZeroBiasTest, calibration="simulate")
    null = simulated().null_distribution(20)
    same = ZeroBiasTest(
        a=1,
        alpha=0.2,
        n_jobs=2,
        ties="jitter",
        n_resamples=9999,
        calibration="simulate",
    )
    assert same.null_distribution(np.int64(20)) is null
    for change in (
        {"a": 2},
        {"reference": "normal"},
        {"random_state": 1},
        {"n_resamples": 999},
    ):
        assert simulated(**change).null_distribution(20) is not null
    known = SteinTest(loc=0, scale=1).null_distribution(20)
    assert SteinTest(loc=5, scale=2).null_distribution(20) is known
    assert SteinTest(loc=5).null_distribution(20) is not known
    clear_cache()
    assert simulated().null_distribution(20) is not null


def test_function_parameters_are_told_apart():
    @dataclass(kw_only=True, eq=False, repr=False)
    class Reduce(BaseNormalityTest):
        function: object = None

        def compute_statistic(self, z):
            return self.function(z)

    low = Reduce(function=lambda z: z[:, 0]).null_distribution(20)
    high = Reduce(function=lambda z: z[:, -1]).null_distribution(20)
    assert low.quantile(0.5) < 0 < high.quantile(0.5)


def test_threads_that_miss_together_simulate_once(counting):
    with ThreadPoolExecutor(4) as pool:
        nulls = list(pool.map(lambda _: counting().null_distribution(100), range(8)))
    assert all(null is nulls[0] for null in nulls)
    assert counting.rows_seen() == 9999


@pytest.mark.parametrize(
    "rescale",
    [lambda t, n: 3 + t / n**2, lambda t, n: n * t],
    ids=["shrinks like 1/n²", "drifts faster than it spreads"],
)
def test_sizes_off_the_grid_keep_their_level_whatever_the_scaling(rescale):
    class Rescaled(BaseNormalityTest):
        def compute_statistic(self, z):
            return rescale(np.abs(z).mean(axis=1), z.shape[1])

    assert_level(Rescaled(), 123, 10_000)


def test_simulate_uses_the_exact_size(counting):
    counting(calibration="simulate").null_distribution(123)
    assert {n for _, n in counting.batches} == {123}


@pytest.mark.parametrize("has_tqdm", [True, False])
def test_progress_shows_only_with_verbose(capsys, monkeypatch, has_tqdm):
    if not has_tqdm:
        monkeypatch.setitem(sys.modules, "tqdm", None)
    clear_cache()
    SteinTest(loc=0).fit(normal(99, 1))
    assert capsys.readouterr().err == ""
    SteinTest(loc=0, verbose=1).fit(normal(100, 1))
    progress = capsys.readouterr().err
    assert "Calibrating SteinTest, n=100" in progress
    assert "4/4" in progress
