"""Choose a curve for each of a batch of sorted columns.

A `SortedColumns` holds each column as a row, so `rows` here are positions of columns. A
*table* is a curve that is a table of quantiles, as against a formula.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.preprocessing._families import FAMILIES
from sknormality.preprocessing._families.base import Curve, Proposal
from sknormality.preprocessing._operations.arrays import ARRAYS
from sknormality.preprocessing._sample import SortedColumns
from sknormality.preprocessing._transforms import ColumnTransforms

# A smaller effect size is good enough, however significant: t(14) is about there.
_NEGLIGIBLE_EFFECT = 0.05
# To replace a simpler choice, a curve must win on held-out rows, and cut the effect
# size on its own rows to this share. A formula, which can overshoot, must do more.
_SHARE_FOR_A_FORMULA, _SHARE_FOR_A_TABLE = 0.9, 0.95
# For "power", a held-out effect size that is smaller by this much is enough by itself.
# `python -m tools.studies.gaussianizer --tuning` measures the result.
_CLEAR_WIN = 0.01
# A column was flagged partly by chance, and both of its halves share that selection
# bias. So a curve must take this much over n off its squared effect size.
_SELECTION_BIAS = 2.0
# Two quantiles of the effect size of normal samples, 95% and 99.5%, as z-scores. Under
# the first it is good enough, and over the second it is clearly more than chance.
_GOOD, _CLEAR = 1.645, 2.6


class Choice(NamedTuple):
    """Some rows of a batch, their curve, and their held-out effect sizes."""

    rows: IntArray
    curve: Curve
    held_out: FloatArray


def choose_curves(method: str, sample: SortedColumns) -> Iterator[Choice]:
    """Yield the curves of one `method`. A column that none improves is in no choice."""
    if method in FAMILIES:
        curve = FAMILIES[method].fit(sample)
        yield Choice(np.arange(len(sample.x)), curve, held_out_effects(curve, sample))
        return
    best = _BestCurves(sample)
    for family in FAMILIES.values():
        if family.is_parametric:
            best.try_formulas(family)
        elif method == "auto":
            best.try_tables(family)
    if method == "power":
        best.try_in_place_of_tables(FAMILIES["yeo-johnson"])
    yield from best.winners()


def held_out_effects(curve: Curve | None, sample: SortedColumns) -> FloatArray:
    """Return the effect sizes of halves, under curves fitted to the other half.

    A half looks less normal than the whole by chance. That excess is subtracted, or
    divided out where the subtraction would leave less.
    """
    squares = []
    for train, test in sample.halves:
        y = test.x
        if curve is not None:
            fitted = ColumnTransforms.of_curve(
                curve.refit(train), train.x, train.offsets
            )
            # A half with one value has no curve, and is left as it is.
            y = np.where(train.x[:, :1] < train.x[:, -1:], fitted.forward(y, ARRAYS), y)
        squares.append(test.effect_sizes(y) ** 2)
    total = np.mean(squares, axis=0)
    full, half = (one.chance_effect(0) ** 2 for one in (sample, sample.halves[0][1]))
    return np.sqrt(np.maximum(total - half + full, total * full / half))


class _BestCurves:
    """The best curve so far for each column of a sample. At first that is none."""

    def __init__(self, sample: SortedColumns) -> None:
        k, n = sample.x.shape
        self._sample, self._entries = sample, list[tuple[IntArray, Curve]]()
        self._winner = np.full(k, -1)  # a position among the entries
        self._before = sample.effect_sizes(sample.x)
        # Where the selector names a transform, it has allowed for that bias already.
        selection_bias = _SELECTION_BIAS / n * ~sample.is_advised
        self._to_beat = np.sqrt(np.maximum(self._before**2 - selection_bias, 0))
        self._effects = self._before.copy()
        self._held_out = held_out_effects(None, sample)
        self._is_table, self._is_log = np.zeros((2, k), dtype=bool)

    def try_formulas(self, family: type[Curve]) -> None:
        """Try ever less simple curves on each column, until one is good enough."""
        for propose in family.proposals():
            self._try(propose, self._has_no_good_curve(), _SHARE_FOR_A_FORMULA)

    def try_tables(self, family: type[Curve]) -> None:
        """Try every size of table, where formulas have left a clear departure.

        On one that chance could explain, a table adds more error than it removes.
        """
        is_clear = self._before > self._sample.chance_effect(_CLEAR)
        is_open = self._needs_better_curve() & is_clear
        for propose in family.proposals():
            # One table is no simpler than another, and needs no margin.
            self._try(propose, is_open, np.where(self._is_table, 1, _SHARE_FOR_A_TABLE))

    def try_in_place_of_tables(self, family: type[Curve]) -> None:
        """Try a family's best fit on every column.

        Either of two criteria will do, since the halves of a small sample turn down
        many a curve that would have helped: it clearly wins on held-out values, or it
        fits better where no curve was good enough.
        """
        rows, curve = family.propose_best_fit(self._sample)
        effects = self._sample.effect_sizes(curve.forward(self._sample.x, ARRAYS))
        unseen = held_out_effects(curve, self._sample)
        # Against no curve at all, it needs only the margin of the table it replaces.
        shares = np.where(self._winner < 0, _SHARE_FOR_A_TABLE, _SHARE_FOR_A_FORMULA)
        fits_better = self._has_no_good_curve() & (effects < shares * self._effects)
        wins = fits_better | (unseen < self._held_out - _CLEAR_WIN)
        self._enter(rows[wins], curve.take(wins), effects[wins], unseen[wins])

    def winners(self) -> Iterator[Choice]:
        """Yield each curve that is the best for some columns, with those columns."""
        for index, (rows, curve) in enumerate(self._entries):
            if (kept := self._winner[rows] == index).any():
                yield Choice(rows[kept], curve.take(kept), self._held_out[rows[kept]])

    def _needs_better_curve(self) -> BoolArray:
        """Tell which columns are still less normal than chance would explain."""
        good, clear = map(self._sample.chance_effect, (_GOOD, _CLEAR))
        # The simplest curve of all gives way only where it clearly fails.
        allowed = np.where(self._is_log, clear, good)
        return self._effects > np.maximum(allowed, _NEGLIGIBLE_EFFECT)

    def _has_no_good_curve(self) -> BoolArray:
        return (self._winner < 0) | self._needs_better_curve()

    def _try(
        self, propose: Proposal, is_open: BoolArray, shares: FloatArray | float
    ) -> None:
        """Make a proposed curve the best of the open columns on which it does better.

        It must cut the effect size to one of the `shares`, and win on held-out values.
        The arrays have an entry for each of the sample's columns.
        """
        rows = np.flatnonzero(is_open)
        proposal = propose(self._sample.take(rows)) if rows.size else None
        if not (proposal and proposal[0].size):
            return
        rows, curve = rows[proposal[0]], proposal[1]
        sample = self._sample.take(rows)
        effects = sample.effect_sizes(curve.forward(sample.x, ARRAYS))
        hopeful = effects < (shares * self._effects)[rows]
        if not hopeful.any():
            return
        rows, curve, effects = rows[hopeful], curve.take(hopeful), effects[hopeful]
        unseen = held_out_effects(curve, sample.take(hopeful))
        wins = unseen < np.minimum(self._held_out, self._to_beat)[rows]
        self._enter(rows[wins], curve.take(wins), effects[wins], unseen[wins])

    def _enter(
        self, rows: IntArray, curve: Curve, effects: FloatArray, held_out: FloatArray
    ) -> None:
        """Record the new best curves of some columns, and their effect sizes."""
        self._winner[rows] = len(self._entries)
        self._effects[rows], self._held_out[rows] = effects, held_out
        self._is_table[rows] = not curve.is_parametric
        self._is_log[rows] = curve.is_logarithm
        self._entries.append((rows, curve))
