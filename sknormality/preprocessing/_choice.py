"""Choose a curve for each of a batch of sorted columns."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.preprocessing._families import FAMILIES
from sknormality.preprocessing._families.base import Curve
from sknormality.preprocessing._operations.arrays import ARRAYS
from sknormality.preprocessing._sample import SortedColumns
from sknormality.preprocessing._transforms import ColumnTransforms

# A smaller effect size is good enough, however significant: t(14) is about there.
_NEGLIGIBLE_EFFECT = 0.05
# To replace a simpler choice, a curve must win on held-out rows, and cut the effect
# size on its own rows to this share. A formula, which can overshoot, must do more.
_SHARE_FOR_A_FORMULA, _SHARE_FOR_A_TABLE = 0.9, 0.95
# A column was flagged partly by chance, and both of its halves share that selection
# bias. So a curve must take this much over n off its squared effect size.
_SELECTION_BIAS = 2.0
# As normal scores of an effect size among normal samples: under the first it is good
# enough, and over the second it is clearly more than chance.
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
        else:
            best.try_tables(family)
    yield from best.winners()


def held_out_effects(curve: Curve | None, sample: SortedColumns) -> FloatArray:
    """Return the effect sizes of halves, under curves fitted to the other half.

    A half looks less normal than the whole by chance, and that is taken off.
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
        # No choice may clash with a transform that the selector names.
        selection_bias = _SELECTION_BIAS / n * ~sample.is_advised
        self._to_beat = np.sqrt(np.maximum(self._before**2 - selection_bias, 0))
        self._effects = self._before.copy()
        self._held_out = held_out_effects(None, sample)
        self._is_table, self._is_log = np.zeros((2, k), dtype=bool)

    def try_formulas(self, family: type[Curve]) -> None:
        """Try ever less simple curves on each column, until one is good enough."""
        for propose in family.proposals():
            rows = np.flatnonzero((self._winner < 0) | self._needs_better_curve())
            if rows.size and (proposal := propose(self._sample.take(rows))):
                self._try(rows[proposal[0]], proposal[1])

    def try_tables(self, family: type[Curve]) -> None:
        """Try every size of table, where formulas have left a clear departure.

        On one that chance could explain, a table adds more error than it removes.
        """
        is_clear = self._before > self._sample.chance_effect(_CLEAR)
        rows = np.flatnonzero(self._needs_better_curve() & is_clear)
        for propose in family.proposals():
            if rows.size and (proposal := propose(self._sample.take(rows))):
                self._try(rows[proposal[0]], proposal[1])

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

    def _try(self, rows: IntArray, curve: Curve) -> None:
        """Make `curve` the best of those of `rows` on which it does clearly better.

        It must do so both on the values that it was fitted to and on held-out ones.
        """
        if not rows.size:
            return
        sample = self._sample.take(rows)
        effects = sample.effect_sizes(curve.forward(sample.x, ARRAYS))
        share = _SHARE_FOR_A_FORMULA if curve.is_parametric else _SHARE_FOR_A_TABLE
        # One table is no simpler than another, and needs no margin.
        hopeful = (
            effects < np.where(self._is_table[rows], 1, share) * self._effects[rows]
        )
        if not hopeful.any():
            return
        rows, curve, effects = rows[hopeful], curve.take(hopeful), effects[hopeful]
        unseen = held_out_effects(curve, sample.take(hopeful))
        wins = unseen < np.minimum(self._held_out[rows], self._to_beat[rows])
        won = rows[wins]
        self._winner[won] = len(self._entries)
        self._effects[won], self._held_out[won] = effects[wins], unseen[wins]
        self._is_table[won] = not curve.is_parametric
        self._is_log[won] = curve.take(wins).is_logarithm
        self._entries.append((rows, curve))
