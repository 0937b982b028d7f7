"""Parameter checks whose messages name the parameter and what it accepts."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np


def check_real(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> None:
    """Require a finite number within the given bounds."""
    if (
        isinstance(value, float | Real)  # the abstract check is slow
        and not isinstance(value, bool)
        and math.isfinite(number := float(value))
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (below is None or number < below)
        and (at_most is None or number <= at_most)
    ):
        return
    bounds = {"above": above, "at least": at_least, "below": below, "at most": at_most}
    wanted = " and ".join(f"{k} {v:g}" for k, v in bounds.items() if v is not None)
    raise ValueError(
        f"{name} must be a finite number{wanted and ' '}{wanted}; got {value!r}."
    )


def check_probability(name: str, value: Any) -> None:
    """Require a number strictly between 0 and 1."""
    check_real(name, value, above=0, below=1)


def is_integer(value: Any) -> bool:
    return isinstance(value, int | Integral) and not isinstance(value, bool)


def check_integer(
    name: str, value: Any, low: int, high: int | None = None, *, also: str = ""
) -> None:
    """Require an integer from `low` to `high`; `also` words other accepted values."""
    if is_integer(value) and low <= value and (high is None or value <= high):
        return
    wanted = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    also = also and f"{also} or "
    raise ValueError(f"{name} must be {also}an integer {wanted}; got {value!r}.")


def check_option(name: str, value: Any, options: Collection[Any]) -> None:
    """Require one of a few values."""
    builtin = value.item() if isinstance(value, np.generic) else value
    if type(builtin) is str and builtin in options:
        return
    if not any(isinstance(builtin, type(one)) and builtin == one for one in options):
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_n_jobs(n_jobs: Any) -> None:
    if n_jobs is not None and (not is_integer(n_jobs) or n_jobs == 0):
        raise ValueError(
            "n_jobs must be None or a non-zero integer (-1: all cores); "
            f"got {n_jobs!r}."
        )


def check_verbose(verbose: Any) -> None:
    if not isinstance(verbose, bool):
        check_integer("verbose", verbose, 0)
