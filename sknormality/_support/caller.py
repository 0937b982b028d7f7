"""Point warnings at the user's code, and ignore the user's NumPy error settings."""

import functools
import inspect
import warnings
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

_LIBRARIES = ("sknormality.", "sklearn.", "joblib.")


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, however deep in a pipeline this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(_LIBRARIES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def own_errstate(function: Callable[P, T]) -> Callable[P, T]:
    """Run under NumPy's default error handling, since tails are meant to underflow."""

    @functools.wraps(function)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="warn", under="ignore"):
            return function(*args, **kwargs)

    return guarded
