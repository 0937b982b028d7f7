"""Tell a test's own parameters from the common ones, and copy it with others."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from sklearn.base import BaseEstimator

T = TypeVar("T")

COMMON_PARAMETERS = (
    "alpha",
    "n_resamples",
    "calibration",
    "ties",
    "dependence",
    "censoring",
    "random_state",
    "n_jobs",
    "memory",
    "verbose",
)


def common_parameters(test: Any) -> dict[str, Any]:
    return {name: getattr(test, name) for name in COMMON_PARAMETERS}


def own_parameters(test: Any) -> dict[str, Any]:
    cls = type(test)
    if cls.get_params is BaseEstimator.get_params:
        return {name: getattr(test, name) for name in _own_names(cls.__init__)}
    parameters = test.get_params(deep=False)
    return {k: v for k, v in parameters.items() if k not in COMMON_PARAMETERS}


@lru_cache(maxsize=256)
def _own_names(init: Callable[..., None]) -> list[str]:
    """`get_params` reads the signature each time, which outlasts a whole test."""
    _, *parameters = inspect.signature(init).parameters.values()
    names = {p.name for p in parameters if p.kind != p.VAR_KEYWORD}
    return sorted(names - set(COMMON_PARAMETERS))


def copy_with(test: T, **parameters: Any) -> T:
    """Return a shallow copy with parameters set, even those that __init__ omits."""
    changed = object.__new__(type(test))
    vars(changed).update(vars(test), **parameters)
    return changed
