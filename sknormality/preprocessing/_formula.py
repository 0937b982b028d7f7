"""A map as an expression in x, which NumPy's functions of those names evaluate."""

import math

from sknormality.preprocessing._curves import NormalScores, Power
from sknormality.preprocessing._maps import Maps

_DIGITS = 11


def formula(maps: Maps, row: int) -> str:
    """Return the expression that one column's map follows on the training range."""
    offset, (low, high) = maps.offsets.item(row), maps.seen[row].tolist()
    x = "x"
    if maps.clip:
        x = f"clip(x, {_number(low + offset, 17)}, {_number(high + offset, 17)})"

    # The curve is factor * core + constant.
    if maps.curve is None:
        core, factor, constant = x, 1.0, -offset
    elif isinstance(maps.curve, NormalScores):
        quantiles = [
            _number(q + offset, 17) for q in maps.curve.quantiles[row].tolist()
        ]
        scores = [_number(z, _DIGITS) for z in maps.curve.scores[row].tolist()]
        core = f"interp({x}, [{', '.join(quantiles)}], [{', '.join(scores)}])"
        factor, constant = 1.0, 0.0
    else:
        core, factor, constant = _power(maps.curve, row, x, offset, low)

    centre = (maps.mean.item(row) - constant) / factor
    spread = 1 / (maps.gain.item(row) * factor)
    size = (high - low) if maps.curve is None else maps.rises.item(row, 0) / factor
    digits = _with_room_for(abs(centre / (size or 1)))
    if spread > 0:
        top = core + _plus(-centre, digits)
    else:
        top = f"{_number(centre, digits)} - {core}"
    return f"({top}) / {_number(abs(spread), _DIGITS)}{_plus(maps.base.item(row), 17)}"


def _power(
    curve: Power, row: int, x: str, offset: float, low: float
) -> tuple[str, float, float]:
    """Return (core, factor, constant): the curve is factor * core + constant."""
    centre, unit = curve.centre.item(row), curve.unit.item(row)
    exponent = curve.exponent.item(row)
    if curve.is_mirrored and centre > low:
        gap = f"({x}{_plus(-centre - offset, 17)})"
        base = f"(1 + abs{gap} / {_number(unit, _DIGITS)})"
        above, below = (_box_cox(base, e) for e in (exponent, 2 - exponent))
        return f"where({gap} >= 0, {above}, -{below})", 1.0, 0.0

    if curve.is_mirrored:
        gap = _plus(unit - centre - offset, _with_room_for(abs(centre + offset) / unit))
        x = f"({x}{gap})" if gap else x
    bare = x[1:-1] if x.startswith("(") else x
    if exponent == 0:
        return f"log({bare})", 1.0, -math.log(unit)
    if abs(exponent * math.log(unit)) > 20:
        x, bare, unit = f"({x} / {_number(unit, 17)})", f"{x} / {_number(unit, 17)}", 1
    core = {0.5: f"sqrt({bare})", -1: f"1 / {x}"}.get(
        exponent, f"{x}**{_exponent(exponent)}"
    )
    return core, unit**-exponent / exponent, -1 / exponent


def _box_cox(base: str, exponent: float) -> str:
    if exponent == 0:
        return f"log{base}"
    return f"({base}**{_exponent(exponent)} - 1) / {_exponent(exponent)}"


def _exponent(value: float) -> str:
    text = _number(value, 15)
    return f"({text})" if value < 0 else text


def _with_room_for(cancellation: float) -> int:
    """Return the digits to print, where this ratio of them will cancel."""
    return min(_DIGITS + int(math.log10(1 + min(cancellation, 1e9))), 17)


def _plus(value: float, digits: int) -> str:
    """Return " + value" or " - value", or nothing for 0."""
    return (
        f" {'+' if value > 0 else '-'} {_number(abs(value), digits)}" if value else ""
    )


def _number(value: float, digits: int) -> str:
    text = repr(float(value)) if digits == 17 else f"{value:.{digits}g}"
    return text.removesuffix(".0")
