"""Describe a column whose classes differ, from its values less their classes' centres.

Outliers are found first, about the medians. The transform is then fitted without them,
and if there is one, it decides again: the long tail of a class with a high level looks
like outliers until its scale is taken off. The shape is that of what is left.

Each row of an array here holds one of the table's columns, as a `ClassLayout` has it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sknormality._numerics.effect_size import chance_effect, effect_sizes_with_gaps
from sknormality._screening.classes.layout import ClassLayout
from sknormality._screening.classes.transform import ClassTransform, choose_transform
from sknormality._screening.findings.analysis import describe_shapes
from sknormality._screening.findings.outliers import (
    MIN_SIZE,
    count_on_the_log_scale,
    count_outliers,
)
from sknormality._screening.findings.shape import (
    HEAVY,
    IRREGULAR,
    LEFT,
    NO_SHAPE,
    RIGHT,
)
from sknormality._screening.records import Findings, columns_by_size
from sknormality._screening.values.sorted_columns import SMALL_SAMPLE
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# tools/studies/stories.py measures the result of these constants.

# Residuals are scaled if the spreads differ at this significance level. Each class's
# scale is drawn towards the common one, with the weight of so many values.
_SPREAD_ALPHA, _PRIOR_SIZE = 0.005, 4
# Deviations are capped at this quantile to test that, and at this multiple of it for
# the means of the classes.
_WINSORISED_QUANTILE, _CAP_FOR_MEANS = 0.85, 2
# Over a smaller range of logarithms, they would show no other outliers.
_MIN_LOG_RANGE = 2
_MAX_IN_A_CLEAN_CLASS = 2
# Residuals are described if their effect size has this z-score.
_MIN_EFFECT_SCORE = 1.3


class DescribedResiduals(NamedTuple):
    findings: Findings
    is_outlier: BoolArray
    #: Whether the transform makes the classes more normal, and whether more even.
    gains: tuple[BoolArray, BoolArray]


def describe_residuals(
    x: FloatArray,
    offsets: FloatArray,
    whole: Findings,
    resolution: FloatArray,
    is_significant: BoolArray,
    is_clean: BoolArray,
    layout: ClassLayout,
) -> DescribedResiduals:
    """Put what the residuals show in place of the findings of the `whole` columns.

    Their spikes stay, and are left out of the residuals if they are the main departure.
    `is_clean`, of the shape (columns, classes), marks the classes that are large enough
    to show that they have no outliers.
    """
    recorded, unit = x + offsets, np.fmax.reduce(np.abs(x), axis=1, keepdims=True)
    is_spike = (recorded[..., None] == whole.spike_values[:, None]).any(axis=2)
    is_spike &= whole.spike_leads[:, None]
    values = np.where(is_spike, np.nan, x / unit)
    residuals = _about_medians(values, layout)
    is_outlier = _mark_outliers(residuals)
    # Scaling can make a narrow class's whole tail stand out from the other classes.
    is_a_tail = is_clean & (layout.counts(is_outlier) > _MAX_IN_A_CLEAN_CLASS)
    may_be_outlier = ~layout.for_each_row(is_a_tail)
    is_outlier &= may_be_outlier

    # These count in any class, since only all the classes may show the skew.
    is_beyond_logs = _mark_on_the_log_scale(recorded, ~np.isnan(values), layout)
    is_outlier |= is_beyond_logs

    is_fitted = ~np.isnan(x) & ~is_outlier
    transform = choose_transform(recorded, is_fitted, whole, layout)
    makes_normal = transform.makes_normal & is_significant
    is_named = makes_normal | transform.evens_spread
    if (rows := np.flatnonzero(is_named | transform.is_concave)).size:
        images = np.where(is_spike[rows], np.nan, transform.images[rows])
        images /= np.fmax.reduce(np.abs(images), axis=1, keepdims=True)
        in_long_tail = (residuals[rows] > 0) == transform.is_concave[rows, None]
        still = _mark_outliers(_about_medians(images, layout))
        is_outlier[rows] = still & (
            is_outlier[rows] | in_long_tail & may_be_outlier[rows]
        )
        is_outlier |= is_beyond_logs

    rest = layout.centred(np.where(is_outlier, np.nan, values))
    scales = _scales(np.abs(rest), np.sqrt(layout.means(rest**2)), layout)
    scaled_resolution = resolution / unit[:, 0] / np.fmin.reduce(scales, axis=1)
    shape, n_modes, effects = describe_shapes(np.sort(rest / scales), scaled_resolution)

    n = layout.counts(~np.isnan(rest))
    total = n.sum(axis=1)
    by_chance = [chance_effect(one, _MIN_EFFECT_SCORE) for one in total.tolist()]
    has_no_shape = (effects < by_chance) | whole.spike_leads
    shape[has_no_shape], n_modes[has_no_shape] = NO_SHAPE, 1
    size_of_a_rows_class = np.vecdot(n, n) / total  # on average
    shape[:, 0] = _main_shape(
        shape[:, 0], size_of_a_rows_class < SMALL_SAMPLE, transform, makes_normal
    )
    shape[shape[:, 0] == IRREGULAR, 1] = shape[whole.spike_leads] = NO_SHAPE

    findings = replace(
        with_outliers(whole, recorded, residuals, is_outlier),
        shape=shape,
        n_modes=n_modes,
        is_censored_normal=np.zeros(len(x), dtype=bool),
        transform=np.where(is_named, transform.expression, ""),
    )
    return DescribedResiduals(
        findings, is_outlier, (makes_normal, transform.evens_spread)
    )


def _main_shape(
    of_residuals: IntArray,
    has_small_classes: BoolArray,
    transform: ClassTransform,
    makes_normal: BoolArray,
) -> IntArray:
    """Weigh the main departure of the residuals against what the transform shows.

    Small classes leave a shape in doubt. Their means' errors blur two modes into light
    tails or a skew. And their skew shows mainly as a spread that grows with their
    level, which makes the residuals look heavy-tailed.
    """
    is_heavy = of_residuals == HEAVY
    conditions_and_shapes = [
        (makes_normal & np.isin(of_residuals, [LEFT, RIGHT]), of_residuals),
        (
            makes_normal & (transform.evens_spread | ~is_heavy),
            np.where(transform.is_concave, RIGHT, LEFT),
        ),
        (has_small_classes & (transform.is_concave | ~is_heavy), IRREGULAR),
    ]
    conditions, shapes = zip(*conditions_and_shapes, strict=True)
    return np.select(conditions, shapes, of_residuals)


def with_outliers(
    findings: Findings, x: FloatArray, residuals: FloatArray, is_outlier: BoolArray
) -> Findings:
    """Record the marked values of x as outliers, with their effect on `residuals`."""
    farthest = np.full((len(x), 3), np.nan)
    effects, without = np.ones((2, len(x)))
    if (rows := np.flatnonzero(is_outlier.any(axis=1))).size:
        effects[rows] = effect_sizes_with_gaps(residuals[rows])
        rest = np.where(is_outlier[rows], np.nan, residuals[rows])
        without[rows] = effect_sizes_with_gaps(rest)
    for j in rows.tolist():
        order = np.argsort(-np.abs(residuals[j, is_outlier[j]]), kind="stable")
        values = list(dict.fromkeys(x[j, is_outlier[j]][order].tolist()))[:3]
        farthest[j, : len(values)] = values
    return replace(
        findings,
        n_outliers=is_outlier.sum(axis=1),
        outliers=farthest,
        effect_size=effects,
        effect_size_without_outliers=without,
    )


def _mark_on_the_log_scale(
    x: FloatArray, is_used: BoolArray, layout: ClassLayout
) -> BoolArray:
    """Mark the large values of positive columns that are outliers even as logs."""
    is_marked = np.zeros(x.shape, dtype=bool)
    logs = np.log(np.where(is_used, x, np.nan))
    span = np.fmax.reduce(logs, axis=1) - np.fmin.reduce(logs, axis=1)
    rows = (np.fmin.reduce(x, axis=1) > 0) & (span > _MIN_LOG_RANGE)
    if rows.any():
        ratios = np.exp(_about_medians(logs[rows], layout))
        is_marked[rows] = _mark_outliers(ratios, _count_by_logs)
    return is_marked


def _count_by_logs(x: FloatArray) -> IntArray:
    counts = np.zeros((len(x), 2), dtype=int)
    if x.shape[1] >= MIN_SIZE:
        counts[:, 1] = count_on_the_log_scale(x, np.arange(len(x)))
    return counts


def _about_medians(values: FloatArray, layout: ClassLayout) -> FloatArray:
    """Return residuals that outliers hardly move, scaled if the spreads differ."""
    residuals = values - layout.for_each_row(layout.medians(values))
    deviations = np.abs(residuals)
    residuals /= _scales(deviations, layout.medians(deviations), layout)
    # About the median of a small class, the middle values crowd at 0.
    cap = _CAP_FOR_MEANS * _upper_quantile(np.abs(residuals))
    return residuals - layout.for_each_row(layout.means(np.clip(residuals, -cap, cap)))


def _upper_quantile(x: FloatArray) -> FloatArray:
    n = np.count_nonzero(~np.isnan(x), axis=1, keepdims=True)
    return np.take_along_axis(
        np.sort(x), (_WINSORISED_QUANTILE * n).astype(int), axis=1
    )


def _scales(
    deviations: FloatArray, of_classes: FloatArray, layout: ClassLayout
) -> FloatArray:
    """Return what to divide each residual by, which is 1 unless the spreads differ."""
    n = layout.counts(~np.isnan(deviations))
    cap = _upper_quantile(deviations)
    differs = layout.anova(np.minimum(deviations, cap) / cap) < _SPREAD_ALPHA
    # Ties can leave a class no spread, and it then gets the common one.
    weights = n * (of_classes > 0)
    logs = np.log(np.where(weights, of_classes, 1))
    logs -= (np.vecdot(logs, weights) / weights.sum(axis=1))[:, None]
    shrunk = np.where(differs[:, None], logs * weights / (weights + _PRIOR_SIZE), 0)
    return layout.for_each_row(np.exp(np.nan_to_num(shrunk)))


def _mark_outliers(
    residuals: FloatArray, count: Callable[[FloatArray], IntArray] = count_outliers
) -> BoolArray:
    ordered, n = np.sort(residuals), np.count_nonzero(~np.isnan(residuals), axis=1)
    counts = np.zeros((len(ordered), 2), dtype=int)
    for size, rows in columns_by_size(n):
        counts[rows] = count(ordered[rows, :size])
    ranks = np.c_[counts[:, 0], n - 1 - counts[:, 1]]
    low, high = np.take_along_axis(ordered, ranks, axis=1).T[..., None]
    return (residuals < low) | (residuals > high)
