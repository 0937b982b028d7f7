"""A whole test as a value, which is all that screening needs of an estimator."""

from dataclasses import dataclass

from sknormality.calibration._calibration import Calibration
from sknormality.calibration._engine import calibrate
from sknormality.calibration._models import NullModel
from sknormality.calibration._null import NullDistribution
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import Statistic


@dataclass(frozen=True)
class Procedure:
    """What to compute, what to compare it with, and how. Workers get a copy."""

    statistic: Statistic
    model: NullModel
    settings: Settings
    ties: str = "keep"
    diagnoses: bool = False
    #: If not, the shapes of columns that look normal are left until one is flagged.
    diagnoses_all: bool = False

    def calibrate(self, n: int) -> Calibration[NullDistribution]:
        return calibrate(self.statistic, self.model, n, self.settings)
