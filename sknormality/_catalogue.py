"""The names of the built-in tests."""

from sknormality._base import BaseNormalityTest
from sknormality.characterization._bernstein import BernsteinTest
from sknormality.characterization._order_statistic import OrderStatisticTest
from sknormality.characterization._record_value import RecordValueTest
from sknormality.characterization._self_similarity import SelfSimilarityTest
from sknormality.characterization._stein import SteinTest
from sknormality.characterization._zero_bias import ZeroBiasTest
from sknormality.classical._correlation import ShapiroWilkTest

BUILT_IN_TESTS: dict[str, type[BaseNormalityTest]] = {
    "stein": SteinTest,
    "zero_bias": ZeroBiasTest,
    "order_statistic": OrderStatisticTest,
    "record_value": RecordValueTest,
    "self_similarity": SelfSimilarityTest,
    "bernstein": BernsteinTest,
    "shapiro_wilk": ShapiroWilkTest,
}
