"""Recognise a frame whose file had more fields in its rows than in its header.

pandas then makes an unnamed index of each row's first fields, and gives the names to
the last ones, without a warning. Decimal commas do that, and so does a comma at the end
of each row.
"""

import re
from itertools import pairwise
from typing import Any

import numpy as np

from sknormality._input.containers.frame import FrameTable

#: The first entries of a column or of a level of the index, with None if missing.
Field = list[Any]

_N_ROWS, _MIN_ROWS, _MAX_COLUMNS = 300, 20, 50
_MAX_SHARE_OF_FALLS, _MIN_SHARE_REPEATED = 0.2, 0.2
# A sample of row numbers starts within so many of its mean gaps from 0.
_MAX_GAP_FROM_ZERO, _MIN_SHARE_DISTINCT = 6, 0.4
_COUNTER_NAME = re.compile(
    r"(?i)(.*[_ .])?(id|no|nr|num|number|index|row|obs|case|subject|year|day|time)\.?"
)
_BLANK_NAME = re.compile(r"Unnamed: \d+")


def describe_shift(table: FrameTable) -> str:
    """Say why the names seem to be on the wrong fields and what to do, or return ""."""
    if not (levels := table.unnamed_index(_N_ROWS)):
        return ""
    return _about_trailing_commas(table, levels) or _about_decimal_commas(table, levels)


def are_row_numbers(levels: list[Field]) -> bool:
    """Recognise the index that is left after some rows were dropped."""
    labels = levels[0]
    are_integers = len(levels) == 1 and all(type(label) is int for label in labels)
    return are_integers and all(earlier < later for earlier, later in pairwise(labels))


def _about_trailing_commas(table: FrameTable, levels: list[Field]) -> str:
    """Recognise as many empty last columns, with names, as the index has levels."""
    names, shift = table.names, len(levels)
    if _BLANK_NAME.fullmatch(names[-1]):  # then the header ended in a comma too
        return ""
    for j in range(len(names) - 1, max(len(names) - shift, 0) - 1, -1):
        is_empty = table.first_entries(j, 1) == [None]
        if not (is_empty and table.series(j).null_count() == table.shape[0]):
            return ""
    if _may_be_row_numbers(levels[-1]) and not _has_lost_its_counter(table):
        return ""
    return (
        "The rows of the file seem to end in a comma that its header lacks. The values "
        f"of {names[0]!r} have then become the index, every name is on the wrong "
        f"column, and {names[-1]!r} is empty. Read the file again, as with "
        "pandas.read_csv(path, index_col=False)."
    )


def _may_be_row_numbers(labels: Field) -> bool:
    """Recognise those of frames that were filtered, stacked, shuffled or resampled."""
    if not all(type(label) is int and label >= 0 for label in labels):
        return False
    n = len(labels)
    starts_near_zero = min(labels) * n <= _MAX_GAP_FROM_ZERO * max(labels)
    is_varied = len(set(labels)) > _MIN_SHARE_DISTINCT * n
    return _mostly_ascends(labels) or (starts_near_zero and is_varied)


def _has_lost_its_counter(table: FrameTable) -> bool:
    """Tell whether the first column is named like an identifier, but holds none."""
    entries = table.first_entries(0, _N_ROWS)
    has_fractions = any(type(one) is float and one % 1 for one in entries)
    is_unique = len(set(map(repr, entries))) == len(entries)
    is_named = _COUNTER_NAME.fullmatch(table.names[0]) is not None
    return is_named and (has_fractions or not is_unique)


def _about_decimal_commas(table: FrameTable, levels: list[Field]) -> str:
    """Recognise "71,5" that has become the two fields 71 and 5.

    No field then has fractions, and some are spread evenly over all digits. The index
    repeats its labels in no order. That of a resample does too, but with the same rows.
    """
    k, first = table.shape[1], levels[0]
    if len(first) < _MIN_ROWS or k > _MAX_COLUMNS or any(map(_mostly_ascends, levels)):
        return ""
    labels = list(zip(*levels, strict=True))
    if len(levels) == 1 and len(set(labels)) > (1 - _MIN_SHARE_REPEATED) * len(labels):
        return ""
    fields = levels + [table.first_entries(j, _N_ROWS) for j in range(k)]
    if any(type(one) is float and one % 1 for field in fields for one in field):
        return ""
    n_rows = len({repr(row) for row in zip(*fields, strict=True)})
    if len(levels) == 1 and n_rows - len(set(labels)) < _MIN_SHARE_REPEATED * len(
        labels
    ):
        return ""
    if not any(_are_whole(a) and _are_digits(b) for a, b in pairwise(fields)):
        return ""
    remedy = "Read the file again, as with pandas.read_csv(path, sep=';', decimal=',')."
    if k > 1:
        remedy = (
            "No option of a reader can tell those commas from the ones between fields, "
            "so save the file again with semicolons or with decimal points."
        )
    return (
        "The file seems to have decimal commas, at which its numbers were cut: the "
        f"index has their first pieces, and {table.names[-1]!r} has the last ones, "
        f"such as decimal digits. If so, the results mean nothing. {remedy}"
    )


def _mostly_ascends(labels: Field) -> bool:
    if not all(type(label) is int for label in labels) or len(set(labels)) < 3:
        return False
    n_falls = sum(earlier > later for earlier, later in pairwise(labels))
    return n_falls < _MAX_SHARE_OF_FALLS * len(labels)


def _are_whole(field: Field) -> bool:
    return all(type(one) in (int, float) for one in field if one is not None)


def _are_digits(field: Field) -> bool:
    """Tell whether whole numbers are spread evenly from 0 to a power of 10."""
    if not _are_whole(field):
        return False
    values = np.array([one for one in field if one is not None], dtype=float)
    if values.size < _MIN_ROWS or not ((values >= 0) & (values < 1e6)).all():
        return False
    shares = np.sort(values + 0.5) / 10 ** len(str(int(values.max())))
    distance = np.abs(shares - np.linspace(0, 1, shares.size)).max()
    return bool(distance <= 0.05 + 1.4 / np.sqrt(shares.size))  # Kolmogorov's, and more
