"""Null models: what samples look like when the hypothesis is true."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, NamedTuple

import numpy as np

from sknormality._support.random import Stream, generator
from sknormality._support.typing import FloatArray
from sknormality.calibration._statistic import Known


class Anchors(NamedTuple):
    """Two null models, and how far a third lies from the first towards the second."""

    below: NullModel
    above: NullModel
    fraction: float


class NullModel(ABC):
    """A way to draw samples, in the form that a statistic takes them."""

    #: Whether it draws samples of any size, so that nearby sizes can share a null.
    has_any_size: ClassVar[bool] = False
    #: Whether a statistic may be the same on all its samples, as the skewness of the
    #: residuals of pairs is.
    can_fix_a_statistic: ClassVar[bool] = False
    #: Whether a statistic's `limit` is its asymptotic distribution under this model.
    has_asymptotic_nulls: ClassVar[bool] = False

    @property
    def width(self) -> int:
        """The values in each of a sample's n rows."""
        return 1

    def for_part(self, known: Known) -> NullModel:
        """Return the model of a component that takes these parameters as known."""
        return self

    def anchors(self, n: int) -> Anchors | None:
        """Return two models that this one's null can be interpolated between."""
        return None

    def upper_bound(self, n: int) -> NullModel | None:
        """Return a model that many columns share, and whose p-values are no smaller."""
        return None

    @property
    def salt(self) -> str:
        """Mixed into the seed, so that models do not share their sampling error."""
        return ""

    @property
    @abstractmethod
    def key(self) -> tuple[Any, ...]:
        """All that shapes the draws, in values that `freeze` can read."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
        """Draw `n_rows` samples of size `n`.

        The result has shape (n_rows, n), or (n_rows, n, width) if it is multivariate.
        """

    def from_normals(self, x: FloatArray) -> FloatArray:
        """Make a sample of each row of independent normals, leaving x as it is."""
        raise ValueError(
            "calibration='deep' cannot be used with this model of the data "
            f"({type(self).__name__}). Use calibration='auto' or 'simulate'."
        )

    def probes(self, n: int) -> Iterator[FloatArray]:
        """Yield fixed batches, on which a statistic shows whether it has changed."""
        yield self.draw(generator(0, Stream.NULL), 8, n)
