"""The base of tests that can take the mean and standard deviation as known."""

from dataclasses import dataclass
from typing import Any

from sknormality._base import BaseNormalityTest
from sknormality._standardize import to_unbiased_scale
from sknormality._typing import FloatArray
from sknormality._validation import check_real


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

    def _known_parameters(self) -> tuple[float | None, float | None]:
        return self.loc, self.scale

    def _null_key(self) -> tuple[type, dict[str, Any]]:
        # The null depends on which parameters are known, but not on their values.
        cls, parameters = super()._null_key()
        loc, scale = self._null_parameters()
        return cls, parameters | {"loc": loc, "scale": scale}

    def _in_unbiased_units(self, z: FloatArray) -> FloatArray:
        """Return z in units of the known scale, or else of the ddof-1 estimate."""
        return to_unbiased_scale(z) if self.scale is None else z
