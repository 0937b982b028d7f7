"""A statistic's calibration at one size."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from sknormality.calibration._null import NullDistribution
from sknormality.calibration._simulated_null import SimulatedNull

Null = TypeVar("Null", bound=NullDistribution, covariant=True)


@dataclass(frozen=True)
class Calibration(Generic[Null]):
    """The null of a statistic and, if it combines components, the null of each."""

    null: Null
    components: Sequence[Null] = ()

    @property
    def nbytes(self) -> int:
        nulls = (self.null, *self.components)
        return sum(x.statistics.nbytes for x in nulls if isinstance(x, SimulatedNull))


Simulated = Calibration[SimulatedNull]
