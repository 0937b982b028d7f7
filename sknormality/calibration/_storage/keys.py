"""Cache keys, which hold everything that shapes a null and nothing else."""

import hashlib
import inspect
import pickle
from collections.abc import Hashable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import joblib

from sknormality._support.typing import FloatArray


def freeze(value: Any) -> Hashable:
    """Return a hashable stand-in that is equal for equal parameter values.

    Classes and functions stand for themselves, since two may share a name.
    """
    if value is None or isinstance(value, type) or type(value) in (bool, int, str):
        return value
    if isinstance(value, list | tuple):
        return tuple(map(freeze, value))
    if inspect.isroutine(value):
        return value
    if isinstance(value, str):
        return str(value)
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return int(float(value)) if float(value).is_integer() else float(value)
    if isinstance(value, Mapping):
        return tuple((str(key), freeze(value[key])) for key in sorted(value, key=str))
    with suppress(pickle.PicklingError, AttributeError, TypeError):
        return freeze(type(value)), joblib.hash(value)
    return object()  # its state cannot be read, so it matches nothing


def digest(key: Hashable, probe: FloatArray) -> str:
    """Return a name for `key` that is the same in every process.

    A class is known here by name alone, so `probe`, the statistic on some fixed
    samples, tells apart namesakes and edited code. It is rounded, so that the last
    bits, which vary between machines, rarely matter.
    """
    text = describe(key) + ",".join(f"{value:.5e}" for value in probe.ravel())
    return hashlib.sha256(text.encode()).hexdigest()[:40]


def describe(key: Any) -> str:
    """Return a frozen key as text."""
    if isinstance(key, tuple):
        return f"({','.join(map(describe, key))})"
    if isinstance(key, type) or inspect.isroutine(key):
        module = str(getattr(key, "__module__", ""))
        # The library's private modules may move without orphaning users' caches.
        module = "sknormality" if module.startswith("sknormality.") else module
        return f"{module}.{key.__qualname__}"
    return repr(key)
