"""Recognise numbers that were left as text, and say how to convert them."""

import re
from collections.abc import Sequence

import numpy as np

from sknormality._support.typing import IntArray

_SAMPLE = 200
_NUMBER = re.compile(
    r"""\s* (?:[<>≤≥~]=?\s*)? [-+−]? [$€£¥]?\s* [-+−]?
    (?P<digits>
        (?: \d{1,3} (?:[.,'’\s]\d{2,3})* [.,'’\s]\d{3} | \d+ ) (?:[.,]\d*)? | [.,]\d+
    )
    (?:[eE][-+]?\d+)? \s*[%$€£¥]? \s*""",
    re.VERBOSE,
)
# Digits that only one of the two conventions can have written.
_DECIMAL_COMMA = re.compile(
    r".*,(\d{0,2}|\d{4,})|(0?|\d{4,}),\d+|.*[.'’\s].*,\d*|.*\..*\..*"
)
_DECIMAL_POINT = re.compile(r"\d*\.(\d{1,2}|\d{4,})|(0?|\d{4,})\.\d+")
_DIGIT, _MANY = re.compile(r"\d"), 5


def sample_positions(n: int) -> IntArray:
    """Return the few rows to look at, from all over a column."""
    return np.arange(0, n, n // _SAMPLE + 1)


def advice_on_text(sample: Sequence[str]) -> str:
    """Return the pandas call that converts such text, or "" if it is not numbers."""
    if not _DIGIT.search("".join(sample)):
        return ""
    matches = [match for text in sample if (match := _NUMBER.fullmatch(text))]
    texts = {match.string for match in matches}
    # One marker such as "n/a" may fill most of a column of numbers.
    is_varied = len(texts) >= _MANY and 2 * len(texts) > len(set(sample))
    # Postal codes and the like: digits alone, all of one length.
    widths = {len(text) if text.isdigit() else 0 for text in texts}
    are_codes = len(widths) == 1 and min(widths) >= 4
    if are_codes or not (is_varied or 2 * len(matches) > len(sample)):
        return ""

    has_comma = any(_DECIMAL_COMMA.fullmatch(match["digits"]) for match in matches)
    signs = set("".join(text.strip() for text in texts)) - set("0123456789eE+-−")
    signs.discard("," if has_comma else ".")
    # Values typed by several people can have both marks.
    if any(_DECIMAL_POINT.fullmatch(match["digits"]) for match in matches):
        signs.discard(".")
    column = "column"
    if signs:
        pattern = f"[{''.join(sorted(signs))}]"
        column += f".str.replace({pattern!r}, '', regex=True)"
    if has_comma:
        column += ".str.replace(',', '.')"
    if any("−" in text for text in texts):
        column += ".str.replace('−', '-')"
    advice = f"convert them first, as with pandas.to_numeric({column}, errors='coerce')"
    if signs & set("<>≤≥"):
        return (
            f"{advice}, which reads a value such as '<5' as the detection limit 5; "
            "then set censoring, as the manual's page on it shows"
        )
    return advice + ", if the commas separate thousands" * ("," in signs)
