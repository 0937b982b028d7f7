"""One column's map as a narwhals expression, for engines that run SQL.

These mirror `Maps` and its curves. SQL has no log1p, expm1 or asinh, so series stand
in for them near 0; and it evaluates only the branch of a condition that it takes.
"""

import math

import narwhals.stable.v2 as nw
import numpy as np

from sknormality._support.typing import FloatArray
from sknormality.preprocessing._curves import NormalScores, Power
from sknormality.preprocessing._maps import LARGEST, LOG_OF_ZERO, SMALLEST, Maps

_SMALL = 1e-4  # a series of three terms and the direct formula are then equally exact


def expression(
    maps: Maps, column: nw.Expr, dtype: nw.dtypes.DType, inverse: bool
) -> nw.Expr:
    """Map a column of `dtype`. Nulls and NaN stay as they are."""
    x, offset = column.cast(nw.Float64), maps.offsets.item()
    result_type = nw.Float32 if dtype == nw.Float32 else nw.Float64
    mean, gain, base = maps.mean.item(), maps.gain.item(), maps.base.item()
    if inverse:
        y = _continued(maps, (x - base) / gain + mean, inverse) + offset
        if maps.to_zero is not None:  # positive values stay positive
            least = float(np.finfo("f4").smallest_subnormal) * (
                result_type == nw.Float32
            )
            y = y.clip(max(least, min(SMALLEST, maps.followed.item(0) + offset)), None)
    else:
        less = x - offset
        if offset and (
            dtype.is_integer() or dtype == nw.Decimal
        ):  # before any rounding
            exact = column.cast(nw.Int128) if dtype.is_integer() else column
            less = (exact - int(offset)).cast(nw.Float64) - (offset - int(offset))
        y = (_continued(maps, less, inverse) - mean) * gain + base
    if inverse or maps.curve is None:  # finite values stay finite
        largest = float(np.finfo("f4").max) if result_type == nw.Float32 else LARGEST
        y = nw.when(x.is_finite()).then(y.clip(-largest, largest)).otherwise(y)
    # This adds 0, NaN or null. A test for NaN would not do: DuckDB can answer it from
    # a Parquet file's statistics, which leave NaN out.
    return (y + 0.0 / (1 + x.abs())).cast(result_type)


def _continued(maps: Maps, x: nw.Expr, inverse: bool) -> nw.Expr:
    """Return the curve between its ends, and what follows it beyond them."""
    ends = maps.seen if maps.clip else maps.followed
    if (curve := maps.curve) is None:
        return x.clip(*ends[0].tolist()) if maps.clip else x
    with np.errstate(all="ignore"):
        images = curve.forward(ends)
    starts, values = (
        a[0].tolist() for a in ((images, ends) if inverse else (ends, images))
    )
    if isinstance(curve, NormalScores):
        knots = curve.quantiles[0], curve.scores[0]
        inside = _interpolate(x, *(knots[::-1] if inverse else knots))
    else:
        inside = _power_inverse(curve, x) if inverse else _power(curve, x)

    def beyond(side: int, gap: nw.Expr) -> nw.Expr:
        run, rise = maps.runs.item(side), maps.rises.item(side)
        if maps.clip:
            return nw.lit(0.0)
        return run * _sinh(gap / rise) if inverse else rise * _asinh(gap, run)

    above = nw.when(x > starts[1]).then(values[1] + beyond(1, x - starts[1]))
    if maps.to_zero is None or maps.clip:
        below = values[0] - beyond(0, starts[0] - x)
    elif inverse:
        below = _towards_zero_inverse(maps, maps.to_zero, starts[0] - x)
    else:
        below = values[0] - _towards_zero(maps, maps.to_zero, x)
    return nw.when(x < starts[0]).then(below).otherwise(above.otherwise(inside))


def _towards_zero(maps: Maps, to_zero: FloatArray, x: nw.Expr) -> nw.Expr:
    """Return how far Box-Cox has fallen since its lower end."""
    (run, rise), end = to_zero[0].tolist(), maps.followed.item(0)
    offset = maps.offsets.item()
    change, top = (x - end) / (end + offset), math.log(end + offset)
    drop = nw.when(change > -0.5).then(0 - _log1p(change))
    positive = rise * _asinh(drop.otherwise(top - (x + offset).log()), run)
    rest = maps.rises.item(0) * _asinh(-offset - x, maps.runs.item(0))
    at_zero = rise * math.asinh((top - LOG_OF_ZERO) / run)
    return nw.when(x > -offset).then(positive).otherwise(at_zero + rest)


def _towards_zero_inverse(maps: Maps, to_zero: FloatArray, fall: nw.Expr) -> nw.Expr:
    """Invert `_towards_zero`."""
    (run, rise), offset = to_zero[0].tolist(), maps.offsets.item()
    root = (_sinh((fall / rise).clip(0, 700)) * (-run / 2)).exp()
    return (maps.followed.item(0) + offset) * root * root - offset


def _power(curve: Power, x: nw.Expr) -> nw.Expr:
    unit, e = curve.unit.item(), curve.exponent.item()
    u = (x - curve.centre.item()) / unit
    if not curve.is_mirrored:
        return _from_log(
            x.log() - math.log(unit) if curve.wide.item() else _log1p(u), e
        )
    below = 0 - _from_log(_log1p(0 - u), 2 - e)
    return nw.when(u < 0).then(below).otherwise(_from_log(_log1p(u), e))


def _power_inverse(curve: Power, y: nw.Expr) -> nw.Expr:
    centre, unit, e = curve.centre.item(), curve.unit.item(), curve.exponent.item()
    if curve.wide.item():
        return (_to_log(y, e) + math.log(unit)).exp()
    u = _expm1(_to_log(y, e))
    if curve.is_mirrored:
        u = nw.when(y < 0).then(0 - _expm1(_to_log(0 - y, 2 - e))).otherwise(u)
    return centre + unit * u


def _interpolate(x: nw.Expr, knots: FloatArray, images: FloatArray) -> nw.Expr:
    """Find the cell by bisection."""
    if knots.size <= 2:
        share = (x - knots.item(0)) / (float(np.ptp(knots)) or 1.0)
        return images.item(0) + share * float(np.ptp(images))
    i = knots.size // 2
    below = _interpolate(x, knots[: i + 1], images[: i + 1])
    above = _interpolate(x, knots[i:], images[i:])
    return nw.when(x < knots.item(i)).then(below).otherwise(above)


def _from_log(logs: nw.Expr, e: float) -> nw.Expr:
    return _expm1(logs * e) / e if e else logs


def _to_log(y: nw.Expr, e: float) -> nw.Expr:
    return _log1p(y * e) / e if e else y


def _log1p(u: nw.Expr) -> nw.Expr:
    series = u * (1 - u * (1 / 2 - u / 3.0))
    return nw.when(u.abs() < _SMALL).then(series).otherwise((1 + u).log())


def _expm1(a: nw.Expr) -> nw.Expr:
    series = a * (1 + a * (1 / 2 + a / 6.0))
    return nw.when(a.abs() < _SMALL).then(series).otherwise(a.exp() - 1)


def _asinh(gap: nw.Expr, run: float) -> nw.Expr:
    """Return asinh(gap / run) for a positive gap, where the ratio may overflow."""
    t = gap / run
    near = (t + (t * t + 1).sqrt()).log()
    far = gap.log() + (math.log(2) - math.log(run))
    rest = nw.when(t < 1e8).then(near).otherwise(far)
    return nw.when(t < _SMALL).then(t * (1 - t * t / 6.0)).otherwise(rest)


def _sinh(a: nw.Expr) -> nw.Expr:
    direct = (a.exp() - (0 - a).exp()) / 2.0
    return nw.when(a < _SMALL).then(a * (1 + a * a / 6.0)).otherwise(direct)
