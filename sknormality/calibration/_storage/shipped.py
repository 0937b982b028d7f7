"""The null tables that come with the package; tools/null_tables builds them.

`index.json` has an entry for each table: the statistic's keys, its values on fixed
samples, its scale and its sample sizes. Its array in `tables.npz` has the normal scores
in its first row, and then the quantiles at each size, with NaN where not known.
"""

import bisect
import json
import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy.special import ndtri

from sknormality._numerics.normal import blom_scores, ranks
from sknormality._numerics.standardize import standardize
from sknormality._support.cache import cached_property
from sknormality._support.typing import FloatArray, FloatOrArray
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._models.independent import IndependentNormals
from sknormality.calibration._nulls.calibration import Calibration, Moments
from sknormality.calibration._nulls.scales import SCALES, Size
from sknormality.calibration._nulls.tabulated import (
    SMALLEST_P,
    Curve,
    TabulatedDistribution,
    TabulatedNull,
)
from sknormality.calibration._statistic import ComponentNull, Statistic
from sknormality.calibration._storage.keys import describe, freeze

FOLDER = files(__package__)  # which may lie in a zip file
PROBE_SIZE = 40

# The rows at or above and below a size, and how far it lies towards the lower one.
_Bracket = tuple[int, int, FloatOrArray]


class ShippedTable:
    """One statistic's quantiles, at any sample size."""

    def __init__(self, name: str, entry: dict[str, Any]) -> None:
        self.name, self.entry, self.sizes = name, entry, entry["sizes"]
        self._scale: Any = SCALES[entry["scale"][0]](*entry["scale"][1:])
        self._curves: dict[int, Curve] = {}
        self._served: list[Any] = []

    def serves(self, statistic: Statistic) -> bool:
        """Tell whether a statistic is the very one that the table was built for."""
        if any(one.is_patched for one in (statistic, *statistic.parts)):
            return False
        if statistic.key in self._served:
            return True
        is_same = table_key(statistic) in self.entry["keys"] and np.allclose(
            fingerprint(statistic), self.entry["probe"], 1e-7, 1e-12
        )
        self._served += [statistic.key] * is_same
        return is_same

    def covers(self, n: int) -> bool:
        """Tell whether the table holds at size n.

        A null that keeps drifting with n is not known beyond the last size.
        """
        return self.sizes[0] <= n and (
            n <= self.sizes[-1] or "drifts" not in self.entry
        )

    def group(self, n: int) -> Hashable:
        """Return a label that is equal for sizes that can be read in one call."""
        can_share = "moments" not in self.entry and "centred_on_ideal" not in self.entry
        return bisect.bisect_left(self.sizes, n) if can_share else n

    def calibration(self, statistic: Statistic, n: Size) -> Calibration[TabulatedNull]:
        """Return the calibration at one size, or at each value's size in one group."""
        bracket = self._bracket(n)
        components: list[ComponentNull] = [
            _tables()[name].null(part, n, bracket)  # all have the same sizes
            for name, part in zip(
                self.entry.get("parts", ()), statistic.parts, strict=True
            )
        ]
        if "moments" in self.entry:
            upper, lower, share = bracket
            moments = self._moments[upper]
            moments = moments + share * (self._moments[lower] - moments)
            components = list(map(Moments, *moments.tolist()))
        return Calibration(self.null(statistic, n, bracket), components)

    def null(
        self, statistic: Statistic, n: Size, bracket: _Bracket | None = None
    ) -> TabulatedNull:
        """Return the null at size n, interpolated between two rows of the table."""
        upper, lower, share = bracket or self._bracket(n)
        scale = self._scale
        if "centred_on_ideal" in self.entry:
            scale = replace(scale, centre=ideal_value(statistic, n))
        other = None if lower == upper else self._curve(lower)
        distribution = TabulatedDistribution(scale, n, self._curve(upper), other, share)
        floors = self.entry.get("smallest_p", ())
        smallest = floors[upper] if upper < len(floors) else SMALLEST_P
        return TabulatedNull(distribution, statistic.tail, smallest)

    def _bracket(self, n: Size) -> _Bracket:
        """Return the two rows around n, and the lower one's weight, linear in 1/√n.

        The last row holds for all larger sizes.
        """
        first = n if isinstance(n, int) else int(n[0])
        i = min(bisect.bisect_left(self.sizes, first), len(self.sizes) - 1)
        if i == 0 or self.sizes[i] - self.sizes[i - 1] == 1 or first > self.sizes[i]:
            return i, i, 0.0
        lower, upper = (1 / math.sqrt(size) for size in self.sizes[i - 1 : i + 1])
        return i, i - 1, (1 / np.sqrt(n) - upper) / (lower - upper)

    def _curve(self, i: int) -> Curve:
        if i not in self._curves:
            scores, knots = self._array[0], self._array[1 + i]
            known = ~np.isnan(knots)
            self._curves[i] = Curve(knots[known], scores[known])
        return self._curves[i]

    @cached_property
    def _array(self) -> FloatArray:
        return _read(self.entry.get("array", self.name))

    @cached_property
    def _moments(self) -> FloatArray:
        return _read(self.entry["moments"])


def _read(name: str) -> FloatArray:
    with (FOLDER / "tables.npz").open("rb") as file, np.load(file) as arrays:
        return arrays[name]


@cache
def _tables() -> dict[str, ShippedTable]:
    index = json.loads((FOLDER / "index.json").read_bytes())
    return {name: ShippedTable(name, entry) for name, entry in index.items()}


@cache
def _tables_by_class() -> dict[str, ShippedTable]:
    return {table.entry["class"]: table for table in _tables().values()}


def find_table(
    statistic: Statistic, model: NullModel, seed: int
) -> ShippedTable | None:
    """Return the shipped table of a statistic, or None if it has none."""
    table = _tables_by_class().get(statistic.name)
    if table is None or type(model) is not IndependentNormals:
        return None
    # A statistic that draws numbers of its own is another one under another seed.
    has_seed = table.entry.get("seed", seed) == seed
    return table if has_seed and table.serves(statistic) else None


def table_key(statistic: Statistic) -> str:
    """Return the text that identifies a statistic in `index.json`."""
    return describe(freeze(statistic.key))


def fingerprint(statistic: Statistic, n: int = PROBE_SIZE) -> FloatArray:
    """Return the statistic's components on a normal and a lognormal sample."""
    row = np.sort(ndtri(ranks(n) * math.sqrt(2) % 1))
    return statistic.components(standardize(np.array([row, np.exp(row)]))).ravel()


def ideal_value(statistic: Statistic, n: int) -> float:
    """Return the statistic on a sample that lies exactly on its Q-Q line."""
    return statistic.components(standardize(blom_scores(n)[None])).item()
