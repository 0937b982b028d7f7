"""The quantile transform."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from sknormality._numerics.normal import blom_scores
from sknormality._support.storage import stored_as
from sknormality._support.typing import FloatArray, IntArray, ObjectArray
from sknormality.preprocessing._families.base import Curve, Proposal
from sknormality.preprocessing._operations.base import Operations, Values
from sknormality.preprocessing._sample import SortedColumns

# "auto" tries few knots, which follow a column's shape and not its noise.
_MAX_KNOTS, _FEW_KNOTS, _MAX_KNOTS_OF_AUTO = 1000, 9, 200


@stored_as("quantile_curve")
@dataclass(frozen=True, eq=False)
class Quantile(Curve):
    """Straight lines between quantiles and the normal scores of their ranks.

    scikit-learn's QuantileTransformer sends both extremes, and all that ties with
    them, to ±5.2: outliers in any sample of under a million.
    """

    #: (k,): an array of floats for each column.
    quantiles: ObjectArray
    scores: ObjectArray
    #: The number of quantiles that were asked for. Ties leave fewer.
    n_knots: int

    method = "quantile"
    is_parametric = False

    @classmethod
    def through(cls, x: FloatArray, n_knots: int) -> Quantile:
        """Fit sorted rows, with knots that are evenly spread in normal score."""
        (k, n), even_ranks = x.shape, None
        quantiles, scores = np.empty((2, k), dtype=object)
        # Ties share the mean of their scores, which fits the Q-Q line best.
        totals = np.append(0, np.cumsum(blom_scores(n)))
        if n > n_knots:
            end = ndtri(0.625 / (n + 0.25))
            ranks = ndtr(np.linspace(end, -end, n_knots)) * (n + 0.25) - 0.125
            even_ranks = ranks.astype(int)
        for i, row in enumerate(x):
            quantiles[i] = values = np.unique(
                row if even_ranks is None else row[even_ranks]
            )
            first, last = row.searchsorted(values), row.searchsorted(values, "right")
            scores[i] = (totals[last] - totals[first]) / (last - first)
        return cls(quantiles, scores, n_knots)

    @classmethod
    def fit(cls, sample: SortedColumns) -> Quantile:
        return cls.through(sample.all_values, _MAX_KNOTS)

    @classmethod
    def proposals(cls) -> Iterator[Proposal]:
        yield partial(_propose, has_few_knots=True)
        yield partial(_propose, has_few_knots=False)

    def refit(self, sample: SortedColumns) -> Quantile:
        return self.through(sample.x, self.n_knots)

    def forward(self, x: Values, ops: Operations) -> Values:
        return ops.interpolate(x, self.quantiles, self.scores)

    def inverse(self, y: Values, ops: Operations) -> Values:
        return ops.interpolate(y, self.scores, self.quantiles)


def _propose(sample: SortedColumns, has_few_knots: bool) -> tuple[IntArray, Curve]:
    x = sample.all_values
    by_size = min(3 + int(3 * math.sqrt(x.shape[1])), _MAX_KNOTS_OF_AUTO)
    n_knots = (min if has_few_knots else max)(_FEW_KNOTS, by_size)
    return np.arange(len(x)), Quantile.through(x, n_knots)
