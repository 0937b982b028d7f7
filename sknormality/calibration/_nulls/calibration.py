"""A statistic's calibration at one size."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from sknormality.calibration._distribution import NullDistribution
from sknormality.calibration._nulls.simulated import SimulatedNull
from sknormality.calibration._statistic import ComponentNull

Null = TypeVar("Null", bound=NullDistribution, covariant=True)


class Moments(NamedTuple):
    """The mean and standard deviation of a component's null.

    Some statistics need no more of it than that.
    """

    mean: float
    std: float

    @classmethod
    def of(cls, null: "SimulatedNull | Moments") -> "Moments":
        if isinstance(null, Moments):
            return null
        return cls(null.statistics.mean(), null.statistics.std(ddof=1))


@dataclass(frozen=True)
class Calibration(Generic[Null]):
    """The null of a statistic and, if it combines components, the null of each."""

    null: Null
    components: Sequence[ComponentNull] = ()

    @property
    def nbytes(self) -> int:
        nulls = (self.null, *self.components)
        return sum(x.statistics.nbytes for x in nulls if isinstance(x, SimulatedNull))


Simulated = Calibration[SimulatedNull]
