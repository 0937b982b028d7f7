"""How often tests detect an alternative, by simulation or by theory."""

from sknormality.power._alternatives import available_alternatives, get_alternative
from sknormality.power._study import power_study, required_sample_size
from sknormality.power._zero_bias import zero_bias_local_power, zero_bias_power

__all__ = [
    "available_alternatives",
    "get_alternative",
    "power_study",
    "required_sample_size",
    "zero_bias_local_power",
    "zero_bias_power",
]
