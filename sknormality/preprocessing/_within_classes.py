"""Pool the effect sizes of many columns' classes, without a loop over either."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sknormality._numerics.effect_size import chance_effect, squared_effect
from sknormality._numerics.normal import blom_scores
from sknormality._support.typing import BoolArray, FloatArray, IntArray

_FEWEST_VALUES = 3  # a smaller class has no effect size


@dataclass(frozen=True, eq=False)
class WithinClasses:
    """Where the classes lie in k sorted columns of n values.

    A *cell* is one class of one column. Cells are numbered column by column.
    """

    #: (k, n): each value's cell, whether it is evaluated, and its normal score within
    #: the cell. The scores are centred, and are 0 for values that are not evaluated.
    cells: IntArray
    is_evaluated: BoolArray
    scores: FloatArray
    #: (k, 1 + n_classes): the cells' sizes, and their weights, whose rows add up to 1.
    #: A column's first cell holds the values without a label.
    sizes: IntArray
    weights: FloatArray

    @classmethod
    def of(
        cls, x: FloatArray, labels: IntArray, is_uncensored: BoolArray | None
    ) -> WithinClasses:
        """Build it from the values and their classes, where -1 is a missing label.

        A class has no weight if its uncensored values are too few or all equal. A
        column that has only such classes counts as a single class.
        """
        k, width = len(labels), labels.max(initial=0) + 2
        first_cells = width * np.arange(k)[:, None]
        cells = first_cells + labels + 1
        is_evaluated = (
            np.ones(x.shape, bool) if is_uncensored is None else is_uncensored
        )
        sizes = np.bincount(cells.ravel(), minlength=k * width).reshape(k, width)
        has_shape = _has_a_shape(x[is_evaluated], cells[is_evaluated], sizes.size)
        weights = sizes * has_shape.reshape(k, width) * (np.arange(width) > 0)
        if (is_one := ~weights.any(axis=1)).any():
            cells[is_one], sizes[is_one] = first_cells[is_one], 0
            sizes[is_one, 0] = weights[is_one, 0] = labels.shape[1]
        scores = np.empty(cells.size)
        scores[_in_order_of_cells(cells - first_cells)] = _blom_scores_of(sizes.ravel())
        shares = weights / weights.sum(axis=1, keepdims=True)
        within = cls(cells, is_evaluated, scores.reshape(cells.shape), sizes, shares)
        if is_uncensored is not None:
            within.scores[:] = within._centred(within.scores)
        return within

    def squared_effects(self, y: FloatArray) -> FloatArray:
        """Return 1 - r² of the Q-Q plots of y's cells, averaged for each column.

        A cell that y makes constant gives NaN, and so counts as the least normal.
        """
        y = self._centred(y / np.maximum(abs(y[:, :1]), abs(y[:, -1:])))
        sums = map(self._sums, (y * self.scores, y * y, self.scores**2))
        return self._averages(np.fmin(squared_effect(*sums), 1))

    def squared_chance_effects(self, score: float) -> FloatArray:
        """Return the same average of `chance_effect`."""
        sizes = np.flatnonzero(np.bincount(self.sizes.ravel()))
        by_size = np.zeros(self.cells.shape[1] + 1)
        by_size[sizes] = [chance_effect(n, score) ** 2 for n in sizes.tolist()]
        return self._averages(by_size[self.sizes])

    def _sums(self, values: FloatArray | BoolArray) -> FloatArray:
        sums = np.bincount(self.cells.ravel(), values.ravel(), self.sizes.size)
        return np.asarray(sums, dtype=float)

    def _centred(self, y: FloatArray) -> FloatArray:
        counts = np.maximum(self._sums(self.is_evaluated), 1)
        means = self._sums(y * self.is_evaluated) / counts
        return (y - means[self.cells]) * self.is_evaluated

    def _averages(self, of_cells: FloatArray) -> FloatArray:
        return np.vecdot(of_cells.reshape(self.weights.shape), self.weights)


def _has_a_shape(values: FloatArray, cells: IntArray, n_cells: int) -> BoolArray:
    """Tell which cells hold enough of the values, and not only equal ones."""
    low, high = np.full(n_cells, np.inf), np.full(n_cells, -np.inf)
    np.minimum.at(low, cells, values)
    np.maximum.at(high, cells, values)
    return (low < high) & (np.bincount(cells, minlength=n_cells) >= _FEWEST_VALUES)


def _in_order_of_cells(classes: IntArray) -> IntArray:
    """Return the flat positions of the values, by cell and then by value."""
    k, n = classes.shape
    small = classes.astype(np.min_scalar_type(classes.max(initial=0)))  # a radix sort
    return (np.argsort(small, kind="stable") + n * np.arange(k)[:, None]).ravel()


def _blom_scores_of(sizes: IntArray) -> FloatArray:
    """Return the scores of samples of these sizes, one sample after another."""
    distinct = np.flatnonzero(np.bincount(sizes))
    table = np.concatenate([np.zeros(0), *map(blom_scores, distinct.tolist())])
    starts_in_table = (distinct.cumsum() - distinct)[np.searchsorted(distinct, sizes)]
    shifts = starts_in_table - (sizes.cumsum() - sizes)
    return table[np.arange(sizes.sum()) + np.repeat(shifts, sizes)]
