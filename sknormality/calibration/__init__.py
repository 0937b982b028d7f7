"""Null distributions: from tables, by simulation and splitting, or in the limit."""

from sknormality._support.cache import clear_cache
from sknormality.calibration._chi_square import WeightedChiSquare
from sknormality.calibration._limit_null import LimitNull
from sknormality.calibration._null import NullDistribution
from sknormality.calibration._simulated_null import SimulatedNull

__all__ = [
    "LimitNull",
    "NullDistribution",
    "SimulatedNull",
    "WeightedChiSquare",
    "clear_cache",
]
