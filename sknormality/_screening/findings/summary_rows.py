"""A row of totals or means, at the top or the bottom of a table.

A wrong claim of this kind costs more trust than a missed one, so each rule asks for
strong evidence. tools/studies/data_errors.py lists what they find in real tables.

Each row of an array here holds one of the table's columns.
"""

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._screening.records import DataError
from sknormality._support.messages import message
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray

_MIN_SIZE, _MIN_NONZERO = 8, 5
#: A table may end in so many rows of summaries, such as a total, a mean and an s.d.
_MAX_ROWS = 4
# A total is the others' sum to this share, and this many times as large as any of them.
_TOTAL_TOLERANCE, _MIN_TOTAL_RATIO = 1e-3, 1.5
# A mean is that of the others to this many standard deviations. The second allows for
# rounding, and so has to hold in this share of several columns.
_EXACT_MEAN, _ROUNDED_MEAN, _MIN_SHARE_OF_COLUMNS = 1e-7, 0.02, 0.65
# With several rows there are more chances to match, so the tolerances are this smaller.
_STRICTNESS_FOR_SEVERAL = 10

# The hypotheses: which of `outer_values` is the summary, and how many rows are no data.
_PLACES, _N_ROWS = np.array(
    [(0, 1), *((i, m) for m in range(1, _MAX_ROWS + 1) for i in range(1, m + 1))]
).T
# (outer values, hypotheses): which values each hypothesis leaves out.
_NUMBERS = np.arange(_MAX_ROWS + 1)[:, None]
_IS_LEFT_OUT = np.where(_PLACES, (_NUMBERS > 0) & (_NUMBERS <= _N_ROWS), _NUMBERS == 0)
_SCALES = np.where(_N_ROWS > 1, 1 / _STRICTNESS_FOR_SEVERAL, 1)


def outer_values(values: FloatArray) -> FloatArray:
    """Return each unsorted row's first value, and then its last few from the end.

    Missing values are skipped. The result has the shape (rows, 1 + `_MAX_ROWS`).
    """
    places = np.maximum(-_NUMBERS[:, 0], -values.shape[1])
    outer = values[:, places]
    has_gaps = np.isnan(outer).any(axis=1)
    if has_gaps.any():
        rows = np.flatnonzero(has_gaps)
        is_present = ~np.isnan(values[rows])
        outer[rows, 0] = values[rows, is_present.argmax(axis=1)]
        from_the_end, each = is_present[:, ::-1].copy(), np.arange(rows.size)
        for i in range(1, _MAX_ROWS + 1):
            back = from_the_end.argmax(axis=1)
            outer[rows, i], from_the_end[each, back] = values[rows, -1 - back], False
    return outer


@np.errstate(all="ignore")
def find_summary_rows(
    block: Block, sizes: IntArray, std: FloatArray, outer: FloatArray
) -> ObjectArray:
    """Return a `DataError` or None for each row of a sorted block.

    `outer` is from `outer_values`, and `std` is each row's standard deviation. The size
    of a row that is not to be looked at is 0. Most arrays are (rows, hypotheses).
    """
    x, offsets, errors = block.values, block.offsets[:, None], np.full(len(sizes), None)
    n_others = sizes[:, None] - _N_ROWS
    is_searched = n_others >= _MIN_SIZE - 1
    sums = x.sum(axis=1)
    if np.isnan(sums).any():
        sums = np.nansum(x, axis=1)
    others, candidates = sums[:, None] - outer @ _IS_LEFT_OUT, outer[:, _PLACES]
    distances = np.abs(candidates - others / n_others) / std[:, None]
    totals, values = others + n_others * offsets, candidates + offsets
    mismatches = np.abs(values / totals - 1)
    is_mean = is_searched & (distances < _ROUNDED_MEAN * _SCALES)
    is_total = is_searched & (mismatches < _TOTAL_TOLERANCE * _SCALES)

    if is_mean.any():
        n_searched = is_searched[:, 0].sum()
        agree = is_mean.sum(axis=0) >= max(2, _MIN_SHARE_OF_COLUMNS * n_searched)
        # The middle of a symmetric design is exactly its mean too, but is round.
        is_exact = (distances < _EXACT_MEAN) & (values.round(2) != values)
        is_mean = _occurs_once(x, candidates, is_mean & (agree | is_exact))
        agree &= is_mean.sum(axis=0) >= max(2, _MIN_SHARE_OF_COLUMNS * n_searched)
        for j, i in zip(*(is_mean & (agree | is_exact)).nonzero(), strict=True):
            errors[j] = errors[j] or _as_data_error("mean", i)

    for j in np.flatnonzero(is_total.any(axis=1)).tolist():
        i = np.where(is_total[j], mismatches[j], np.inf).argmin()
        magnitudes = np.sort(np.abs(x[j, : sizes[j]] + offsets[j]))
        is_largest = abs(values[j, i]) >= _MIN_TOTAL_RATIO * magnitudes[-2]
        if is_largest and magnitudes[-_N_ROWS[i] - _MIN_NONZERO] > 0:
            errors[j] = _as_data_error("total", i)
    return errors


def _occurs_once(x: FloatArray, candidates: FloatArray, among: BoolArray) -> BoolArray:
    """Rule out a value that recurs, which is an ordinary one or was imputed."""
    for j, i in zip(*among.nonzero(), strict=True):
        among[j, i] = np.count_nonzero(x[j] == candidates[j, i]) == 1
    return among


def _as_data_error(kind: str, hypothesis: int | np.integer) -> DataError:
    row, n_rows = "last" if _PLACES[hypothesis] else "first", int(_N_ROWS[hypothesis])
    advice = message("drop_row", row=row, kind=kind)
    departure = message("total", row=row)
    if n_rows > 1:
        advice, departure = message("drop_rows", n=n_rows, kind=kind), message("totals")
    return (
        DataError(advice, "outliers", departure)
        if kind == "total"
        else DataError(advice)
    )
