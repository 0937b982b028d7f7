"""One calibration that is asked for."""

from typing import NamedTuple

from sknormality.calibration._models.base import NullModel
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import Statistic


class Job(NamedTuple):
    """A statistic on samples of size `n` from a model, and how to calibrate it."""

    statistic: Statistic
    model: NullModel
    n: int
    settings: Settings

    @property
    def work(self) -> float:
        """The time that one sample takes, in values of a typical statistic."""
        return self.n * self.model.width * self.statistic.cost
