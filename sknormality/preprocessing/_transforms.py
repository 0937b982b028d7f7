"""The fitted transforms of some columns: a curve, its tails, and a change of scale."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._support.records import ColumnRecord
from sknormality._support.storage import stored_as
from sknormality._support.typing import FloatArray
from sknormality.preprocessing._families.base import Curve, Identity
from sknormality.preprocessing._operations.arrays import ARRAYS
from sknormality.preprocessing._operations.base import LARGEST, Operations, Values
from sknormality.preprocessing._operations.text import plus, text_operations
from sknormality.preprocessing._sample import moments
from sknormality.preprocessing._tails import Tail, TailToZero, fit_tails

_FORMULA_DIGITS, _SHORT_DIGITS = 11, 3


@stored_as("column_transforms")
@dataclass(frozen=True, eq=False)
class ColumnTransforms(ColumnRecord):
    """x to `base` + `gain` (curve(x) - `mean`), for k columns with one kind of curve.

    Arrays have the shape (k, 1), or (k, 2) for a lower and an upper end. Values of x
    have the columns' `offsets` taken off, so that huge integers keep their digits.
    """

    curve: Curve
    offsets: FloatArray
    training_range: FloatArray
    #: What the training range is transformed to.
    image_range: FloatArray
    #: The centre of the curve's training values: their median if scale="original".
    mean: FloatArray
    gain: FloatArray
    base: FloatArray
    #: Whether values are held to the training range, so that the tails go unused.
    clip: bool
    #: None for columns that are only standardised.
    lower_tail: Tail | None = None
    upper_tail: Tail | None = None

    @classmethod
    def of_curve(
        cls,
        curve: Curve,
        x: FloatArray,
        offsets: FloatArray,
        scale: str = "transformed",
        clip: bool = False,
    ) -> ColumnTransforms:
        """Rescale and continue a curve that was fitted to the sorted rows x."""
        y = curve.forward(x, ARRAYS)
        if scale == "original":
            median, spread = _median_and_spread(x)
            mean, spread_of_images = _median_and_spread(y)
            gain, base = spread / spread_of_images, median + offsets
        else:
            mean, gain = y.mean(axis=1, keepdims=True), 1 / y.std(axis=1, keepdims=True)
            base = np.zeros_like(mean)
        tails = fit_tails(curve, x, y, offsets)
        ends, images = x[:, [0, -1]], (y[:, [0, -1]] - mean) * gain + base
        return cls(curve, offsets, ends, images, mean, gain, base, clip, *tails)

    @classmethod
    def standardising(cls, block: Block, clip: bool) -> ColumnTransforms:
        """Return lines that give each row's finite values mean 0 and s.d. 1."""
        x = np.where(np.isfinite(block.values), block.values, np.nan)
        mean, deviation = moments(x)
        ends = np.c_[np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)]
        # As in StandardScaler, a constant is only centred.
        noise = 4 * block.epsilons[:, None] * np.abs(mean)
        gain = np.where(deviation > np.maximum(noise, 1e-300), 1 / deviation, 1)
        offsets, images = block.offsets[:, None], (ends - mean) * gain
        base = np.zeros_like(mean)
        return cls(Identity(), offsets, ends, images, mean, gain, base, clip)

    def forward(self, x: Values, ops: Operations, largest: float = LARGEST) -> Values:
        """Transform values that are less the offsets. Finite ones stay finite."""
        domain = self._domain()
        held = ops.clip(x, *domain) if domain else x + 0  # a copy, to work in place
        y = self.curve.forward(held, ops)
        if self.lower_tail and self.upper_tail and not self.clip:
            for tail, is_beyond in [
                (self.lower_tail, x < self.lower_tail.start),
                (self.upper_tail, x > self.upper_tail.start),
            ]:
                y = ops.replace_rare(y, is_beyond, type(tail).forward, tail, x)
        y -= self.mean
        y *= self.gain
        y += self.base
        return y if domain else ops.kept_finite(x, y, largest)

    def inverse(
        self,
        values: Values,
        ops: Operations,
        largest: float = LARGEST,
        offsets: FloatArray | float = 0.0,
    ) -> Values:
        """Turn `values` + `offsets` back. The result includes the columns' offsets."""
        y = (values + (offsets - self.base)) / self.gain + self.mean
        if not (domain := self._domain()):
            return ops.kept_finite(values, y + self.offsets, largest)
        images = [self.curve.forward(end, ARRAYS) for end in domain]
        x = self.curve.inverse(ops.clip(y, *images), ops)
        x = ops.clip(x, *domain) + self.offsets
        if self.lower_tail and self.upper_tail and not self.clip:
            for tail, is_beyond in [
                (self.lower_tail, y < self.lower_tail.image),
                (self.upper_tail, y > self.upper_tail.image),
            ]:
                x = ops.replace_rare(x, is_beyond, type(tail).inverse, tail, y)
        return ops.kept_finite(values, x, largest)

    def forward_block(self, block: Block) -> FloatArray:
        x = block.values
        if (shift := block.offsets[:, None] - self.offsets).any():
            x = x + shift
        return self.forward(x, ARRAYS)

    def inverse_block(self, block: Block) -> FloatArray:
        return self.inverse(block.values, ARRAYS, offsets=block.offsets[:, None])

    @property
    def stays_positive(self) -> bool:
        """Whether the inverse gives only positive values."""
        return isinstance(self.lower_tail, TailToZero)

    def curved_range(self) -> FloatArray:
        """Return the training range, (k, 2), or NaN if the columns have no curve."""
        return self.training_range + self.offsets + (0 if self.lower_tail else np.nan)

    def formulas(self) -> list[str]:
        """Return the expression that each column follows on its training range."""
        low, high = self._training_ends()
        sizes = self.lower_tail.y_scale if self.lower_tail else high / 2 - low / 2
        formulas = []
        with text_operations(_FORMULA_DIGITS) as text:
            for i, size in enumerate((sizes * self.gain).ravel().tolist()):
                x = text.variable(self.training_range[i], self.offsets.item(i))
                held = text.clip(x, low.item(i), high.item(i)) if self.clip else x
                y = self.curve.take(slice(i, i + 1)).forward(held, text)
                y = (y - self.mean.item(i)) * self.gain.item(i)
                formulas.append(
                    text.standardised(y, size) + plus(self.base.item(i), 17)
                )
        return formulas

    def short_formula(self) -> str:
        """Return the curve of a single column for a reader, such as "log(x + 40)"."""
        with text_operations(_SHORT_DIGITS) as text:
            x = text.variable(self.training_range, self.offsets)
            return self.curve.short_formula(x, text)

    def _training_ends(self) -> tuple[FloatArray, FloatArray]:
        return self.training_range[:, :1], self.training_range[:, 1:]

    def _domain(self) -> tuple[FloatArray, FloatArray] | None:
        """Return the ends between which the curve is used, or None for all values."""
        if self.clip:
            return self._training_ends()
        if self.lower_tail and self.upper_tail:
            return self.lower_tail.start, self.upper_tail.start
        return None


def _median_and_spread(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each row's median and interquartile range, or s.d. where that is 0."""
    low, median, high = np.quantile(x, [0.25, 0.5, 0.75], axis=1, keepdims=True)
    return median, np.where(high > low, high - low, moments(x)[1])
