"""The words for how a column departs from normality: in a table, and as a sentence."""

import textwrap
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from sknormality._model_checks.checks import CHECKS
from sknormality._screening.records import Departure
from sknormality._screening.reporting.phrases import list_codes
from sknormality._support.messages import Message


class _Words(NamedTuple):
    """The words for one part of a departure."""

    #: Joined, they are its text in a table, which may be cut short between any two.
    clauses: Sequence[str]
    #: What follows "The distribution", and the verb before it.
    prose: str = ""
    verb: str = "had"
    #: A whole sentence without its full stop, for a part that always stands alone.
    sentence: str = ""


# Each shape's words in a table, its verb, and its words in a sentence.
_SHAPES = {
    "right": ("right-skewed", "was", "right-skewed"),
    "left": ("left-skewed", "was", "left-skewed"),
    "heavy": ("heavy tails", "had", "heavy tails"),
    "light": ("light tails", "had", "light tails"),
    "irregular": ("irregular shape", "had", "an irregular shape"),
}
_SKEWS = ("right", "left")
_ENDS = {-1: "the minimum", 1: "the maximum"}
_CUT_OFF = "; the rest fits a normal distribution cut off there"
_FAULTS = {check.cause: check.departure for check in CHECKS if check.cause}


def _shape(shapes: Sequence[str]) -> _Words:
    main, verb, prose = _SHAPES[shapes[0]]
    if len(shapes) == 1:
        return _Words([main], prose, verb)
    lesser, _, more = _SHAPES[shapes[1]]
    link = ", with " if shapes[0] in _SKEWS else " and was "
    return _Words([main, f", {lesser}"], prose + link + more, verb)


def _number(value: float) -> str:
    return f"{value + 0.0:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value + 0.0:.4g}"


def _outliers(n: int, farthest: Sequence[float]) -> _Words:
    more = ", ..." if n > len(farthest) == 3 else ""
    return _Words(
        [
            f"{n:,} outlier{'s' * (n > 1)}",
            f" ({', '.join(map(_number, farthest))}{more})",
        ]
    )


def _spikes(spikes: Sequence[tuple[float, int, float]], is_cut_off: bool) -> _Words:
    """Take each spike's share, its end (-1, 0 or 1) and its value."""
    clauses, prose = [], ""
    for i, (share, end, value) in enumerate(spikes):
        start = f"{' and ' * bool(i)}{min(share, 0.99):.0%}"
        where, *detail = (
            [_ENDS[end], f" ({_number(value)})"] if end else [_number(value)]
        )
        clauses += [f"{start} at {where}", *detail]
        prose += f"{start} of its values at {where}{''.join(detail)}"
    return _Words(clauses + [_CUT_OFF] * is_cut_off, prose + _CUT_OFF * is_cut_off)


def _codes(values: Sequence[float]) -> _Words:
    several = len(values) > 1
    clauses = [f"likely missing-value code{'s' * several}", f" ({list_codes(values)})"]
    return _Words(
        clauses,
        sentence=f"The values included {'' if several else 'a '}{''.join(clauses)}",
    )


def _looks_like(subject: str, what: str) -> _Words:
    sentence = f"In these data, {subject} looked like {what}"
    return _Words([f"{subject} looks like {what}"], sentence=sentence)


_PARTS: dict[str, Callable[..., _Words]] = {
    "index": lambda: _Words(
        ["index"], sentence="The values were those of a counter or an identifier"
    ),
    "discrete": lambda n: _Words(["discrete", f" ({n} values)"], verb="was"),
    "modes": lambda n: _Words([f"{ {2: 'two', 3: 'three'}.get(n, 'several') } modes"]),
    "discrete_target": lambda n: _Words(
        ["a discrete target", f" ({n} values)"],
        sentence=f"The target was discrete, with {n} values",
    ),
    "shape": _shape,
    "spikes": _spikes,
    "codes": _codes,
    "total": lambda row: _looks_like(f"the {row} row", "a total"),
    "totals": lambda: _looks_like("one of the last rows", "a total"),
    "second_limit": lambda value: _looks_like(f"{value:.4g}", "a second limit"),
    "fault": lambda cause: _Words(
        [_FAULTS[cause]], sentence=f"The departure was put down to {_FAULTS[cause]}"
    ),
    "not_flagged": lambda: _Words(["not normal", ", not flagged"]),
    # What an earlier release stored.
    "as_written": _Words,
}


def _words(departure: Departure) -> list[_Words]:
    """Return the words for each part."""
    return [
        _outliers(departure.n_outliers, departure.farthest)
        if part.code == "outliers"
        else _words_for(part)
        for part in departure.parts
    ]


@lru_cache(maxsize=256)
def _words_for(part: Message) -> _Words:
    return _PARTS[part.code](**dict(part.arguments))


def _sets_values_apart(departure: Departure) -> bool:
    """Tell whether the first part is about some values, and others about the rest."""
    return departure.parts[0].code in ("outliers", "spikes")


def is_a_fault(departure: Departure) -> bool:
    """Tell whether the departure is put down to a fault of the model."""
    return departure.parts[0].code == "fault"


def _clauses(departure: Departure) -> list[str]:
    """Return a description in pieces, of which any first few make sense alone."""
    main, *others = _words(departure)
    clauses = [*main.clauses]
    link = "; otherwise " if _sets_values_apart(departure) else ", with "
    for words in others:
        first, *rest = words.clauses
        clauses += [link + first, *rest]
        link = ", "
    if departure.in_class is not None:
        name = departure.in_class
        clauses.append(f" in class {name}" if name else " across the classes")
    return clauses


def in_words(departures: Sequence[Departure | None]) -> list[str]:
    """Return each departure as it stands in `results_`, with "" for None."""
    # Many columns share one, which is then worded once.
    texts = {one: "".join(_clauses(one)) if one else "" for one in set(departures)}
    return list(map(texts.__getitem__, departures))


def shortened(departure: Departure | None, text: str, width: int) -> str:
    """Keep as many clauses of a departure's `text` as fit, or else as many words."""
    if len(text) <= width:
        return text
    starts = accumulate(_clauses(departure) if departure else [])
    if fitting := [start for start in starts if len(start) <= width]:
        return fitting[-1]
    return textwrap.shorten(text, width, placeholder="…", break_on_hyphens=False)


def as_sentence(departure: Departure) -> str:
    """Describe a departure for a write-up, in which classes are called groups."""
    first, *others = _words(departure)
    text = first.sentence or f"The distribution {first.verb} {_prose(first)}"
    if others:
        is_apart = _sets_values_apart(departure)
        text += f", and otherwise {others[0].verb} " if is_apart else ", with "
        text += ", ".join(map(_prose, others))
    if departure.in_class is None:
        return f"{text}."
    if departure.in_class:
        return f"{text} in group {departure.in_class}."
    return f"{text} across the groups."


def _prose(words: _Words) -> str:
    return words.prose or "".join(words.clauses)
