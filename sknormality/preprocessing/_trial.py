"""Judge a way of fitting curves by effect size, on its own rows and on others."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sknormality._numerics.normal import blom_scores, chance_effect
from sknormality._support.cache import cached_array, cached_property
from sknormality._support.random import Stream, generator
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.preprocessing._curves import Curve, Power
from sknormality.preprocessing._exponent import fit_exponent, least_exponent
from sknormality.preprocessing._maps import build_maps

#: A taller column is summarised by this many evenly spaced order statistics.
SUMMARY_SIZE = 4000
#: A smaller effect size is good enough, however significant: t(14) is about there.
NEGLIGIBLE_EFFECT = 0.05

_HELD_OUT_VALUES = 800  # halvings are repeated until about this many are judged
_MAX_HALVINGS, _SPARE_HALVINGS = 6, 6


@dataclass(frozen=True)
class Sample:
    """Sorted columns of one size, with their training ends and any class labels."""

    x: FloatArray
    offsets: FloatArray
    ends: FloatArray
    labels: IntArray | None = None
    #: Which values lie inside the limits, if any are censored. Only they are judged.
    is_inner: BoolArray | None = None

    @classmethod
    def summarising(
        cls,
        x: FloatArray,
        offsets: FloatArray,
        labels: IntArray | None,
        is_inner: BoolArray | None,
    ) -> Sample:
        whole, n = cls(x, offsets, x[:, [0, -1]], labels, is_inner), x.shape[1]
        if n <= SUMMARY_SIZE:
            return whole
        return whole.at((np.arange(1, 2 * SUMMARY_SIZE, 2) * n) // (2 * SUMMARY_SIZE))

    def take(self, rows: IntArray | BoolArray) -> Sample:
        is_inner = None if self.is_inner is None else self.is_inner[rows]
        return Sample(
            self.x[rows], self.offsets[rows], self.ends[rows], self.labels, is_inner
        )

    def at(self, ranks: IntArray) -> Sample:
        labels = None if self.labels is None else self.labels[ranks]
        is_inner = None if self.is_inner is None else self.is_inner[:, ranks]
        return Sample(
            self.x.take(ranks, axis=1), self.offsets, self.ends, labels, is_inner
        )

    def fit_exponent(self, curve: Power, tolerance: float) -> Power:
        """Return the likeliest exponent, or a censored row's straightest one."""
        found = fit_exponent(curve, self.x, self.ends, tolerance)
        if self.is_inner is None or self.is_inner.all():
            return found
        rows = np.flatnonzero(~self.is_inner.all(axis=1))
        censored, exponent = self.take(rows), found.exponent
        exponent[rows] = least_exponent(
            curve.take(rows), censored.x, censored.ends, censored.effect_sizes
        )
        return curve.with_exponent(exponent)

    def effect_sizes(self, y: FloatArray) -> FloatArray:
        """Return those of an increasing function of x, pooled over any classes."""
        if (is_inner := self.is_inner) is None:
            return np.sqrt(self._pooled(lambda at: _squared_effects(y[:, at])))
        return np.sqrt(
            self._pooled(lambda at: _inner_squares(y[:, at], is_inner[:, at]))
        )

    def chance_effect(self, score: float) -> float:
        """Return the effect size that normal samples exceed with chance Φ(-score)."""
        return math.sqrt(
            self._pooled(lambda at: chance_effect(self.x[0, at].size, score) ** 2)
        )

    def held_out(self, fit: Callable[[Sample], Curve] | None) -> FloatArray:
        """Return the effect sizes of halves, under curves fitted to the other half.

        A half looks less normal than the whole by chance, and that is taken off.
        """
        squares = []
        for train, test in self._halves:
            y = test.x
            if fit is not None:
                maps = build_maps(
                    fit(train), train.x, train.offsets, "transformed", False
                )
                # A half with one value has no curve, and is left as it is.
                y = np.where(train.x[:, :1] < train.x[:, -1:], maps.apply(y), y)
            squares.append(test.effect_sizes(y) ** 2)
        total = np.mean(squares, axis=0)
        whole, half = (s.chance_effect(0) ** 2 for s in (self, self._halves[0][1]))
        return np.sqrt(np.maximum(total - half + whole, total * whole / half))

    @cached_property
    def _halves(self) -> list[tuple[Sample, Sample]]:
        n, pairs = self.x.shape[1], []
        for order in _halvings(n):
            a, b = self.at(order[: n // 2]), self.at(order[n // 2 :])
            pairs += [(a, b), (b, a)]
        return pairs

    def _pooled(self, of: Callable[[Any], Any]) -> Any:
        if self.labels is None:
            return of(slice(None))
        counts = np.bincount(self.labels + 1)[1:]  # -1 is a missing label
        used = np.flatnonzero(counts >= 3)
        if not used.size:
            return of(slice(None))
        found = [of(self.labels == label) for label in used]
        return np.average(found, axis=0, weights=counts[used])


@cached_array
def _halvings(n: int) -> Any:
    """Return rows of ranks, each two sorted halves. Row order plays no part.

    All columns of one size share them, so their luck would not average out. These
    are the most typical of several, by how they distort an ideal normal sample.
    """
    count = min(math.ceil(_HELD_OUT_VALUES / n), _MAX_HALVINGS)
    orders = np.tile(np.arange(n), (count + 2 * _SPARE_HALVINGS, 1))
    orders = generator(0, Stream.HALVES, n).permuted(orders, axis=1)
    halves = np.sort(orders[:, : n // 2]), np.sort(orders[:, n // 2 :])
    luck = sum(_squared_effects(blom_scores(n)[half]) for half in halves)
    return np.hstack(halves)[np.argsort(luck)[_SPARE_HALVINGS:-_SPARE_HALVINGS]]


def _squared_effects(y: FloatArray) -> FloatArray:
    """A constant row counts as the least normal."""
    scores = blom_scores(y.shape[1])
    y = (y - y[:, :1]) / (y[:, -1:] - y[:, :1])
    y -= y.mean(axis=1, keepdims=True)
    fit = np.vecdot(y, scores) ** 2 / (np.vecdot(y, y) * scores.dot(scores))
    return np.fmin(np.abs(1 - fit), 1)


def _inner_squares(y: FloatArray, is_inner: BoolArray) -> FloatArray:
    """Return the same of the inner values, against their own normal scores."""
    y = (y - y[:, :1]) / (y[:, -1:] - y[:, :1])
    shares = is_inner / is_inner.sum(axis=1, keepdims=True)
    y, scores = (
        (one - np.vecdot(one, shares)[:, None]) * is_inner
        for one in (y, blom_scores(y.shape[1]))
    )
    fit = np.vecdot(y, scores) ** 2 / (np.vecdot(y, y) * np.vecdot(scores, scores))
    return np.fmin(np.abs(1 - fit), 1)
