"""Null distributions: tabulated, simulated or asymptotic."""

from sknormality._support.cache import clear_cache
from sknormality.calibration._distribution import NullDistribution
from sknormality.calibration._nulls.chi_square import WeightedChiSquare
from sknormality.calibration._nulls.limit import LimitNull
from sknormality.calibration._nulls.simulated import SimulatedNull

__all__ = [
    "LimitNull",
    "NullDistribution",
    "SimulatedNull",
    "WeightedChiSquare",
    "clear_cache",
]
