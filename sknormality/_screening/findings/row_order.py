"""Detect columns whose values depend on their row order, as a time series' do.

The measure is the lag-1 autocorrelation. A column *follows its order* if that is both
significant and large enough to change a test's type I error rate.

Each row of an array here holds one of the table's columns, in its recorded order.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from sknormality._numerics.least_squares import Projection
from sknormality._numerics.standardize import dot, row_differences, standardize_in_order
from sknormality._support.random import Stream, generator
from sknormality._support.typing import BoolArray, FloatArray, IntArray

_MIN_CORRELATION = 0.35  # a weaker one hardly changes the type I error rate
_CRITICAL_SCORE = 4.5  # in standard errors
# Over this kurtosis for each value, a few values hold most of the variance. Two of them
# can be neighbours by chance, which gives a correlation of 1/2, so the bound is raised.
_DOMINATED_KURTOSIS, _BOUND_IF_DOMINATED = 0.15, 0.6
# This many simulated values give the correlation that a design causes to within 0.01.
_N_SIMULATED_VALUES = 20_000


# Independent rows.


class Neighbours(NamedTuple):
    """How each row's neighbouring values differ. The fields have the shape (rows,)."""

    #: The root mean square successive difference, where both values are present.
    moves: FloatArray
    n_pairs: IntArray
    #: For a row with missing values: the standard deviation of those in the pairs, and
    #: else NaN. That of all its values can be far off, if an outlier is in no pair.
    std_in_pairs: FloatArray

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, values: FloatArray) -> Neighbours:
        changes = row_differences(values)
        k, n = changes.shape
        moves = np.sqrt(dot(changes, changes) / n)
        n_pairs, std = np.full(k, n), np.full(k, np.nan)
        # Rows with NaN, underflow or overflow are done again, with scaling.
        failed = ~((moves > 1e-140) & (moves < np.inf))
        if failed.any():
            changes, values = changes[failed], values[failed]
            is_pair = ~np.isnan(changes)
            n_pairs[failed] = count = is_pair.sum(axis=1)
            moves[failed] = _root_mean_square(changes, count)
            if (count < n).any():
                middles = values[:, :-1] + changes / 2
                shares = np.where(is_pair, middles / count[:, None], 0)
                middles -= shares.sum(axis=1, keepdims=True)
                of_pairs = np.hypot(
                    _root_mean_square(middles, count), moves[failed] / 2
                )
                std[failed] = np.where(count < n, of_pairs, np.nan)
        return cls(moves, n_pairs, std)

    @np.errstate(all="ignore")
    def correlation(
        self, sizes: IntArray, std: FloatArray, kurtosis: FloatArray, ends: FloatArray
    ) -> tuple[FloatArray, BoolArray]:
        """Return each row's lag-1 autocorrelation, and whether it follows its order.

        It comes from von Neumann's ratio, so that sorted values give 1 however skewed.
        `sizes`, `std` and `kurtosis` are those of all values, and `ends`, (rows, 2),
        are the first and the last.
        """
        is_complete = np.isnan(self.std_in_pairs)
        # The s.d. of all values is NaN for a row that is not tested.
        std = np.where(is_complete | np.isnan(std), std, self.std_in_pairs)
        correlations = np.maximum(1 - (self.moves / std) ** 2 / 2, -1)
        # The last value is joined to the first, or an outlier at an end would give a
        # correlation of 1/2.
        n, jump = self.n_pairs + 1, ends[:, 1] / std - ends[:, 0] / std
        wrap_around = np.fmax(jump**2 / (2 * n), 0) * is_complete
        bound = np.maximum(_MIN_CORRELATION, _CRITICAL_SCORE / np.sqrt(n))
        is_dominated = kurtosis > _DOMINATED_KURTOSIS * n
        # Between two gaps, such a pair alone gives a correlation of 1.
        if_dominated = _BOUND_IF_DOMINATED + (1 - n / sizes)
        bound = np.fmax(bound, if_dominated * is_dominated)
        return correlations, np.abs(correlations - wrap_around) > bound


def _root_mean_square(x: FloatArray, count: IntArray) -> FloatArray:
    """Return that of each row's `count` values that are not NaN, without overflow."""
    x = np.abs(x)
    largest = np.fmax.reduce(x, axis=1, initial=0)
    x = np.fmax(x / largest[:, None], 0)
    return largest * np.sqrt(dot(x, x) / count)


def never_falls(values: FloatArray) -> BoolArray:
    """Tell which rows are in ascending order, apart from any NaN, as (rows,)."""
    first_few = values[:, :9]  # enough to rule out most rows
    ascends: BoolArray = np.sum(first_few[:, 1:] < first_few[:, :-1], axis=1) == 0
    if ascends.any():
        rows = values[ascends]
        # The running maximum carries a value across a gap, and is slow.
        before = np.fmax.accumulate(rows, axis=1) if np.isnan(rows).any() else rows
        ascends[ascends] = ~(rows[:, 1:] < before[:, :-1]).any(axis=1)
    return ascends


# Groups and residuals.


def correlated_rows_follow_order(
    x: FloatArray, groups: IntArray | None, projection: Projection | None
) -> BoolArray:
    """As `follows_order`, but beyond the correlation that the design itself causes.

    x has shape (columns, n), and holds the residuals of any `projection`. Residuals are
    correlated by their design: those of a pair are opposite. With `groups`, of shape
    (n,), a value is compared only with others of its group.
    """
    errors = x / (projection.residual_scales if projection else 1)
    z = standardize_in_order(errors)
    n = n_pairs = z.shape[1]
    correlation: Callable[[FloatArray], FloatArray] = _circular_correlation
    if groups is not None:
        correlation = partial(_correlation_within_groups, groups)
        n_pairs = n - np.unique(groups).size
    expected = 0.0
    if projection:
        shape = math.ceil(_N_SIMULATED_VALUES / n), n
        noise = projection.errors(generator(0, Stream.NULL).standard_normal(shape))
        expected = correlation(noise).mean()
    headroom = 1 - abs(expected)
    standard_error = np.sqrt(headroom / max(n_pairs, 1))
    bound = np.maximum(_MIN_CORRELATION * headroom, _CRITICAL_SCORE * standard_error)
    return np.abs(correlation(z) - expected) > max(bound, 1e-6)


def _circular_correlation(x: FloatArray) -> FloatArray:
    """Return each row's lag-1 autocorrelation, with its last value before its first."""
    x = x - x.mean(axis=1, keepdims=True)
    return np.vecdot(x, np.roll(x, 1, axis=1)) / np.vecdot(x, x)


def _correlation_within_groups(groups: IntArray, x: FloatArray) -> FloatArray:
    """Return each row's lag-1 autocorrelation within groups, by von Neumann's ratio.

    It uses ranks, since an outlier at the end of any group would distort the ratio.
    """
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)

    def centred(y: FloatArray) -> FloatArray:
        return y - (np.add.reduceat(y, starts, axis=1) / sizes).repeat(sizes, axis=1)

    rows = centred(x[:, order]).round(9)
    ranks = centred(np.array([np.sort(row).searchsorted(row) for row in rows]))
    changes = np.delete(np.diff(ranks), starts[1:] - 1, axis=1)
    squares = 2 * np.vecdot(ranks, ranks)
    return (squares - np.vecdot(changes, changes)) / np.maximum(squares, 1)
