"""The names of the built-in tests."""

from sknormality._base import BaseNormalityTest
from sknormality.characterization._stein import SteinTest
from sknormality.characterization._zero_bias import ZeroBiasTest
from sknormality.classical._correlation import ShapiroWilkTest

BUILT_IN_TESTS: dict[str, type[BaseNormalityTest]] = {
    "stein": SteinTest,
    "zero_bias": ZeroBiasTest,
    "shapiro_wilk": ShapiroWilkTest,
}
