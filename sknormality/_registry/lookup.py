"""Tests by name: the built-in ones, and those that other packages register."""

import difflib
import warnings
from importlib.metadata import entry_points
from typing import Any

from sklearn.base import clone

from sknormality._base.parameters import own_parameters
from sknormality._base.test import BaseNormalityTest
from sknormality._registry.catalogue import BUILT_IN_TESTS
from sknormality.exceptions import PluginWarning

ENTRY_POINT_GROUP = "sknormality.tests"


def _load_plugins(only: str | None = None) -> dict[str, type[BaseNormalityTest]]:
    plugins: dict[str, type[BaseNormalityTest]] = {}
    for entry in entry_points(group=ENTRY_POINT_GROUP):
        if only not in (None, entry.name):
            continue
        try:
            if entry.name in BUILT_IN_TESTS or entry.name in plugins:
                raise ValueError("another test has that name")
            cls = entry.load()
            if not (isinstance(cls, type) and issubclass(cls, BaseNormalityTest)):
                raise TypeError("it is not a subclass of BaseNormalityTest")
        except Exception as error:  # a plugin's import can fail in any way
            warnings.warn(
                f"The plugin test {entry.name!r} ({entry.value}) was skipped: "
                f"{type(error).__name__}: {error}. Mend or uninstall its package.",
                PluginWarning,
                stacklevel=3,
            )
        else:
            plugins[entry.name] = cls
    return plugins


def available_tests() -> list[str]:
    """List the names that `get_test` knows, plugins included.

    Returns
    -------
    list of str
        In alphabetical order.

    Examples
    --------
    >>> from sknormality import available_tests
    >>> "zero_bias" in available_tests()
    True
    """
    return sorted(BUILT_IN_TESTS | _load_plugins())


def get_test(name: str, **params: Any) -> BaseNormalityTest:
    """Build a test from its name.

    Parameters
    ----------
    name : str
        One of `available_tests`.
    **params
        The test's parameters.

    Returns
    -------
    BaseNormalityTest
        An unfitted test.

    Examples
    --------
    >>> from sknormality import get_test
    >>> get_test("zero_bias", a=0.25)
    ZeroBiasTest(a=0.25)
    """
    if not isinstance(name, str):
        raise ValueError(f"name must be a string such as 'zero_bias'; got {name!r}.")
    cls = BUILT_IN_TESTS.get(name) or _load_plugins(only=name).get(name)
    if cls is None:
        names = sorted(BUILT_IN_TESTS)
        close = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(
            f"There is no test named {name!r}.{hint} available_tests() lists the "
            f"names; the built-in ones are {', '.join(names)}."
        )
    return cls().set_params(**params)


def as_test(test: Any, parameter: str = "test") -> BaseNormalityTest:
    """Return a new, unfitted test from a name or an instance."""
    if isinstance(test, str):
        return get_test(test)
    if isinstance(test, BaseNormalityTest):
        return clone(test)
    raise ValueError(
        f"{parameter} must be a name from available_tests() or a test instance such "
        f"as ZeroBiasTest(); got {test!r}."
    )


def label_test(test: BaseNormalityTest) -> str:
    """Return a test's name, with those of its own parameters that are not default."""
    cls = type(test)
    names = {built_in: name for name, built_in in BUILT_IN_TESTS.items()}
    changed = ", ".join(
        f"{key}={value!r}"
        for key, value in own_parameters(test).items()
        if repr(value) != repr(getattr(cls, key, None))
    )
    return names.get(cls, cls.__name__) + (changed and f"({changed})")


def distinct(labels: list[str]) -> list[str]:
    """Number the labels that repeat an earlier one."""
    return [
        f"{label} #{repeats + 1}" if (repeats := labels[:i].count(label)) else label
        for i, label in enumerate(labels)
    ]
