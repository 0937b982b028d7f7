"""Read one column of any NumPy dtype as float64, or say why it holds no numbers."""

import re
from collections.abc import Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from narwhals.dependencies import get_pandas
from numpy.typing import NDArray

from sknormality._support.typing import BoolArray, FloatArray

NOT_NUMBERS = "not numeric"
NUMBERS_AS_TEXT = "numbers as text: convert them first, as with pandas.to_numeric"
MIXED_OBJECTS = "numbers among text or other objects: convert the column to numbers"
COMPLEX_NUMBERS = "complex: test the real and imaginary parts as two columns"

FLOAT64_EPSILON = float(np.finfo(np.float64).eps)
TEXT_SAMPLE = 200  # values looked at to tell plain text from numbers as text

_LOOKS_NUMERIC = re.compile(r"\s*[-+−$€£]?\s*[.,]?\d[\d.,' ]*([eE][-+]?\d+)?\s*%?\s*")
# Beyond this, integers are read relative to an offset so that no digit is lost.
_LARGE = 2**40


class Column(NamedTuple):
    """A column as ``offset + values``, with NaN for missing entries.

    `epsilon` is the precision of the source type. `problem` is empty unless the
    column is not numeric, in which case `values` is a lone NaN.
    """

    values: FloatArray
    offset: float = 0.0
    epsilon: float = FLOAT64_EPSILON
    problem: str = ""


def epsilon_of(dtype: np.dtype[Any]) -> float:
    """Half precision only stores, so its steps are data and not noise."""
    return float(np.finfo(dtype if dtype.itemsize >= 4 else np.float32).eps)


def unreadable(problem: str) -> Column:
    return Column(np.array([np.nan]), problem=problem)


def read_column(present: NDArray[Any], is_present: BoolArray | None = None) -> Column:
    """Read a column from its entries and, if some are masked out, their places."""
    kind = present.dtype.kind
    if present.size == 0:
        column = Column(np.empty(0))
    elif kind == "f" and present.itemsize <= 8:
        column = Column(present.astype(float), 0.0, epsilon_of(present.dtype))
    elif kind == "f":
        finite = present[np.isfinite(present)]
        offset = float(np.median(finite)) if finite.size else 0.0
        column = Column((present - offset).astype(float), offset)
    elif kind in "iu":
        column = _read_integers(present)
    elif kind == "O":
        column = _read_objects(present)
    elif kind in "UT":
        return read_text(present[:TEXT_SAMPLE].tolist())
    else:
        return unreadable(COMPLEX_NUMBERS if kind == "c" else NOT_NUMBERS)
    return column if is_present is None else _spread_out(column, is_present)


def read_text(sample: Sequence[str]) -> Column:
    """Tell plain text from numbers that were left as text. Neither is parsed."""
    numeric = [text for text in sample if _LOOKS_NUMERIC.fullmatch(text)]
    # Postal codes and the like: digits alone, all of one length.
    widths = {len(text) if text.isdigit() else 0 for text in numeric}
    are_codes = len(widths) == 1 and min(widths) >= 4
    mostly_numbers = 2 * len(numeric) > len(sample) and not are_codes
    return unreadable(NUMBERS_AS_TEXT if mostly_numbers else NOT_NUMBERS)


def _read_integers(values: NDArray[np.integer]) -> Column:
    low, high = int(values.min()), int(values.max())
    if max(-low, high) < _LARGE or high - low > min(abs(low), abs(high)):
        return Column(values.astype(float))
    offset = low >> 11 << 11  # has at most 53 significant bits, so a float holds it
    return Column((values - values.dtype.type(offset)).astype(float), float(offset))


def _read_objects(values: NDArray[np.object_]) -> Column:
    pandas = get_pandas()
    markers = [None, np.ma.masked, *([pandas.NA, pandas.NaT] if pandas else [])]
    marker_ids = set(map(id, markers))
    is_present = np.array(
        [
            id(v) not in marker_ids and not (isinstance(v, float) and v != v)
            for v in values
        ]
    )
    present = values[is_present]
    types = set(map(type, present))
    numeric = {
        one
        for one in types
        if issubclass(one, Real | Decimal)
        and not issubclass(one, bool | np.timedelta64)
    }
    if numeric != types:
        if all(issubclass(one, str) for one in types):
            return read_text(present[:TEXT_SAMPLE].tolist())
        return unreadable(MIXED_OBJECTS if numeric else NOT_NUMBERS)
    if types and all(issubclass(one, Integral | Decimal) for one in types):
        column = _read_exact(
            [v if isinstance(v, Decimal) else Decimal(int(v)) for v in present]
        )
    else:
        epsilon = np.finfo(np.float32 if np.float32 in types else np.float64).eps
        # By way of Decimal, an integer beyond the floats becomes infinite.
        numbers = [Decimal(v) if isinstance(v, int) else v for v in present]
        column = Column(np.array(numbers, dtype=float), epsilon=float(epsilon))
    return _spread_out(column, is_present)


def _read_exact(numbers: list[Decimal]) -> Column:
    rounded = np.array(numbers, dtype=float)
    finite = np.abs(rounded[np.isfinite(rounded)])
    if finite.size == 0 or np.ptp(finite) > 1e-6 * finite.max():
        return Column(rounded)
    offset = float(rounded[np.isfinite(rounded)][0])
    origin = Decimal(offset)
    return Column(np.array([number - origin for number in numbers], float), offset)


def _spread_out(column: Column, is_present: BoolArray) -> Column:
    if column.problem or is_present.all():
        return column
    values = np.full(is_present.size, np.nan)
    values[is_present] = column.values
    return column._replace(values=values)
