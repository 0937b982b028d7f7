"""Why residuals may be non-normal though the errors are: unequal spread or a curve.

Both tests stay valid for errors that are not normal. docs/methods/regression.md
describes them, and tools/studies/regressions.py measures them.

Throughout, residuals and fitted values have the shape (columns, rows).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, fdtrc
from scipy.stats import rankdata

from sknormality._numerics.least_squares import Projection
from sknormality._numerics.normal import chance_effect, effect_sizes
from sknormality._screening.records import ColumnRecord
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray

#: A fault is acted on, and can be a cause, at a p-value under this.
CLEAR_PVALUE = 0.01
# It is the cause if allowing for it leaves this share of the effect size, or no more
# than normal samples have at this normal score.
_MAX_SHARE_LEFT, _CHANCE_SCORE = 0.7, 2.0
_MIN_RESIDUAL_DF = 8
# In smaller classes the deviations from the median are too alike for the F test.
_MIN_CLASS_SIZE = 5
_COLLINEAR = 1e-6  # a term that keeps less of its length than this adds nothing
_NEWTON_STEPS = 6


@dataclass(frozen=True, eq=False)
class ModelChecks(ColumnRecord):
    """The tests of each column's residuals; NaN where one does not apply."""

    spread_pvalue: FloatArray
    spread_ratio: FloatArray
    curvature_pvalue: FloatArray
    #: "unequal_spread" or "curvature" if that explains the departure, and else "".
    cause: ObjectArray
    #: The effect size once that cause is allowed for.
    effect_size_left: FloatArray


def check_model(
    residuals: FloatArray,
    fitted: FloatArray,
    projection: Projection,
    root_weights: FloatArray,
    classes: IntArray | None,
) -> ModelChecks:
    """Test the weighted `residuals` of a `projection`, of which none are all 0.

    `classes` are each row's code, if the design is a single factor.
    """
    k, n = residuals.shape
    curvature, spread, ratio, left = np.full((4, k), np.nan)
    cause = np.full(k, "", dtype=object)
    if projection.residual_df < _MIN_RESIDUAL_DF:
        return ModelChecks(spread, ratio, curvature, cause, left)
    residuals = residuals / np.abs(residuals).max(axis=1, keepdims=True)

    with np.errstate(all="ignore"):
        straightened = residuals
        if classes is not None:  # then the model has every class's mean, and no curve
            spread, ratio, scales = _spread_across_classes(residuals, classes)
        else:
            z = _standardize_fitted(fitted, residuals.shape)
            curvature, curve = _curvature(residuals, z, projection, root_weights)
            # A missed curve would pass for unequal spread. To remove it always would
            # make that test too liberal for skewed errors.
            straightened = residuals - curve * (curvature < CLEAR_PVALUE)[:, None]
            errors = straightened / projection.units
            spread, ratio, scales = _spread_along(errors, z, projection.residual_df)

        for name, pvalues, divisors in [
            ("unequal_spread", spread, scales),
            ("curvature", curvature, np.ones((k, 1))),  # which wins if it suffices
        ]:
            at = np.flatnonzero(pvalues < CLEAR_PVALUE)
            if at.size:
                before = effect_sizes(residuals[at] / projection.units)
                after = effect_sizes(straightened[at] / projection.units / divisors[at])
                enough = np.maximum(
                    _MAX_SHARE_LEFT * before, chance_effect(n, _CHANCE_SCORE)
                )
                explains = after <= enough
                cause[at[explains]], left[at[explains]] = name, after[explains]
    return ModelChecks(spread, ratio, curvature, cause, left)


def brown_forsythe(n: IntArray, means: FloatArray, squares: FloatArray) -> FloatArray:
    """Return the p-value of an ANOVA of the absolute deviations from the medians.

    The arguments have the shape (classes, columns): each class's size, and the mean and
    the sum of squares of its deviations.
    """
    total, k = n.sum(axis=0), np.count_nonzero(n, axis=0)
    overall = np.sum(n * means, axis=0) / total
    between = np.sum(n * (means - overall) ** 2, axis=0) / (k - 1)
    within = squares.sum(axis=0) / (total - k)
    return fdtrc(k - 1, total - k, between / within)


def _standardize_fitted(fitted: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """Return standardised rows, or 0 for those that differ only by rounding error."""
    fitted = fitted / np.abs(fitted).max(axis=1, keepdims=True)
    centred = fitted - fitted.mean(axis=1, keepdims=True)
    std = centred.std(axis=1, keepdims=True)
    return np.divide(centred, std, out=np.zeros(shape), where=std > 1e-13)


def _orthonormal_pair(
    first: FloatArray, second: FloatArray, lengths: FloatArray
) -> tuple[FloatArray, IntArray]:
    """Orthonormalise two terms for each column, as (2, columns, rows), with their rank.

    A term is dropped, as 0, if little is left of its length in `lengths`, (2, columns).
    """

    def unit(term: FloatArray, length: FloatArray) -> tuple[FloatArray, BoolArray]:
        norm = np.sqrt(np.vecdot(term, term))
        is_kept = norm > _COLLINEAR * length
        return term * np.where(is_kept, 1 / norm, 0)[:, None], is_kept

    first, has_first = unit(first, lengths[0])
    second, has_second = unit(
        second - np.vecdot(second, first)[:, None] * first, lengths[1]
    )
    return np.array([first, second]), has_first.astype(int) + has_second


def _curvature(
    residuals: FloatArray,
    z: FloatArray,
    projection: Projection,
    root_weights: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """Return the p-values of a RESET test, and the part of the residuals that it fits.

    It is the score test for the square and the cube of the standardised fitted values
    z, in the form of Wooldridge that is robust to unequal spread.
    """
    powers = np.array([z * z, z * z * z]) * root_weights
    square, cube = (projection.residuals_by_row(one) for one in powers)
    terms, df = _orthonormal_pair(square, cube, np.linalg.norm(powers, axis=2))
    scores = np.vecdot(terms, residuals)

    # Regress 1 on the products, each scaled up for its row's leverage.
    products = terms * (residuals / projection.units)
    (a, c), b = np.vecdot(products, products), np.vecdot(*products)
    both = (c * scores[0] ** 2 - 2 * b * scores[0] * scores[1] + a * scores[1] ** 2) / (
        a * c - b * b
    )
    statistic = np.where(df == 2, both, np.sum(scores**2, axis=0) / (a + c))
    pvalues = np.where(df > 0, chdtrc(df, statistic), np.nan)
    return pvalues, np.sum(scores[:, :, None] * terms, axis=0)


def _spread_along(
    errors: FloatArray, z: FloatArray, residual_df: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the p-values and the ratios of the spread along z, and each row's spread.

    The absolute deviations from the median are regressed on the rank of z and on its
    square. As in Brown and Forsythe's test, that suits skewed errors too.
    """
    n = z.shape[1]
    # Rounded, so that rounding error, which grows with a residual, breaks no tie.
    ranks = rankdata(z.round(7), axis=1) / n
    ranks -= ranks.mean(axis=1, keepdims=True)
    squares = ranks**2 - np.mean(ranks**2, axis=1, keepdims=True)
    terms, df = _orthonormal_pair(ranks, squares, np.ones((2, len(z))))

    deviations = np.abs(errors - np.median(errors, axis=1, keepdims=True))
    deviations /= deviations.mean(axis=1, keepdims=True)
    explained = np.sum(np.vecdot(terms, deviations) ** 2, axis=0)
    # The residual degrees of freedom stand for n, since residuals are correlated.
    statistic = (residual_df + 2) * explained / (n * deviations.var(axis=1))
    pvalues = np.where(df > 0, chdtrc(df, statistic), np.nan)

    scales = _fit_log_linear(deviations, terms * np.sqrt(n))
    ratios = np.where(df > 0, scales.max(axis=1) / scales.min(axis=1), np.nan)
    return pvalues, ratios, scales


def _fit_log_linear(y: FloatArray, terms: FloatArray) -> FloatArray:
    """Fit exp(a + b terms) to rows y of mean 1, so that the fit is always positive.

    `terms` has the shape (2, columns, rows), with mean 0 and mean square 1 or 0. The
    steps are Fisher scoring for a gamma model, whose information is then the identity.
    """
    linear = np.zeros(y.shape)
    for _ in range(_NEWTON_STEPS):
        ratios = y * np.exp(-linear)
        mean = ratios.mean(axis=1, keepdims=True)
        slopes = np.vecdot(terms, ratios / mean)[:, :, None] / y.shape[1]
        linear += np.log(mean) + np.sum(slopes * terms, axis=0)
    return np.exp(linear)


def _spread_across_classes(
    residuals: FloatArray, classes: IntArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """As `_spread_along`, by the Brown-Forsythe test of the larger classes."""
    order, sizes = np.argsort(classes, kind="stable"), np.bincount(classes)
    members = [
        rows for rows in np.split(order, sizes.cumsum()) if rows.size >= _MIN_CLASS_SIZE
    ]
    scales = np.tile(residuals.std(axis=1, keepdims=True), classes.size)
    if len(members) < 2:
        return np.full(len(residuals), np.nan), np.full(len(residuals), np.nan), scales
    means, squares, stds = np.empty((3, len(members), len(residuals)))
    for i, rows in enumerate(members):
        x = np.sort(residuals[:, rows], axis=1)
        medians = (x[:, (rows.size - 1) // 2] + x[:, rows.size // 2]) / 2
        deviations = np.abs(x - medians[:, None])
        means[i], squares[i] = (
            deviations.mean(axis=1),
            deviations.var(axis=1) * rows.size,
        )
        stds[i] = x.std(axis=1, ddof=1)
        scales[:, rows] = stds[i, :, None]
    n = np.array([[rows.size] for rows in members])
    return (
        brown_forsythe(n, means, squares),
        stds.max(axis=0) / stds.min(axis=0),
        scales,
    )
