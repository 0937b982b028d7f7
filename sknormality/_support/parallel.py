"""Run tasks through joblib, with one BLAS thread each and a progress bar."""

import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

# Threads queue for the GIL between NumPy calls, and processes take a second or two
# to start. This much work, a second's worth or more, repays them.
_WORK_FOR_PROCESSES = 5 * 10**7


@cache
def _keep_temporaries_in_the_heap() -> None:
    """Free one large, untouched block, once in each process.

    glibc then stops handing freed arrays up to that size back to the system, which
    would cost a page fault for every 4 kB of every temporary.
    """
    np.empty(2**24, dtype=np.uint8)


def count_workers(n_jobs: int | None) -> int:
    """Resolve `n_jobs`. One means this thread, which Dask's backend would overrule."""
    return 1 if n_jobs == 1 else int(effective_n_jobs(n_jobs))


def run_tasks(
    function: Callable[..., T],
    tasks: Iterable[tuple[Any, ...]],
    *,
    n_tasks: int,
    n_jobs: int | None,
    progress: str | None = None,
    work: float = 0,
) -> list[T]:
    """Return ``function(*task)`` for each task, in order. Tasks are drawn lazily.

    `work` is the number of values times the statistic's relative cost. Tasks that
    carry data leave it out, and so stay in threads unless a backend is configured.
    """
    # Resolved first: with prefer="threads", joblib ignores parallel_config's n_jobs.
    n_workers = count_workers(n_jobs)
    # Sealed in a partial, since Dask would scatter a bare array to one worker, and
    # lose it for good if that worker died.
    calls = (partial(function, *task) for task in tasks)
    with single_blas_thread():
        results: Iterable[T] = (
            map(_run_task, calls)
            if n_workers == 1
            else _pool(n_workers, work)(delayed(_run_task)(call) for call in calls)
        )
        if progress is not None:
            results = with_progress(results, n_tasks, progress)
        return list(results)


def _pool(n_workers: int, work: float) -> Parallel:
    """Return a joblib pool: of processes for much work, and else of threads."""
    with parallel_config() as config:  # which an argument would override
        prefer = config["prefer"]
    if not isinstance(prefer, str):
        prefer = "processes" if work >= _WORK_FOR_PROCESSES else "threads"
    try:
        return Parallel(n_workers, prefer=prefer, return_as="generator")
    except ValueError:  # the multiprocessing backend cannot stream its results
        return Parallel(n_workers)


def _run_task(call: Callable[[], T]) -> T:
    _keep_temporaries_in_the_heap()
    with single_blas_thread():
        return call()


def with_progress(
    results: Iterable[T], total: int, label: str, unit: str = "chunk"
) -> Iterator[T]:
    """Pass results on, and count them on stderr."""
    try:
        from tqdm import tqdm
    except ImportError:
        for done, result in enumerate(results, start=1):
            end = "\n" if done == total else ""
            print(f"\r{label}: {done}/{total}", end=end, file=sys.stderr, flush=True)
            yield result
    else:
        yield from tqdm(results, total=total, desc=label, unit=unit)


_lock = threading.Lock()
#: The limits in force, each with the thread that set it.
_limits: dict[Any, int] = {}


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, unless it is already limited.

    A second limit would take the first for the original, and restore it for good. The
    limit is process-wide with some libraries, and there may be several. So no thread
    may look while another is half-way through setting or restoring them.
    """
    limit = None
    try:
        with _lock:
            if any((one.num_threads or 1) > 1 for one in _libraries().lib_controllers):
                _limits[limit := _libraries().limit(limits=1)] = threading.get_ident()
        yield
    finally:
        if limit is not None:
            with _lock:
                _restore(limit)


def _restore(limit: Any) -> None:
    del _limits[limit]
    limit.restore_original_limits()


def _after_fork() -> None:
    """Lift the limits of the threads that the child does not have."""
    for limit, thread in list(_limits.items()):
        if thread != threading.get_ident():
            _restore(limit)
    _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_after_fork
    )
