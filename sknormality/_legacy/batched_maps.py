"""The records in which 0.2.0 to 0.4.0 kept a Gaussianizer's transforms."""

from __future__ import annotations

import numpy as np

from sknormality._support.typing import BoolArray, FloatArray
from sknormality.preprocessing._families.base import Curve, Identity
from sknormality.preprocessing._families.box_cox import BoxCox
from sknormality.preprocessing._families.quantile import Quantile
from sknormality.preprocessing._families.yeo_johnson import YeoJohnson
from sknormality.preprocessing._operations.arrays import ARRAYS
from sknormality.preprocessing._tails import TailToZero, both_tails
from sknormality.preprocessing._transforms import ColumnTransforms


class Power:
    method: str
    centre: FloatArray
    unit: FloatArray
    exponent: FloatArray
    wide: BoolArray

    def migrated(self) -> Curve:
        if self.method == "yeo-johnson":
            return YeoJohnson(self.centre, self.unit, self.exponent)
        return BoxCox(self.centre, self.unit, self.exponent, self.wide)


class NormalScores:
    quantiles: list[FloatArray]
    scores: list[FloatArray]
    n_knots: int

    def migrated(self) -> Curve:
        knots = (
            np.fromiter(one, dtype=object) for one in (self.quantiles, self.scores)
        )
        return Quantile(next(knots), next(knots), self.n_knots)


class Maps:
    """Its `followed`, `runs` and `rises` are the starts and the scales of the tails."""

    curve: Power | NormalScores | None
    offsets: FloatArray
    seen: FloatArray
    mean: FloatArray
    gain: FloatArray
    base: FloatArray
    clip: bool
    followed: FloatArray
    runs: FloatArray
    rises: FloatArray
    #: The scales of a `TailToZero`. The earliest of these records have none.
    to_zero: FloatArray | None = None

    @np.errstate(all="ignore")
    def migrated(self) -> ColumnTransforms:
        curve = self.curve.migrated() if self.curve else Identity()
        ends = (curve.forward(self.seen, ARRAYS) - self.mean) * self.gain + self.base
        scaling = self.mean, self.gain, self.base
        common = self.offsets, self.seen, ends, *scaling, self.clip
        if self.curve is None:
            return ColumnTransforms(curve, *common)
        images = curve.forward(self.followed, ARRAYS)
        lower, upper = both_tails(
            self.followed, images, self.runs, self.rises, self.offsets
        )
        if self.to_zero is not None:
            lower = TailToZero(
                **vars(lower),
                log_scale=self.to_zero[:, :1],
                y_scale_of_logs=self.to_zero[:, 1:],
            )
        return ColumnTransforms(curve, *common, lower, upper)
