"""Missing-value codes, such as 999.

A wrong claim of this kind costs more trust than a missed one, so each rule asks for
strong evidence. tools/studies/data_errors.py lists what they find in real tables.

Each row of an array here holds one of the table's columns, sorted.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._screening.records import DataError, PreparedSamples
from sknormality._support.messages import message
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray

# 77, 88, 96 to 99, their like of up to nine digits, and nines with decimals.
_LONG_CODES = [
    code
    for nines in (10**digits - 1 for digits in range(2, 10))
    for code in (
        *(nines // 9 * 7, nines // 9 * 8),
        *range(nines - 3, nines + 1),
        *(nines + 0.9, nines + 0.99),
    )
]
_CODES = np.unique([*range(-9, 0), 7, 8, 9, *_LONG_CODES, *np.negative(_LONG_CODES)])
_MAX_CODES, _MIN_REST, _MIN_SIZE = 6, 5, 8

# The spacing of the rest is that of this many distinct values next to the gap.
_OUTER_VALUES = 5
# The gap before a code is this many spacings, if the code is repeated so often.
_MIN_SPACINGS, _MIN_REPEATS = 4, 3
# A narrower one will do before several codes that are far more frequent than the values
# next to it, as 98 and 99 are beside ages.
_MIN_CROWD, _MIN_CROWDING = 10, 3
# A code of one or two digits has to be repeated more often.
_MIN_SHORT_REPEATS = 5
# One digit is a code only beside a scale that ends by here, with this share at its end.
_END_OF_SCALE, _MIN_SHARE_AT_END = 5, 0.01


class Codes(NamedTuple):
    """The codes in one column, how many values they are, and the range of the rest."""

    values: list[float]
    n_values: int
    rest: tuple[float, float]


@np.errstate(all="ignore")
def find_codes(block: Block, sizes: IntArray) -> dict[int, Codes]:
    """Return the likely missing-value codes of those rows that have any.

    The size of a row that is not to be looked at is 0.
    """
    rows = np.flatnonzero(sizes >= _MIN_SIZE)
    ends = block.values[rows, [0 * rows, sizes[rows] - 1]] + block.offsets[rows]
    codes, is_like_code = {}, _is_code(ends)
    is_like_code[0] &= ends[0] < 0
    for i in np.flatnonzero(is_like_code.any(axis=0)).tolist():
        j = rows.item(i)
        x = block.values[j, : sizes[j]] + block.offsets[j]
        n_low = n_high = 0
        if is_like_code[1, i]:
            n_high = _count_codes(x, side=1)
        if is_like_code[0, i]:
            n_low = _count_codes(-x[: x.size - n_high][::-1], side=-1)
        if n_low or n_high:
            rest = x[n_low : x.size - n_high]
            values = np.unique(np.r_[x[:n_low], x[x.size - n_high :]]).round(2)
            codes[j] = Codes(values.tolist(), n_low + n_high, (rest[0], rest[-1]))
    return codes


def find_known_codes(
    block: Block, sizes: IntArray, known: ObjectArray
) -> dict[int, Codes]:
    """Return which of its column's `Codes` each row, which is one class, holds."""
    codes = {}
    for j in np.flatnonzero(known.astype(bool) & (sizes > 0)).tolist():
        x, (low, high) = block.values[j, : sizes[j]] + block.offsets[j], known[j].rest
        if (held := x[(x < low) | (x > high)]).size:
            codes[j] = Codes(np.unique(held).round(2).tolist(), held.size, (low, high))
    return codes


def _is_code(values: FloatArray) -> BoolArray:
    """Tell which values look like codes. Single precision holds 99.9 inexactly."""
    above = np.minimum(_CODES.searchsorted(values - 1e-3), _CODES.size - 1)
    return np.abs(_CODES[above] - values) < np.minimum(1e-7 * np.abs(values), 1e-3)


def _count_codes(x: FloatArray, side: int) -> int:
    """Return how many of the largest values of x are codes.

    x is sorted, and is a column times `side`, so that -1 looks at its smallest values.
    """
    # Where each of the largest distinct values starts, from the largest down.
    starts = [x.size]
    while starts[-1] and len(starts) <= _MAX_CODES + _OUTER_VALUES + 1:
        starts.append(int(x.searchsorted(x[starts[-1] - 1])))
    values, repeats = x[starts[1:]], -np.diff(starts)
    n_like_codes = int(np.argmin(np.r_[_is_code(side * values[:_MAX_CODES]), False]))

    for m in range(min(n_like_codes, values.size - 2), 0, -1):
        outer = values[m : m + _OUTER_VALUES + 1]
        spacing = (outer[0] - outer[-1]) / (outer.size - 1)
        suspects = _Suspects(values[:m], repeats[:m], x[: starts[m]], spacing)
        if starts[m] < _MIN_REST or suspects.nearest < 0:  # it lies towards 0 then
            continue
        if side < 0 and outer[0] <= 0:
            are_codes = suspects.are_the_only_negatives()
        elif suspects.nearest > 10:
            are_codes = suspects.lie_apart()
        else:
            are_codes = side > 0 and suspects.lie_beyond_a_scale()
        if are_codes:
            return x.size - starts[m]
    return 0


class _Suspects(NamedTuple):
    """The largest distinct values, descending, which have the digits of codes."""

    values: FloatArray
    repeats: IntArray
    #: The other values, sorted, and the spacing of their largest distinct ones.
    rest: FloatArray
    spacing: float

    @property
    def nearest(self) -> float:
        return self.values[-1]

    @property
    def gap(self) -> float:
        return self.nearest - self.rest[-1]

    def lie_beyond_a_scale(self) -> bool:
        """Tell 8 and 9 beside answers of 1 to 5 from a count's tail or a category."""
        rest, most = self.rest, self.repeats.max()
        n_at_end = rest.size - rest.searchsorted(rest[-1])
        return (
            (rest[0] >= 0 and rest[-1] <= _END_OF_SCALE and self.spacing == 1)
            and n_at_end >= max(_MIN_SHORT_REPEATS, _MIN_SHARE_AT_END * rest.size)
            and self.gap >= 3
            and max(_MIN_SHORT_REPEATS, n_at_end / 20) <= most <= rest.size / 3
        )

    def are_the_only_negatives(self) -> bool:
        """Tell -9 beside positive values from the lowest values of a difference."""
        gap, most = self.gap, self.repeats.max()
        spacings = 2 if self.rest[-1] < 0 else 3  # it is a sign that 0 is left out
        return (
            (most >= _MIN_REPEATS and gap >= max(2, spacings * self.spacing))
            or (most >= _MIN_CROWD and gap > 2)
            or (self.nearest > 70 and gap > _MIN_SPACINGS * self.spacing)
        )

    def lie_apart(self) -> bool:
        """Tell 99 or 9999 from the largest measurements."""
        rest, gap, count = self.rest, self.gap, self.repeats.sum()
        width = self.values[0] - rest[-1]
        n_beside = rest.size - rest.searchsorted(rest[-1] - width)
        is_crowded = (
            (self.values.size > 1 and self.repeats.min() > 1)
            and gap > 2
            and count >= max(_MIN_CROWD, _MIN_CROWDING * n_beside)
        )
        is_far = gap > rest[-1] - rest[0] and (self.nearest > 700 or count > 1)
        fewest = _MIN_REPEATS if self.nearest > 100 else _MIN_SHORT_REPEATS
        is_repeated = self.repeats.max() >= fewest
        return is_crowded or (
            gap >= _MIN_SPACINGS * self.spacing and (is_repeated or is_far)
        )


def with_codes(samples: PreparedSamples, codes: dict[int, Codes]) -> PreparedSamples:
    """Give the tested columns that have `codes` a data error, and those as outliers."""
    codes = {j: one for j, one in codes.items() if samples.status[j] == "ok"}
    if not codes or samples.findings is None:
        return samples
    columns, findings = np.array(list(codes)), samples.findings
    errors = [_as_data_error(one) for one in codes.values()]
    samples = samples.updated(columns, data_error=errors)
    if samples.n_coefficients.any():  # the findings are then those of residuals
        return samples
    # Codes count as outliers and not as a spike, however many they are.
    rests = np.array([one.rest for one in codes.values()])
    fences = findings.fences[columns]
    findings = findings.updated(
        columns,
        n_outliers=np.maximum(
            findings.n_outliers[columns], [one.n_values for one in codes.values()]
        ),
        fences=np.c_[np.fmax(rests, fences)[:, 0], np.fmin(rests, fences)[:, 1]],
        spike_values=np.nan,
        spike_shares=0,
    )
    return replace(samples, findings=findings)


def _as_data_error(codes: Codes) -> DataError:
    values = tuple(codes.values)
    finding = message("codes", values=values)
    return DataError(message("replace_codes", values=values), "outliers", finding)
