"""Choose the transform that suits classes with different means.

As for a regression on the classes, it has the largest likelihood of Box and Cox, or is
a more familiar one that is about as likely. That likelihood favours both normal classes
and an even spread, and the transform is named only if it clearly brings one of the two.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from sknormality._numerics.effect_size import chance_effect, effect_sizes_with_gaps
from sknormality._numerics.transforms import (
    LOG_LIKELIHOOD_MARGIN,
    TRANSFORMS,
    suits_minimum,
    without_zeros,
)
from sknormality._screening.classes.layout import ClassLayout
from sknormality._screening.findings.transforms import (
    N_BOUNDS,
    expressions_of,
    helps_enough,
    with_bound,
)
from sknormality._screening.records import Findings
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray

# tools/studies/class_transforms.py measures these on real groups. A transform evens
# spreads that differ at this significance level, if it leaves this share of the
# variance of their logarithms.
_SPREAD_ALPHA, _SHARE_IF_EVENED = 0.01, 0.3
# The z-score of an effect size that normal residuals could have.
_NORMAL_SCORE = 2.3


class ClassTransform(NamedTuple):
    """The most likely transform of each column, and what it does."""

    #: "" where the values are likely enough as they are.
    expression: ObjectArray
    #: The transformed values, in the shape of the given ones.
    images: FloatArray
    #: Whether it shortens the upper tail, as the logarithm does, and not the lower one.
    is_concave: BoolArray
    makes_normal: BoolArray
    evens_spread: BoolArray


def choose_transform(
    x: FloatArray, is_fitted: BoolArray, whole: Findings, layout: ClassLayout
) -> ClassTransform:
    """Fit the values of x where `is_fitted`, within the `whole` column's bounds."""
    assert whole.bounds is not None
    fitted = np.where(is_fitted, x, np.nan)
    n, minimum, bounds = is_fitted.sum(axis=1), whole.minimum, whole.bounds
    likelihoods = np.full((len(x), 1 + len(TRANSFORMS) + N_BOUNDS), -np.inf)
    likelihoods[:, 0] = -n * _log_deviation(fitted, layout)
    for i, rows, images, log_slopes in _candidates(fitted, minimum, bounds):
        log_jacobian = np.sum(log_slopes, axis=1, where=is_fitted[rows])
        likelihood = log_jacobian - n[rows] * _log_deviation(images, layout)
        likelihoods[rows, 1 + i] = np.where(
            np.isfinite(likelihood), likelihood, -np.inf
        )
    best = likelihoods.max(axis=1, keepdims=True)
    # Only no transform and the logarithm are so familiar as to get the full margin.
    margins = LOG_LIKELIHOOD_MARGIN / np.where(
        np.arange(likelihoods.shape[1]) < 2, 1, 2
    )
    choices = np.argmax(likelihoods >= best - margins, axis=1) - 1

    images, is_concave = x.copy(), np.zeros(len(x), dtype=bool)
    for i in set(choices.tolist()) - {-1}:
        rows, kind = choices == i, i - len(TRANSFORMS)
        if kind < 0:
            images[rows] = TRANSFORMS[i].function(x[rows])
            is_concave[rows] = not TRANSFORMS[i].power > 1
        else:
            images[rows] = with_bound(x[rows], bounds[rows, kind, None], kind)[0]
            is_logit = kind == N_BOUNDS - 1  # which acts like a logarithm near 0
            is_low = np.nansum(x[rows] - bounds[rows, kind, None] / 2, axis=1) < 0
            is_concave[rows] = is_logit & is_low
    makes_normal, evens = _gains(fitted, np.where(is_fitted, images, np.nan), layout)
    is_chosen = choices >= 0
    return ClassTransform(
        expressions_of(choices, bounds),
        images,
        is_concave,
        makes_normal & is_chosen,
        evens & is_chosen,
    )


def _candidates(
    x: FloatArray, minimum: FloatArray, bounds: FloatArray
) -> Iterator[tuple[int, BoolArray, FloatArray, FloatArray]]:
    """Yield each transform's number, the rows it suits, their images and log slopes."""
    nonzero = without_zeros(x, minimum)
    logs = np.log(nonzero)
    for i, rows in enumerate(suits_minimum(minimum).T):
        if rows.any():
            log_slopes = TRANSFORMS[i].log_slopes(nonzero[rows], logs[rows])
            yield i, rows, TRANSFORMS[i].function(x[rows]), log_slopes
    for kind, rows in enumerate(np.isfinite(bounds).T):
        if rows.any():
            images, log_slopes = with_bound(x[rows], bounds[rows, kind, None], kind)
            yield len(TRANSFORMS) + kind, rows, images, log_slopes


def _log_deviation(y: FloatArray, layout: ClassLayout) -> FloatArray:
    """Return the log of the root sum of squares within the classes."""
    size = np.fmax.reduce(np.abs(y), axis=1)
    residuals = layout.centred(y / size[:, None])
    return np.log(size) + np.log(np.nansum(residuals**2, axis=1)) / 2


def _gains(
    x: FloatArray, images: FloatArray, layout: ClassLayout
) -> tuple[BoolArray, BoolArray]:
    """Tell where the images are clearly more normal than x, and where more even."""
    n = layout.counts(~np.isnan(x))
    total = n.sum(axis=1)
    before, after = (
        layout.centred(one / np.fmax.reduce(np.abs(one), axis=1, keepdims=True))
        for one in (x, images)
    )
    effect_before, effect_after = map(effect_sizes_with_gaps, (before, after))

    unevenness, pvalues = _unevenness(before, n, layout)
    share_left, differs = (
        _unevenness(after, n, layout)[0] / unevenness,
        pvalues < _SPREAD_ALPHA,
    )
    by_chance = np.array([chance_effect(one, _NORMAL_SCORE) for one in total.tolist()])
    evens = differs & (share_left < _SHARE_IF_EVENED)
    evens &= effect_after < np.maximum(effect_before, by_chance)
    makes_normal = helps_enough(effect_after, effect_before, total)
    # One that evens the spread was not picked for its effect size, so it has no
    # selection bias, as in an infinite sample.
    makes_normal |= evens & helps_enough(effect_after, effect_before, np.inf)
    return makes_normal, evens


def _unevenness(
    residuals: FloatArray, n: IntArray, layout: ClassLayout
) -> tuple[FloatArray, FloatArray]:
    """Return the sum of squares of the classes' log spreads, and its p-value.

    On the log scale, a class that varies much adds no more error than the others, so
    this has more power than the Brown-Forsythe test where the classes are small.
    """
    spreads = layout.means(np.abs(residuals))
    weights = np.where(spreads > 0, n - 1, 0)
    df, logs = weights.sum(axis=1), np.log(np.where(weights, spreads, 1))
    logs -= (np.vecdot(logs, weights) / df)[:, None]
    squares = np.vecdot(logs**2, weights)
    errors = np.abs(residuals) / layout.for_each_row(spreads) - 1
    n_classes = np.count_nonzero(weights, axis=1)
    variance = np.nansum(errors**2, axis=1) / df
    return squares, fdtrc(n_classes - 1, df, squares / (n_classes - 1) / variance)
