"""Flag and select features by their normality."""

from sknormality.feature_selection._picker import make_normality_selector
from sknormality.feature_selection._score import f_normality
from sknormality.feature_selection._selector import NormalitySelector

__all__ = ["NormalitySelector", "f_normality", "make_normality_selector"]
