"""Null distributions: simulated, cached, interpolated across sizes, or in the limit."""

from sknormality._cache import clear_cache
from sknormality.calibration._chi_square import WeightedChiSquare
from sknormality.calibration._null import LimitNull, NullDistribution, SimulatedNull

__all__ = [
    "LimitNull",
    "NullDistribution",
    "SimulatedNull",
    "WeightedChiSquare",
    "clear_cache",
]
