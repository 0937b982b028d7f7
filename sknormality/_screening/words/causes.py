"""From findings to a cause and a description."""

import math
from typing import NamedTuple

import numpy as np

from sknormality._screening.diagnosis.modes import UNSURE
from sknormality._screening.diagnosis.shape import HEAVY, IRREGULAR, LEFT, LIGHT, RIGHT

_SHAPES = {
    RIGHT: ("skew", "right-skewed"),
    LEFT: ("skew", "left-skewed"),
    HEAVY: ("heavy_tails", "heavy tails"),
    LIGHT: ("light_tails", "light tails"),
    IRREGULAR: ("irregular", "irregular shape"),
}
CUT_OFF = "; the rest fits a normal law cut off there"
_NUMBERS = {2: "two", 3: "three"}
_NOTABLE_SPIKE = 0.06


class Part(NamedTuple):
    cause: str
    words: str


def explain(findings: np.ndarray) -> list[Part]:
    """Return each column's main cause, and words for all that was found."""
    names = [name for name in findings.dtype.names or () if name != "after"]
    fields = (findings[name].tolist() for name in names)
    return [
        _explain(dict(zip(names, row, strict=True)))
        for row in zip(*fields, strict=True)
    ]


def _explain(found: dict) -> Part:
    if found["is_index"]:
        return Part("index", "index")
    whole, without_outliers, _ = (e**2 for e in found["effects"])
    rest = _rest(found)
    parts = [rest] if rest else []
    if found["is_cut_off"]:
        parts = [Part("spike", _spikes(found, 0) + CUT_OFF)]
    elif found["spike_leads"]:
        parts.insert(0, Part("spike", _spikes(found, 0)))
    elif words := _spikes(found, _NOTABLE_SPIKE):
        parts.append(Part("spike", words))
    if found["n_outliers"]:
        leads = without_outliers < whole / 2
        parts.insert(0 if leads else len(parts), Part("outliers", _outliers(found)))
    first, *others = parts or [Part(*_SHAPES[IRREGULAR])]
    more = [part.words for part in others if part.cause != "irregular"]
    link = ", then " if first.cause in ("outliers", "spike") else ", with "
    return Part(first.cause, first.words + (link + ", ".join(more) if more else ""))


def _rest(found: dict) -> Part | None:
    if found["n_levels"]:
        return Part("discrete", f"discrete ({found['n_levels']} values)")
    if found["n_modes"] > 1:
        return Part("multimodal", f"{_NUMBERS.get(found['n_modes'], 'several')} modes")
    if found["n_modes"] == UNSURE:
        return Part(*_SHAPES[IRREGULAR])
    shapes = [_SHAPES[code] for code in found["shape"] if code]
    return (
        Part(shapes[0][0], ", ".join(words for _, words in shapes)) if shapes else None
    )


def _outliers(found: dict) -> str:
    count = found["n_outliers"]
    values = [_number(value) for value in found["outliers"] if not math.isnan(value)]
    more = ", ..." if count > len(values) == 3 else ""
    return f"{count:,} outlier{'s' * (count > 1)} ({', '.join(values)}{more})"


def _spikes(found: dict, least: float) -> str:
    places = {-1: "the minimum ({})", 0: "{}", 1: "the maximum ({})"}
    spikes = zip(
        found["spike_shares"], found["spike_ends"], found["spike_values"], strict=True
    )
    return " and ".join(
        f"{min(share, 0.99):.0%} at {places[end].format(_number(value))}"
        for share, end, value in spikes
        if share > least
    )


def _number(value: float) -> str:
    return f"{value + 0.0:.0f}" if 1e4 <= abs(value) < 1e10 else f"{value + 0.0:.4g}"
