"""The base of tests that can take the mean and standard deviation as known."""

from dataclasses import dataclass, replace

from sknormality._base.test import BaseNormalityTest
from sknormality._numerics.standardize import to_unbiased_scale
from sknormality._support.typing import FloatArray
from sknormality._support.validation import check_real
from sknormality.calibration._statistic import Statistic, under_the_null


@dataclass(kw_only=True, eq=False, repr=False)
class LocScaleTest(BaseNormalityTest):
    """A test of normality with mean `loc` and standard deviation `scale`, if given."""

    loc: float | None = None
    scale: float | None = None

    def check_parameters(self) -> None:
        if self.loc is not None:
            check_real("loc", self.loc)
        if self.scale is not None:
            check_real("scale", self.scale, above=0)

    def _statistic(self) -> Statistic:
        # The null depends on which parameters are known, but not on their values.
        statistic, known = super()._statistic(), (self.loc, self.scale)
        (cls, parameters), (loc, scale) = statistic.key, under_the_null(known)
        key = cls, parameters | {"loc": loc, "scale": scale}
        return replace(statistic, key=key, known=known)

    def _in_unbiased_units(self, z: FloatArray) -> FloatArray:
        """Return z in units of the known scale, or else of the ddof-1 estimate."""
        return to_unbiased_scale(z) if self.scale is None else z
