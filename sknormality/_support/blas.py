"""Hold BLAS to one thread, so that workers do not oversubscribe the cores."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
#: The limits in force, each with the thread that set it.
_limits: dict[Any, int] = {}


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Set the limit, unless it is in place: that would be "restored" for good.

    It is process-wide with some libraries, and there may be several. So no thread may
    look while another is half-way through setting or restoring them.
    """
    limit = None
    try:
        with _lock:
            if any((found["num_threads"] or 1) > 1 for found in _libraries().info()):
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
