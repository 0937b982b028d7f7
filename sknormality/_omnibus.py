"""The default test."""

from typing import Any

from sknormality._base import BaseNormalityTest
from sknormality._registry import as_test
from sknormality.characterization._zero_bias import ZeroBiasTest


def resolve_test(test: Any) -> BaseNormalityTest:
    """Return a new test from a name, an instance or None, the default for tables."""
    return ZeroBiasTest(ties="jitter") if test is None else as_test(test)
