"""What every family of curves provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from sknormality._support.records import ColumnRecord
from sknormality._support.storage import stored_as
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.preprocessing._operations.base import Operations, Symbol, Values
from sknormality.preprocessing._operations.text import TextOperations
from sknormality.preprocessing._sample import SortedColumns

#: Takes some columns, and returns the positions of those that it suits and their
#: curves.
Proposal: TypeAlias = "Callable[[SortedColumns], tuple[IntArray, Curve] | None]"


@dataclass(frozen=True, eq=False)
class Curve(ColumnRecord, ABC):
    """An increasing curve for each of k columns. Its constants have the shape (k, 1).

    A family needs its `method`, `fit`, `forward` and `inverse`. It is only asked for
    values within its `domain`, and the others are left to `_tails.py`.

    Every x here is a value minus its column's offset. That is 0, except for integers
    with more digits than a double holds.
    """

    #: Its name in `methods_`.
    method: ClassVar[str]
    #: False if it is a table of values, which has no short formula.
    is_parametric: ClassVar[bool] = True
    #: Whether it is defined only for positive values. It then needs `log_slopes`.
    needs_positive: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def fit(cls, sample: SortedColumns) -> Curve:
        """Fit it as well as can be, for a user who has asked for this family."""

    @abstractmethod
    def forward(self, x: Values, ops: Operations) -> Values:
        """Return the curve at x."""

    @abstractmethod
    def inverse(self, y: Values, ops: Operations) -> Values:
        """Undo `forward`."""

    @classmethod
    def proposals(cls) -> Iterator[Proposal]:
        """Yield the ways in which "auto" fits it, from the simplest on."""
        yield cls.propose_best_fit

    @classmethod
    def propose_best_fit(cls, sample: SortedColumns) -> tuple[IntArray, Curve]:
        return np.arange(len(sample.x)), cls.fit(sample)

    def refit(self, sample: SortedColumns) -> Curve:
        """Fit the same kind of curve to other rows, to see how it does on new ones."""
        return self.fit(sample)

    def domain(self, ends: FloatArray) -> FloatArray:
        """Return how far beyond the training `ends` the curve is well behaved.

        Both `ends` and the result have the shape (k, 2): a lower and an upper x.
        """
        return ends

    def short_formula(self, x: Symbol, text: TextOperations) -> str:
        """Write the curve of a single column for a reader, without its scale."""
        return text.shape(self.forward(x, text)) if self.is_parametric else self.method

    def log_slopes(self, x: FloatArray) -> FloatArray:
        """Return the slope against ln x. Only a family that `needs_positive` has it."""
        raise NotImplementedError(f"{type(self).__name__} must define log_slopes.")

    @property
    def exponents(self) -> FloatArray | float:
        """Each column's "lambda" in `results_`."""
        return np.nan

    @property
    def is_logarithm(self) -> BoolArray | bool:
        """Which curves are the plain logarithm, the simplest of all."""
        return False


@stored_as("identity_curve")
@dataclass(frozen=True, eq=False)
class Identity(Curve):
    """The curve of a column that is only standardised."""

    method = "none"

    @classmethod
    def fit(cls, sample: SortedColumns) -> Identity:
        return cls()

    def forward(self, x: Values, ops: Operations) -> Values:
        return x

    def inverse(self, y: Values, ops: Operations) -> Values:
        return y
