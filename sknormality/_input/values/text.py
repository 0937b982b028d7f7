"""Recognise numbers that were left as text, from a sample of a column's entries."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sknormality._support.typing import IntArray

_SAMPLE = 200
_NUMBER = re.compile(
    r"""\s* (?P<opening>\()? (?:[<>≤≥~]=?\s*)? [-+−]? [$€£¥]?\s* [-+−]?
    (?P<digits>
        (?: [0-9]{1,3} (?:[.,'’\s][0-9]{2,3})* [.,'’\s][0-9]{3} | [0-9]+ )
        (?:[.,][0-9]*)?
        | [.,][0-9]+
    )
    (?:[eE][-+]?[0-9]+)? (?:\s*[%$€£¥])? (?(opening)\)|(?P<minus>-)?)
    (?P<suffix> \s* (?: [*†‡]+ | \([A-Za-z]{1,4}\) | (?:°|[^\W\d_])[^\s,;]{0,14} ) )?
    \s*""",
    re.VERBOSE,
)
# Digits that only one of the two conventions can have written.
DECIMAL_COMMA = re.compile(
    r".*,(\d{0,2}|\d{4,})|(0?|\d{4,}),\d+|.*[.'’\s].*,\d*|.*\..*\..*"
)
DECIMAL_POINT = re.compile(r"\d*\.(\d{1,2}|\d{4,})|(0?|\d{4,})\.\d+")
_DIGIT = re.compile(r"\d")
# Distinct values. Doses and visits, such as "10 mg" and "6 months", have few.
_MANY, _MANY_WITH_A_UNIT = 5, 10

# What laboratories and statistical offices put after a value that still counts.
_FLAG = re.compile(r"[*†‡]+|\(?(HH?|LL?|[JUE]|UJ|(?i:high|low|est))\)?")
_UNIT = re.compile(
    r"""(?i: [kmµμunp]?g | kgs | lbs? | oz | [kcmµμun]?m[23²³]? | mi | ft | in | ha
    | [mdcµμ]l | cc | gal | [mµμn]s | secs? | mins? | hrs? | yrs? | [kmg]?hz | [kmgt]b
    | (?:second|minute|hour|day|week|month|year|mile|gram|pound|acre|tonne|ton)s?
    | (?:met|lit)(?:er|re)s? | inches | feet | mph | kph | mpg | rpm | bpm | hp | psi
    | [khm]?pa | m?bar | mmhg | k?cal | kj | [km]wh? | mah? | [mk]v | db | pp[mb]
    | °[cf]? | [mµμunp]?mol | iu | meq | usd | eur | gbp | chf )
    | [lLshVWN]""",
    re.VERBOSE,
)
_WORD = re.compile(r"[^\W\d_]{2,}")


class WrittenNumber(NamedTuple):
    """The parts of an entry such as "$1,200", "(12.3)", "212 H" or "71.5 kg"."""

    #: The entry without its suffix and its outer spaces.
    body: str
    digits: str
    #: A unit, a flag or another word that follows the number, or "".
    suffix: str
    #: The white space before the suffix, which may be a no-break space.
    gap: str
    #: Whether it is in parentheses or ends in a minus sign, as in accounts.
    has_accounting_sign: bool

    @property
    def is_plain(self) -> bool:
        return not (self.suffix or self.has_accounting_sign)

    @property
    def has_decimals(self) -> bool:
        return not self.digits.isdigit()

    @property
    def has_flag(self) -> bool:
        return bool(_FLAG.fullmatch(self.suffix))

    @property
    def has_unit(self) -> bool:
        # "1990s" is a decade, and "12L" is a seat.
        is_label = len(self.suffix) == 1 and not (self.gap or self.has_decimals)
        return is_unit(self.suffix) and (not is_label or self.suffix in "gm°")


def sample_positions(n: int) -> IntArray:
    """Return the few rows to look at, from all over a column."""
    return np.arange(0, n, n // _SAMPLE + 1)


def is_unit(text: str) -> bool:
    """Tell whether `text` is a common unit, or a ratio with one, such as "U/L"."""
    return any(_UNIT.fullmatch(part) for part in text.split("/"))


def written_number(text: str) -> WrittenNumber | None:
    """Return the parts of an entry that is a number, and None for any other."""
    if not (match := _NUMBER.fullmatch(text)):
        return None
    suffix = match["suffix"] or ""
    return WrittenNumber(
        text[: match.start("suffix") if suffix else None].strip(),
        match["digits"],
        suffix.strip(),
        suffix.removesuffix(suffix.lstrip()),
        bool(match["opening"] or match["minus"]),
    )


def written_numbers(texts: Iterable[str]) -> dict[str, WrittenNumber]:
    """Return the parts of each distinct entry that is a number."""
    distinct = dict.fromkeys(texts)
    return {text: number for text in distinct if (number := written_number(text))}


def kind_of_numbers(sample: Sequence[str]) -> str:
    """Return "plain", "marked" or "quantities" for numbers, and "" for other text.

    Marked numbers have flags or accounting signs, and quantities have units.
    """
    if not _DIGIT.search("".join(sample)) or not (numbers := written_numbers(sample)):
        return ""
    plain = {text for text, number in numbers.items() if number.is_plain}
    if _are_codes(plain) or _are_classes(set(sample)):
        return ""
    if _fill_the_column(plain, sample):
        return "plain"
    marked = {
        text
        for text, number in numbers.items()
        if number.has_flag or (number.has_accounting_sign and not number.suffix)
    }
    # Without unmarked numbers beside them, "(1)" and "12H" are labels.
    is_varied = len(plain) >= _MANY and len(plain | marked) >= _MANY_WITH_A_UNIT
    if is_varied and _fill_the_column(plain | marked, sample):
        return "marked"
    quantities = {text for text, number in numbers.items() if number.has_unit}
    if shared_unit(numbers.values()):
        quantities = {text for text, number in numbers.items() if number.suffix}
    n_values = len({numbers[text].digits for text in quantities})
    # A short column cannot have many values, but it has decimals and few repeats.
    is_short = 2 * n_values > len(sample) and any(
        numbers[text].has_decimals for text in quantities
    )
    is_varied = n_values >= (_MANY if is_short else _MANY_WITH_A_UNIT)
    is_measured = is_varied and _fill_the_column(plain | quantities, sample)
    return "quantities" if is_measured else ""


def shared_unit(numbers: Iterable[WrittenNumber]) -> str:
    """Return the word that follows all the numbers, if most of them have decimals.

    This finds the units that are not listed. "5 stars" has no decimals.
    """
    numbers = list(numbers)
    suffixes = {number.suffix for number in numbers}
    n_decimal = sum(number.has_decimals and number.gap != "" for number in numbers)
    if len(suffixes) > 1 or 2 * n_decimal <= len(numbers):
        return ""
    return numbers[0].suffix if _WORD.match(numbers[0].suffix) else ""


def _are_codes(texts: set[str]) -> bool:
    """Recognise postal codes and the like: digits alone, all of one length."""
    widths = {len(text) if text.isdigit() else 0 for text in texts}
    return len(widths) == 1 and min(widths) >= 4


def _are_classes(texts: set[str]) -> bool:
    """Recognise the few classes into which a measurement was cut: "<40" and ">=40"."""
    signs = {text.lstrip()[:1] for text in texts}
    return len(texts) < _MANY and bool(signs & set("<≤")) and bool(signs & set(">≥"))


def _fill_the_column(texts: set[str], sample: Sequence[str]) -> bool:
    """Tell whether `texts` are most of the entries, or most of the distinct ones."""
    # One marker such as "n/a" may fill most of a column of numbers.
    is_varied = len(texts) >= _MANY and 2 * len(texts) > len(set(sample))
    return is_varied or 2 * sum(text in texts for text in sample) > len(sample)
