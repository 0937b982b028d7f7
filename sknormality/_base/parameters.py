"""The parameters that all tests share: their checks, and what they ask for."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVar

from sklearn.base import BaseEstimator

from sknormality._screening.rows import DEPENDENCES
from sknormality._support.random import resolve_seed
from sknormality._support.validation import (
    check_integer,
    check_n_jobs,
    check_option,
    check_probability,
    check_verbose,
)
from sknormality.calibration._disk import cache_folder
from sknormality.calibration._settings import Settings
from sknormality.calibration._simulation import MAX_RESAMPLES

T = TypeVar("T")

COMMON_PARAMETERS = (
    "alpha",
    "n_resamples",
    "calibration",
    "ties",
    "dependence",
    "random_state",
    "n_jobs",
    "memory",
    "verbose",
)
_NOT_FOR_DEPENDENT_ROWS = {
    "limit": "the limit laws are those of independent rows",
    "deep": "each column's null is estimated, too roughly to give its far tail",
}


def checked_settings(test: Any, seed: int | None = None) -> Settings:
    """Check the common parameters. `seed` stands in for a `random_state` of None."""
    check_probability("alpha", test.alpha)
    n_resamples = test.n_resamples
    if not (isinstance(n_resamples, str) and n_resamples == "auto"):
        check_integer("n_resamples", n_resamples, 19, MAX_RESAMPLES, also="'auto'")
        n_resamples = int(n_resamples)
    check_option("calibration", test.calibration, ("auto", "simulate", "limit", "deep"))
    check_option("ties", test.ties, ("keep", "jitter"))
    check_n_jobs(test.n_jobs)
    check_verbose(test.verbose)
    return Settings(
        method=test.calibration,
        n_resamples=n_resamples,
        seed=resolve_seed(seed if test.random_state is None else test.random_state),
        n_jobs=test.n_jobs,
        folder=cache_folder(test.memory),
        verbose=bool(test.verbose),
    )


def check_dependence(dependence: Any, calibration: str) -> None:
    check_option("dependence", dependence, DEPENDENCES)
    if dependence is not None and calibration in _NOT_FOR_DEPENDENT_ROWS:
        raise ValueError(
            f"calibration={calibration!r} cannot be used with dependence="
            f"{dependence!r}: {_NOT_FOR_DEPENDENT_ROWS[calibration]}. Use 'auto' or "
            "'simulate'."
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
