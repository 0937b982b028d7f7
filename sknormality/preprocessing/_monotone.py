"""Increasing, invertible maps that bring one column closer to normal."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.special import boxcox, boxcox1p, inv_boxcox, inv_boxcox1p, ndtri
from sklearn.preprocessing import PowerTransformer

from sknormality._support.typing import FloatArray
from sknormality._tables.numbers import Column

_MAX_KNOTS = 1000
_OUTER_SHARE = 0.05  # of the values, over which the slope at each end is taken
_ROUND_TRIP_ERROR = 1e-7


class Curve(Protocol):
    """An increasing function on the range of the training values."""

    def forward(self, x: FloatArray) -> FloatArray: ...

    def inverse(self, y: FloatArray) -> FloatArray: ...


@dataclass(frozen=True)
class BoxCox:
    """Box-Cox of (x - zero) / (centre - zero), without losing digits near 1."""

    centre: float
    zero: float
    exponent: float

    def scaled(self, x: FloatArray) -> FloatArray:
        return (x - self.zero) / (self.centre - self.zero)

    def forward(self, x: FloatArray) -> FloatArray:
        change = (x - self.centre) / (self.centre - self.zero)
        near, far = (
            boxcox1p(change, self.exponent),
            boxcox(self.scaled(x), self.exponent),
        )
        return np.where(change > -0.5, near, far)

    def inverse(self, y: FloatArray) -> FloatArray:
        unit, change = self.centre - self.zero, inv_boxcox1p(y, self.exponent)
        far = self.zero + unit * inv_boxcox(y, self.exponent)
        return np.where(change > -0.5, self.centre + unit * change, far)


@dataclass(frozen=True)
class YeoJohnson:
    """Yeo-Johnson of (x - centre) / unit."""

    centre: float
    unit: float
    exponent: float

    def scaled(self, x: FloatArray) -> FloatArray:
        return (x - self.centre) / self.unit

    def forward(self, x: FloatArray) -> FloatArray:
        u = self.scaled(x)
        return np.sign(u) * boxcox1p(np.abs(u), self._exponents(u))

    def inverse(self, y: FloatArray) -> FloatArray:
        u = np.sign(y) * inv_boxcox1p(np.abs(y), self._exponents(y))
        return u * self.unit + self.centre

    def _exponents(self, signed: FloatArray) -> FloatArray:
        return np.where(signed >= 0, self.exponent, 2 - self.exponent)


@dataclass(frozen=True)
class NormalScores:
    """Straight lines between quantiles and the normal scores of their mid-ranks.

    scikit-learn's QuantileTransformer sends both extremes, and all that ties with
    them, to ±5.2: outliers in any sample of under a million.
    """

    quantiles: FloatArray
    scores: FloatArray

    def forward(self, x: FloatArray) -> FloatArray:
        return np.interp(x, self.quantiles, self.scores)

    def inverse(self, y: FloatArray) -> FloatArray:
        return np.interp(y, self.scores, self.quantiles)


@dataclass(frozen=True)
class ColumnMap:
    """A curve, standardised and continued to the whole line.

    `x` holds the training minimum, a value near it, a value near the maximum, and
    the maximum; `y` their images. Beyond the ends the map goes on as a logarithm
    with the slope that it had, so it neither flattens out nor overflows.
    """

    method: str
    curve: Curve
    offset: float
    mean: float
    std: float
    x: FloatArray
    y: FloatArray

    def forward(self, column: Column) -> FloatArray:
        x = column.values + (column.offset - self.offset)
        y = self.curve.forward(np.clip(x, self.x[0], self.x[-1]))
        for end, inner in [(0, 1), (3, 2)]:
            run, rise = self.x[end] - self.x[inner], self.y[end] - self.y[inner]
            beyond = np.sign(run) * x > np.sign(run) * self.x[end]
            log_excess = np.log(np.abs(x[beyond] - self.x[end])) - np.log(abs(run))
            y[beyond] += rise * np.logaddexp(0, log_excess)
        return (y - self.mean) / self.std

    def inverse(self, column: Column) -> FloatArray:
        y = (column.values + column.offset) * self.std + self.mean
        x = self.curve.inverse(np.clip(y, self.y[0], self.y[-1]))
        for end, inner in [(0, 1), (3, 2)]:
            run, rise = self.x[end] - self.x[inner], self.y[end] - self.y[inner]
            beyond = np.sign(rise) * y > np.sign(rise) * self.y[end]
            with np.errstate(over="ignore"):
                x[beyond] += run * np.expm1((y[beyond] - self.y[end]) / rise)
        return x + self.offset


def fit_map(method: str, column: Column) -> ColumnMap | None:
    """Fit a map to a testable column; None if the method cannot keep its values."""
    x = np.sort(column.values[~np.isnan(column.values)])
    curve = (
        _fit_scores(x) if method == "quantile" else _fit_power(method, x, column.offset)
    )
    if curve is None:
        return None
    y = curve.forward(x)
    # The inner points must differ from the ends after the curve too.
    outer = int(_OUTER_SHARE * x.size)
    low = max(outer, int(np.searchsorted(y, y[0], side="right")))
    high = min(x.size - 1 - outer, int(np.searchsorted(y, y[-1])) - 1)
    ends = [0, low, high, -1]
    return ColumnMap(method, curve, column.offset, y.mean(), y.std(), x[ends], y[ends])


def _fit_scores(x: FloatArray) -> Curve:
    values, counts = np.unique(x, return_counts=True)
    scores = ndtri((np.cumsum(counts) - counts / 2 + 0.125) / (x.size + 0.25))
    if values.size > _MAX_KNOTS:
        kept = np.unique(
            np.searchsorted(scores, np.linspace(scores[0], scores[-1], _MAX_KNOTS))
        )
        values, scores = values[kept], scores[kept]
    return NormalScores(values, scores)


def _fit_power(method: str, x: FloatArray, offset: float) -> Curve | None:
    """Find the exponent on a unit scale: on the raw one, powers collapse columns."""
    median = float(x[x.size // 2])
    deviations = np.abs(x - median)
    mildest: BoxCox | YeoJohnson
    if method == "yeo-johnson":
        unit = deviations.max() * np.std((x - median) / deviations.max())
        mildest = YeoJohnson(median, float(unit), exponent=1)
    elif x[0] + offset > 0:
        mildest = BoxCox(median, -offset, exponent=0)
    else:
        return None
    allowed = _ROUND_TRIP_ERROR * (deviations + np.median(deviations[deviations > 0]))
    with warnings.catch_warnings():
        # The search may try exponents that overflow; the round trip below decides.
        warnings.simplefilter("ignore")
        search = PowerTransformer(method, standardize=False)
        try:
            change = (
                search.fit(mildest.scaled(x)[:, None]).lambdas_[0] - mildest.exponent
            )
        except (ValueError, RuntimeError):  # no likeliest exponent in float range
            change = 0.0
        for share in [*0.5 ** np.arange(10), 0]:
            curve = replace(mildest, exponent=float(mildest.exponent + share * change))
            y = curve.forward(x)
            if np.isfinite(y.std()) and (np.abs(curve.inverse(y) - x) <= allowed).all():
                return curve
    return None
