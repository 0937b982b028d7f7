"""The sorted values that curves are fitted to, and how normal a curve makes them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sknormality._numerics.effect_size import chance_effect, squared_effect
from sknormality._numerics.normal import blom_scores
from sknormality._numerics.transforms import POWERS
from sknormality._support.cache import cached_array, cached_property
from sknormality._support.random import Stream, generator
from sknormality._support.typing import (
    BoolArray,
    FloatArray,
    FloatOrArray,
    IntArray,
    StrArray,
)
from sknormality.preprocessing._within_classes import WithinClasses

_THINNED_SIZE = 4000  # a taller column is thinned to evenly spaced order statistics
_HELD_OUT_VALUES = 800  # random splits are repeated until about this many are held out
_MAX_SPLITS, _SPARE_SPLITS = 6, 6


@dataclass(frozen=True, eq=False)
class SortedColumns:
    """k sorted columns of one size, each as a row, and less its offset."""

    #: (k, n).
    x: FloatArray
    #: (k, 1), and the training range as (k, 2).
    offsets: FloatArray
    ends: FloatArray
    #: (k,): the transform that the selector names for each, or "".
    advised: StrArray
    #: (k, n): the class of each value, if there are classes.
    labels: IntArray | None
    #: Which values are uncensored, if censoring is set. Only they are evaluated.
    is_uncensored: BoolArray | None
    #: The values before thinning are these rows of that array.
    unthinned: FloatArray
    unthinned_rows: IntArray

    @classmethod
    def thinned(
        cls,
        x: FloatArray,
        offsets: FloatArray,
        advised: StrArray,
        labels: IntArray | None,
        is_uncensored: BoolArray | None,
    ) -> SortedColumns:
        """Build it from sorted rows x, thinned to at most `_THINNED_SIZE` values."""
        (k, n), ends = x.shape, x[:, [0, -1]]
        full = cls(x, offsets, ends, advised, labels, is_uncensored, x, np.arange(k))
        if n <= _THINNED_SIZE:
            return full
        return full.at((np.arange(1, 2 * _THINNED_SIZE, 2) * n) // (2 * _THINNED_SIZE))

    @property
    def all_values(self) -> FloatArray:
        return self.unthinned[self.unthinned_rows]

    @property
    def medians(self) -> FloatArray:
        """(k, 1): the upper median, which is one of the values."""
        return self.x[:, [self.x.shape[1] // 2]]

    @property
    def is_positive(self) -> BoolArray:
        return self.ends[:, 0] + self.offsets[:, 0] > 0

    @property
    def is_advised(self) -> BoolArray:
        return self.advised != ""

    @property
    def advised_powers(self) -> FloatArray:
        """(k,): the Box-Cox exponent of each advised transform, or NaN."""
        return np.array([POWERS.get(one, np.nan) for one in self.advised])

    def take(self, rows: IntArray | BoolArray) -> SortedColumns:
        """Keep some of the k columns."""
        is_uncensored = None if self.is_uncensored is None else self.is_uncensored[rows]
        return replace(
            self,
            x=self.x[rows],
            offsets=self.offsets[rows],
            ends=self.ends[rows],
            advised=self.advised[rows],
            labels=None if self.labels is None else self.labels[rows],
            is_uncensored=is_uncensored,
            unthinned_rows=self.unthinned_rows[rows],
        )

    def at(self, ranks: IntArray) -> SortedColumns:
        """Keep the order statistics at these ranks."""
        labels = None if self.labels is None else self.labels.take(ranks, axis=1)
        is_uncensored = (
            None if self.is_uncensored is None else self.is_uncensored[:, ranks]
        )
        x = self.x.take(ranks, axis=1)
        return replace(self, x=x, labels=labels, is_uncensored=is_uncensored)

    def effect_sizes(self, y: FloatArray) -> FloatArray:
        """Return the effect sizes, (k,), of y, an increasing function of x.

        They are pooled over the classes, if there are any.
        """
        if self._classes:
            return np.sqrt(self._classes.squared_effects(y))
        if self.is_uncensored is None:
            return np.sqrt(_squared_effects(y))
        return np.sqrt(_uncensored_squared_effects(y, self.is_uncensored))

    def chance_effect(self, score: float) -> FloatOrArray:
        """Return the effect size that normal samples exceed with chance Φ(-score)."""
        if self._classes:
            return np.sqrt(self._classes.squared_chance_effects(score))
        return chance_effect(self.x.shape[1], score)

    @cached_property
    def halves(self) -> list[tuple[SortedColumns, SortedColumns]]:
        """The (train, test) pairs: each random split, both ways round."""
        n, pairs = self.x.shape[1], []
        for order in _random_splits(n):
            a, b = self.at(order[: n // 2]), self.at(order[n // 2 :])
            pairs += [(a, b), (b, a)]
        return pairs

    @cached_property
    def _classes(self) -> WithinClasses | None:
        if self.labels is None:
            return None
        return WithinClasses.of(self.x, self.labels, self.is_uncensored)


def moments(x: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return each row's mean and deviation, without NaN and without overflow."""
    size = np.ldexp(1.0, np.frexp(np.fmax.reduce(abs(x), axis=1, keepdims=True))[1] - 1)
    u, present = x / size, ~np.isnan(x)
    if present.all():
        return size * u.mean(axis=1, keepdims=True), size * u.std(axis=1, keepdims=True)
    mean = u.mean(axis=1, keepdims=True, where=present)
    return size * mean, size * u.std(axis=1, keepdims=True, where=present)


@cached_array
def _random_splits(n: int) -> Any:
    """Return rows of ranks, each two sorted halves. Row order plays no part.

    All columns of one size share them, so their sampling error would not average out.
    These are the most typical of several, by how they distort an ideal normal sample.
    """
    count = min(math.ceil(_HELD_OUT_VALUES / n), _MAX_SPLITS)
    orders = np.tile(np.arange(n), (count + 2 * _SPARE_SPLITS, 1))
    orders = generator(0, Stream.HALVES, n).permuted(orders, axis=1)
    halves = np.sort(orders[:, : n // 2]), np.sort(orders[:, n // 2 :])
    sampling_error = sum(_squared_effects(blom_scores(n)[half]) for half in halves)
    return np.hstack(halves)[np.argsort(sampling_error)[_SPARE_SPLITS:-_SPARE_SPLITS]]


def _squared_effects(y: FloatArray) -> FloatArray:
    """Return 1 - r² of each sorted row's normal Q-Q plot: (k, n) to (k,).

    A constant row counts as the least normal.
    """
    scores = blom_scores(y.shape[1])
    y = (y - y[:, :1]) / (y[:, -1:] - y[:, :1])
    y -= y.mean(axis=1, keepdims=True)
    sums = np.vecdot(y, scores), np.vecdot(y, y), scores.dot(scores)
    return np.fmin(squared_effect(*sums), 1)


def _uncensored_squared_effects(y: FloatArray, is_uncensored: BoolArray) -> FloatArray:
    """As `_squared_effects`, for the uncensored values and their normal scores."""
    y = (y - y[:, :1]) / (y[:, -1:] - y[:, :1])
    shares = is_uncensored / is_uncensored.sum(axis=1, keepdims=True)
    y, scores = (
        (one - np.vecdot(one, shares)[:, None]) * is_uncensored
        for one in (y, blom_scores(y.shape[1]))
    )
    sums = np.vecdot(y, scores), np.vecdot(y, y), np.vecdot(scores, scores)
    return np.fmin(squared_effect(*sums), 1)
