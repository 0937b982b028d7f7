"""The shipped nulls of multivariate tests; tools/multivariate_tables builds them.

`multivariate.json` has an entry for each table: its statistic's key and parts, its
range of rows and its normal scores. Its array in `multivariate.npz` has, for each
number of columns, Chebyshev series in the number of rows: one for the log of a width,
and then one for the quantile at each score, on the scale that the width sets.
"""

import json
import math
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from sknormality._support.typing import FloatArray
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._models.whitened import WhitenedNormals
from sknormality.calibration._nulls import multivariate_means as means
from sknormality.calibration._nulls.calibration import Calibration
from sknormality.calibration._nulls.scales import Centred, Evidence, Scale
from sknormality.calibration._nulls.tabulated import (
    Curve,
    TabulatedDistribution,
    TabulatedNull,
)
from sknormality.calibration._statistic import Statistic
from sknormality.calibration._storage.keys import describe, freeze

FOLDER = files(__package__)  # which may lie in a zip file
COLUMNS = range(2, 33)
#: The tables are checked this far, and no smaller p-value is vouched for.
SMALLEST_P = 1e-5

_CENTRES: dict[str, Callable[[int, int], float]] = {
    "skewness": means.skewness,
    "kurtosis": means.kurtosis,
    "bhep": means.bhep,
    "henze_zirkler": means.henze_zirkler,
    "mean_w": lambda n, d: 1.0,
    "frequencies": lambda n, d: 0.0,
}


def shipped_calibration(
    statistic: Statistic, model: NullModel, n: int
) -> Calibration[TabulatedNull] | None:
    """Return the tabulated calibration, or None if there is none for this shape."""
    if type(model) is not WhitenedNormals or model.mixing is not None:
        return None
    statistics = statistic, *statistic.parts
    entry, d = _by_key().get(describe(freeze(statistic.key))), model.d
    if entry is None or d not in COLUMNS or any(one.is_patched for one in statistics):
        return None
    first, last = rows_covered(entry["rows"], d)
    if not first <= n <= last:
        return None
    nulls = [
        TabulatedNull(_distribution(_index()[name], n, d), one.tail, SMALLEST_P)
        for name, one in zip([entry["name"], *entry["parts"]], statistics, strict=True)
    ]
    return Calibration(nulls[0], nulls[1:])


def fewest_rows(d: int) -> int:
    """Return the fewest rows that are tabulated for d columns.

    With fewer, the nulls crowd against their bounds and change too fast.
    """
    return math.ceil(1.5 * d) + 7


def rows_covered(rows: list[int], d: int) -> tuple[int, int]:
    """Return the first and last n of a table's range `rows`, for d columns."""
    return max(rows[0], fewest_rows(d)), rows[1]


def basis(rows: list[int], n: int, d: int, terms: int) -> FloatArray:
    """Return Chebyshev polynomials of ln ln (n - d), in which the nulls vary evenly."""
    at, low, high = (math.log(math.log(m - d)) for m in (n, *rows_covered(rows, d)))
    return np.cos(math.acos(2 * (at - low) / (high - low) - 1) * np.arange(terms))


def scale_of(name: str, n: int, d: int, width: float) -> Scale:
    """Return the transformation of the statistic on which a table is stored."""
    return Centred(_CENTRES[name](n, d), width) if name in _CENTRES else Evidence()


def _distribution(entry: dict[str, Any], n: int, d: int) -> TabulatedDistribution:
    """Evaluate a table's Chebyshev series at n rows and d columns."""
    series = _read(entry["name"])[d - COLUMNS.start]
    values = basis(entry["rows"], n, d, len(series)) @ series
    scale = scale_of(entry["name"], n, d, math.exp(values[0]))
    return TabulatedDistribution(scale, n, Curve(values[1:], np.array(entry["scores"])))


@cache
def _index() -> dict[str, Any]:
    entries = json.loads((FOLDER / "multivariate.json").read_bytes())
    return {entry["name"]: entry for entry in entries}


@cache
def _by_key() -> dict[str, Any]:
    return {entry["key"]: entry for entry in _index().values()}


@cache
def _read(name: str) -> FloatArray:
    with (FOLDER / "multivariate.npz").open("rb") as file, np.load(file) as arrays:
        return arrays[name]
