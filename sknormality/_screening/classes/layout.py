"""Arithmetic within classes, without a loop over them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sknormality._input.labels import Classes
from sknormality._numerics.anova import one_way_anova
from sknormality._numerics.effect_size import standardized_effect_sizes
from sknormality._numerics.standardize import standardize
from sknormality._screening.records import columns_by_size
from sknormality._support.typing import BoolArray, FloatArray, IntArray


class Stack(NamedTuple):
    """Classes of one size, which can be handled together as if they were columns."""

    classes: IntArray
    #: (classes, size): the positions of their rows.
    rows: IntArray


def stack_classes(classes: Classes, one_by_one: bool = False) -> list[Stack]:
    """Gather the classes by their sizes, or make a stack of each if `one_by_one`."""
    by_class = np.argsort(classes.codes, kind="stable")  # missing labels come first
    n_missing, *sizes = np.bincount(classes.codes + 1).tolist()
    starts = np.cumsum([n_missing, *sizes])
    return [
        Stack(some, by_class[starts[some, None] + np.arange(size)])
        for size, alike in columns_by_size(np.array(sizes))
        for some in (alike[:, None] if one_by_one else [alike])
    ]


class ClassLayout:
    """An order of the rows in which each class is one run, and so is each stack.

    *Values* have the shape (columns, rows) in this order, with NaN for what is missing
    or left out. Figures for each class have the shape (columns, classes), with the
    classes in the order of their labels.
    """

    def __init__(self, classes: Classes) -> None:
        self._stacks = stack_classes(classes)
        #: The position in the table of each row, and its class.
        self.rows = np.concatenate([one.rows.ravel() for one in self._stacks])
        self.codes = classes.codes[self.rows]
        starts = np.flatnonzero(np.diff(self.codes, prepend=-1))
        self._run_of_class = np.argsort(self.codes[starts])
        self._starts, self._sizes = starts, np.bincount(self.codes)

    def sort(self, values: FloatArray) -> FloatArray:
        """Sort the values of each class in place, with NaN last."""
        for _, stacked in self._stacked(values):
            stacked.sort(axis=2)
        return values

    def counts(self, is_counted: BoolArray) -> IntArray:
        if (is_all := is_counted.all()) or not is_counted.any():  # as is usual
            return np.tile(self._sizes * is_all, (len(is_counted), 1))
        by_run = np.add.reduceat(is_counted, self._starts, axis=1, dtype=int)
        return by_run[:, self._run_of_class]

    def means(self, values: FloatArray) -> FloatArray:
        """Return each class's mean, which is NaN if it has no values."""
        is_present = ~np.isnan(values)
        if not is_present.all():
            values = np.where(is_present, values, 0)
        sums = np.add.reduceat(values, self._starts, axis=1)
        return sums[:, self._run_of_class] / self.counts(is_present)

    def medians(self, values: FloatArray) -> FloatArray:
        ordered, n = self.sort(values.copy()), self.counts(~np.isnan(values))
        starts, columns = self._starts[self._run_of_class], np.c_[: len(values)]
        lower = ordered[columns, starts + np.maximum(n - 1, 0) // 2]
        return lower / 2 + ordered[columns, starts + n // 2] / 2

    def for_each_row(self, of_classes: np.ndarray) -> np.ndarray:
        """Give each row the figure of its class."""
        return of_classes.take(self.codes, axis=1)

    def centred(self, values: FloatArray) -> FloatArray:
        return values - self.for_each_row(self.means(values))

    def anova(self, values: FloatArray) -> FloatArray:
        """Return each column's p-value for equal means of its classes."""
        n, means = self.counts(~np.isnan(values)), self.means(values)
        squares = n * self.means((values - self.for_each_row(means)) ** 2)
        return one_way_anova(n.T, np.nan_to_num(means.T), np.nan_to_num(squares.T))

    def effect_sizes_and_spreads(
        self, values: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return each class's effect size and s.d., or NaN, given sorted values."""
        n = self.counts(~np.isnan(values))
        figures = np.full((2, *n.shape), np.nan)
        for classes, stacked in self._stacked(values):
            sizes = n[:, classes].ravel()
            samples, of_stack = (
                stacked.reshape(sizes.size, -1),
                np.full((2, sizes.size), np.nan),
            )
            for size, at in columns_by_size(sizes * (sizes >= 3)):
                z = standardize(x := samples[at, :size])
                std = (x[:, -1] - x[:, 0]) / (z[:, -1] - z[:, 0])
                of_stack[0, at] = standardized_effect_sizes(z)
                of_stack[1, at] = std * np.sqrt(size / (size - 1))
            figures[:, :, classes] = of_stack.reshape(2, len(values), -1)
        return figures[0], figures[1]

    def _stacked(self, values: FloatArray) -> Iterator[tuple[IntArray, FloatArray]]:
        """Yield each stack's classes, and a view of (columns, classes, size).

        To split the last axis never copies, so sorting the view sorts the values.
        """
        start = 0
        for classes, rows in self._stacks:
            run = values[:, start : start + rows.size]
            yield classes, run.reshape(len(values), *rows.shape)
            start += rows.size
