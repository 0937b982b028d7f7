"""The maps of 0.1.0, which must go on giving the same values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NoReturn

import numpy as np
from scipy.special import boxcox, boxcox1p, inv_boxcox, inv_boxcox1p

from sknormality._input.containers.table import Block
from sknormality._support.storage import stored_as
from sknormality._support.typing import FloatArray, IntArray


@stored_as("first_box_cox")
@dataclass(frozen=True)
class BoxCox:
    """Box-Cox of (x - zero) / (centre - zero), without losing digits near 1."""

    centre: float
    zero: float
    exponent: float

    def forward(self, x: FloatArray) -> FloatArray:
        change = (x - self.centre) / (self.centre - self.zero)
        far = boxcox((x - self.zero) / (self.centre - self.zero), self.exponent)
        return np.where(change > -0.5, boxcox1p(change, self.exponent), far)

    def inverse(self, y: FloatArray) -> FloatArray:
        unit, change = self.centre - self.zero, inv_boxcox1p(y, self.exponent)
        far = self.zero + unit * inv_boxcox(y, self.exponent)
        return np.where(change > -0.5, self.centre + unit * change, far)


@stored_as("first_yeo_johnson")
@dataclass(frozen=True)
class YeoJohnson:
    """Yeo-Johnson of (x - centre) / unit."""

    centre: float
    unit: float
    exponent: float

    def forward(self, x: FloatArray) -> FloatArray:
        u = (x - self.centre) / self.unit
        return np.sign(u) * boxcox1p(np.abs(u), self._exponents(u))

    def inverse(self, y: FloatArray) -> FloatArray:
        u = np.sign(y) * inv_boxcox1p(np.abs(y), self._exponents(y))
        return u * self.unit + self.centre

    def _exponents(self, signed: FloatArray) -> FloatArray:
        return np.where(signed >= 0, self.exponent, 2 - self.exponent)


@stored_as("first_normal_scores")
@dataclass(frozen=True)
class NormalScores:
    """Straight lines between quantiles and normal scores."""

    quantiles: FloatArray
    scores: FloatArray

    def forward(self, x: FloatArray) -> FloatArray:
        return np.interp(x, self.quantiles, self.scores)

    def inverse(self, y: FloatArray) -> FloatArray:
        return np.interp(y, self.scores, self.quantiles)


@stored_as("first_map")
@dataclass(frozen=True)
class ColumnMap:
    """One column's curve, standardised and continued to the whole line.

    `x` holds the training minimum, a value near it, a value near the maximum, and
    the maximum; `y` their images. Beyond the ends the map goes on as a logarithm
    with the slope that it had, so it neither flattens out nor overflows.
    """

    method: str
    curve: BoxCox | YeoJohnson | NormalScores
    offset: float
    mean: float
    std: float
    x: FloatArray
    y: FloatArray

    stays_positive = False

    def forward_block(self, block: Block) -> FloatArray:
        x = block.values + (block.offsets[0] - self.offset)
        y = self.curve.forward(np.clip(x, self.x[0], self.x[-1]))
        for end, near_end in [(0, 1), (3, 2)]:
            run, rise = self.x[end] - self.x[near_end], self.y[end] - self.y[near_end]
            beyond = np.sign(run) * x > np.sign(run) * self.x[end]
            log_excess = np.log(np.abs(x[beyond] - self.x[end])) - np.log(abs(run))
            y[beyond] += rise * np.logaddexp(0, log_excess)
        return (y - self.mean) / self.std

    def inverse_block(self, block: Block) -> FloatArray:
        y = (block.values + block.offsets[0]) * self.std + self.mean
        x = self.curve.inverse(np.clip(y, self.y[0], self.y[-1]))
        for end, near_end in [(0, 1), (3, 2)]:
            run, rise = self.x[end] - self.x[near_end], self.y[end] - self.y[near_end]
            beyond = np.sign(rise) * y > np.sign(rise) * self.y[end]
            with np.errstate(over="ignore"):
                x[beyond] += run * np.expm1((y[beyond] - self.y[end]) / rise)
        return x + self.offset

    @property
    def offsets(self) -> NoReturn:
        """Only a query or an export asks a map for its parts."""
        raise ValueError(
            "This Gaussianizer was fitted by version 0.1.0, whose maps cannot be "
            "written in SQL or in ONNX. Fit again, with method='auto' or "
            "'yeo-johnson'. For a lazy frame, polars and Dask work as well."
        )

    @property
    def image_range(self) -> FloatArray:
        return (self.y[None, [0, -1]] - self.mean) / self.std

    def short_formula(self) -> str:
        return self.method

    def take(self, rows: IntArray) -> ColumnMap:
        return self

    def curved_range(self) -> FloatArray:
        return self.x[None, [0, -1]] + self.offset


class StoredMap:
    """The wrapper in which 0.2.0 stored a `ColumnMap` again."""

    map: ColumnMap
