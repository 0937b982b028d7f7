"""The column-wise tests, by name."""

from typing import Any

from sknormality._base.parameters import own_parameters
from sknormality._base.registry import Registry
from sknormality._base.test import BaseNormalityTest
from sknormality._registry.catalogue import BUILT_IN_TESTS, HINTS

_TESTS = Registry(
    BaseNormalityTest, BUILT_IN_TESTS, "sknormality.tests", "zero_bias", HINTS
)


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
    return _TESTS.names()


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
    return _TESTS.build(name, params)


def as_test(test: Any, parameter: str = "test") -> BaseNormalityTest:
    """Return a new, unfitted test from a name or an instance."""
    return _TESTS.resolve(test, parameter)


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
