"""The library leaves the process as it found it, and works in any state of it."""

import decimal
import multiprocessing
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info, threadpool_limits

import sknormality
from sknormality import (
    BaseNormalityTest,
    Gaussianizer,
    NormalitySelector,
    UntestableColumnWarning,
    multivariate,
    plot,
    power,
)
from sknormality._support import parallel
from tests.helpers import NAMES, normal, quick

WILD = np.c_[
    normal(2100),
    np.exp(8 * normal(2100)),
    np.r_[normal(2099), 1e12],
    1e-300 * normal(2100, seed=1),
]


def blas_threads():
    return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}


def test_fits_in_threads_restore_blas_and_the_warning_filters():
    X, filters = np.exp(normal(50, 2)), list(warnings.filters)
    with threadpool_limits(2, "blas"), ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: Gaussianizer().fit(X), range(100)))
        assert blas_threads() == {2}
    assert warnings.filters == filters


def test_no_thread_looks_while_limits_are_half_restored(monkeypatch):
    class Slow:
        """Two libraries, with a pause between setting one and the other."""

        threads = (4, 4)

        @property
        def lib_controllers(self):
            return [SimpleNamespace(num_threads=count) for count in self.threads]

        def limit(self, limits):
            return Limit(self)

    class Limit:
        def __init__(self, libraries):
            self.original, libraries.threads = libraries.threads, (1, 1)

        def restore_original_limits(self):
            libraries.threads = self.original[0], 1
            time.sleep(0.002)
            libraries.threads = self.original

    def work(_):
        with parallel.single_blas_thread():
            time.sleep(0.001)

    libraries = Slow()
    monkeypatch.setattr(parallel, "_libraries", lambda: libraries)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(100)))
    assert libraries.threads == (4, 4)


class Waiting(BaseNormalityTest):
    """Stays in its simulation, with the locks held, until it is let go."""

    has_started, may_go = threading.Event(), threading.Event()

    def compute_statistic(self, z):
        if threading.current_thread().name == "fitter":
            self.has_started.set()
            self.may_go.wait(60)
        return z[:, -1]


def calibrate_in_the_child():
    Waiting(n_resamples=19).null_distribution(20)
    assert blas_threads() == {2}


@pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="needs fork"
)
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_child_forked_during_a_fit_does_not_hang():
    fitter = threading.Thread(
        target=Waiting(n_resamples=19).null_distribution, args=[20], name="fitter"
    )
    child = multiprocessing.get_context("fork").Process(target=calibrate_in_the_child)
    with threadpool_limits(2, "blas"):
        fitter.start()
        try:
            assert Waiting.has_started.wait(60)
            child.start()
            child.join(60)
            assert child.exitcode == 0
        finally:
            Waiting.may_go.set()
            fitter.join()
            child.kill()


def test_columns_can_go_to_processes():
    X = np.exp(normal(150_000, 3) / 2)
    expected = Gaussianizer().fit(X).results_
    with parallel_config(prefer="processes"):
        np.testing.assert_equal(Gaussianizer(n_jobs=2).fit(X).results_, expected)


@pytest.mark.parametrize("name", NAMES)
def test_tests_work_where_numpy_raises(name):
    with np.errstate(all="raise"):
        test = quick(name, n_resamples=19).fit(WILD[-60:])
        assert np.isfinite(test.score(WILD[-60:]))
        test.summary()
        assert test.null_distribution(60).pvalue([-1e300, 1e300]).min() >= 0
        assert np.geterr()["under"] == "raise"


@pytest.mark.parametrize(
    "work",
    [
        lambda X: NormalitySelector(by_class=True).fit(X, X[:, 0] > 0).summary(),
        lambda X: NormalitySelector(dependence="serial").fit(X[-80:]).summary(),
        lambda X: (g := Gaussianizer(scale="all")).inverse_transform(
            g.fit_transform(X)
        ),
        lambda X: sknormality.normality_test(X[:, 2]),
        lambda X: sknormality.f_normality(X),
        lambda X: sknormality.zero_bias_distance(X[:, 2]),
        lambda X: sknormality.report(X[:, 2:]),
        lambda X: multivariate.normality_test(X[-90:], n_resamples=19),
        lambda X: plot.QQDisplay.from_sample(X[-50:, 2]),
        lambda X: plot.ZeroBiasDisplay.from_sample(X[:, 2]),
        lambda X: plot.MahalanobisDisplay.from_sample(X[-20:]),
        lambda X: plot.ScreeningDisplay.from_estimator(NormalitySelector().fit(X)),
        lambda X: power.power_study(["omnibus"], ["t(5)"], [500], n_trials=50),
    ],
)
def test_the_rest_works_where_numpy_raises(work):
    sknormality.clear_cache()
    with np.errstate(all="raise"):
        assert work(WILD) is not None


def test_decimals_are_read_whatever_the_context():
    X = [
        [
            decimal.Decimal(10**15) + decimal.Decimal(f"{x:.6f}"),
            2**70 + i**2,
            x if i else 1,
        ]
        for i, x in enumerate(normal(40))
    ]
    expected = NormalitySelector().fit(X).pvalues_
    traps = [decimal.FloatOperation, decimal.Inexact, decimal.Rounded]
    with decimal.localcontext(decimal.Context(prec=2, traps=traps)):
        np.testing.assert_array_equal(NormalitySelector().fit(X).pvalues_, expected)


def test_warnings_point_at_the_users_line_through_a_pipeline():
    model = make_pipeline(Gaussianizer(), LinearRegression())
    with pytest.warns(UntestableColumnWarning) as caught:
        model.fit(np.ones((9, 1)), normal(9))
    assert caught[0].filename == __file__
