"""Find why a column is not normal within its classes, from all of them together.

A class of ten values is too small to diagnose, and the least normal of many is the one
with the oddest values. So the findings come from one of three places:

1. The whole column, if the classes do not clearly differ in level or in spread. Classes
   that were drawn at random then change nothing. Discrete scales, spikes and totals are
   about the recorded values, and so are always looked for there.
2. The residuals, which are the values less the centres of their classes.
3. The least normal class, if it stands out and the residuals explain nothing.

Each row of an array here holds one of the table's columns.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._numerics.transforms import apply_transform
from sknormality._screening.classes.layout import ClassLayout
from sknormality._screening.classes.residuals import (
    describe_residuals,
    with_outliers,
)
from sknormality._screening.designs.base import WholeColumns
from sknormality._screening.findings.analysis import describe_columns
from sknormality._screening.findings.shape import HEAVY, IRREGULAR, NO_SHAPE
from sknormality._screening.findings.summary_rows import find_summary_rows, outer_values
from sknormality._screening.findings.transforms import name_transforms
from sknormality._screening.records import Findings
from sknormality._screening.values.sorted_columns import SMALL_SAMPLE
from sknormality._support.records import ColumnRecord
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray

# tools/studies/stories.py measures the result of these constants.

# The classes differ at these significance levels. Their values are winsorised by this
# share at each end, so that outliers neither make nor hide a difference.
_LEVEL_ALPHA, _SPREAD_ALPHA, _WINSORISED_SHARE = 0.04, 0.005, 0.1
# Where they do not differ, only a class of this size is described by itself.
_LARGE_CLASS = 100
# Tukey's fence for values that are far out, in interquartile ranges beyond a quartile.
_FAR_OUT = 3


@dataclass(frozen=True, eq=False)
class ClassEvidence(ColumnRecord):
    """What the tests of the classes have shown of each column."""

    #: (k, classes): which classes were tested.
    is_tested: BoolArray
    #: (k, classes): which were described by themselves, and had no outliers.
    is_clean: BoolArray
    #: Whether the combined p-value is small enough for the column to be flagged.
    is_significant: BoolArray
    least_normal: IntArray
    #: Whether that class departs and the others do not; and whether it departs by a
    #: discrete scale or a spike, which the other classes' values would hide.
    is_alone: BoolArray
    is_coarse: BoolArray
    whole: WholeColumns


@dataclass(frozen=True, eq=False)
class Together(ColumnRecord):
    """What the classes together show of each column."""

    #: With their `transform` and `effect_size_after`.
    findings: Findings
    #: The column's `Codes`, and a `DataError` for a row of totals or means; or None.
    codes: ObjectArray
    summary_row: ObjectArray
    #: The class to which the main finding belongs, or -1 if it is of several.
    in_class: IntArray
    makes_normal: BoolArray
    evens_spread: BoolArray
    #: The largest standard deviation of a class over the smallest, after the transform.
    spread_ratio_after: FloatArray
    #: (k, classes) each, for the classes that are too small to have findings.
    n_outliers: IntArray
    effect_sizes_after: FloatArray
    #: (k, classes, 2) and (k, classes, 3), for the spikes and outliers of `Findings`.
    n_at_spikes: IntArray
    outliers: FloatArray


@np.errstate(all="ignore")
def describe_together(
    block: Block, layout: ClassLayout, evidence: ClassEvidence
) -> Together:
    """Describe a block that holds all the table's rows in order, and overwrite it."""
    k, offsets, whole = len(block.values), block.offsets[:, None], evidence.whole
    x = block.values.take(layout.rows, axis=1)
    codes = _codes_among(x + offsets, whole.codes)
    x[~layout.for_each_row(evidence.is_tested)] = np.nan
    block.values[:] = np.nan
    block.values[:, layout.rows] = x
    outer, block = outer_values(block.values), block.sort()
    n = layout.counts(~np.isnan(layout.sort(x)))

    # 1. The whole column.
    findings, sizes, std = describe_columns(block, whole.minimum, whole.bounds)
    findings = replace(findings, is_index=whole.is_index)
    names, _ = name_transforms(findings, findings.effect_size, np.maximum(sizes, 1))
    findings = replace(findings, transform=names)
    makes_normal, evens_spread = names != "", np.zeros(k, dtype=bool)
    fences = findings.fences - offsets
    is_outlier = (x < fences[:, :1]) | (x > fences[:, 1:])

    # 2. The residuals.
    has_few_values = findings.is_geometric | (findings.n_discrete_values > 0)
    is_settled = findings.is_index | has_few_values
    differs = _classes_differ(x, block.values, sizes, layout) & ~is_settled
    if (rows := np.flatnonzero(differs)).size:
        described = describe_residuals(
            x[rows],
            offsets[rows],
            findings.take(rows),
            whole.resolution[rows],
            evidence.is_significant[rows],
            evidence.is_clean[rows],
            layout,
        )
        findings = findings.updated(rows, **vars(described.findings))
        is_outlier[rows] = described.is_outlier
        makes_normal[rows], evens_spread[rows] = described.gains

    # 3. The least normal class.
    least_normal = evidence.least_normal
    its_size = n[np.arange(k), least_normal]
    is_of_values = is_settled | findings.spike_leads
    in_class = np.where(evidence.is_alone & ~is_of_values, least_normal, -1)
    stands_out = evidence.is_alone | (evidence.is_coarse & ~findings.spike_leads)
    stands_out &= differs | (its_size >= _LARGE_CLASS)
    is_explained = is_settled | (findings.n_outliers > 0) | makes_normal
    if (rows := np.flatnonzero(stands_out & ~is_explained)).size:
        own = np.where(layout.codes == least_normal[rows, None], x[rows], np.nan)
        of_class, its_outliers = _describe_one_class(
            block.take(rows, own), whole.take(rows)
        )
        # The skew and the tails of a small class are no better known than the others'.
        has_few_values = (of_class.n_discrete_values > 0) | of_class.spike_leads
        is_taken = its_outliers.any(axis=1) & ~has_few_values
        is_taken |= its_size[rows] > SMALL_SAMPLE
        # A class that lies mostly at the column's spike has few other values.
        is_taken &= ~(findings.spike_leads[rows] & (of_class.n_discrete_values > 0))
        rows, of_class = rows[is_taken], of_class.take(is_taken)
        evens_spread[rows] &= of_class.n_discrete_values == 0
        names = np.where(evens_spread[rows], findings.transform[rows], "")
        findings = findings.updated(rows, **vars(replace(of_class, transform=names)))
        is_outlier[rows], in_class[rows] = its_outliers[is_taken], least_normal[rows]

    n_outliers, leads = layout.counts(is_outlier), findings.outliers_lead
    has_one_class = (n_outliers > 0).sum(axis=1) == 1
    in_class[leads] = np.where(has_one_class, n_outliers.argmax(axis=1), -1)[leads]

    x += offsets
    effects_after, ratio_after = _after_transforms(x, findings.transform, layout)
    pooled = np.sqrt(np.nansum(n * effects_after**2, axis=1) / n.sum(axis=1))
    after = np.where(findings.transform != "", pooled, np.nan)
    at_spikes = [layout.counts(x == one[:, None]) for one in findings.spike_values.T]
    return Together(
        findings=replace(findings, effect_size_after=after),
        codes=codes,
        summary_row=find_summary_rows(block, sizes, std, outer),
        in_class=in_class,
        makes_normal=makes_normal,
        evens_spread=evens_spread,
        spread_ratio_after=ratio_after,
        n_outliers=n_outliers,
        n_at_spikes=np.stack(at_spikes, axis=2),
        effect_sizes_after=effects_after,
        outliers=_outliers_by_class(x, is_outlier, layout, n.shape[1]),
    )


def _codes_among(x: FloatArray, codes: ObjectArray) -> ObjectArray:
    """Drop the `Codes` that occur only in rows without a label, which x lacks."""
    codes = codes.copy()
    for j in codes.nonzero()[0].tolist():
        low, high = codes[j].rest
        codes[j] = codes[j] if ((x[j] < low) | (x[j] > high)).any() else None
    return codes


def _classes_differ(
    x: FloatArray, ordered: FloatArray, sizes: IntArray, layout: ClassLayout
) -> BoolArray:
    """Tell whether the classes differ in level or in spread. `ordered` is x, sorted."""
    n_cut = (_WINSORISED_SHARE * sizes).astype(int)
    ranks = np.c_[n_cut, sizes // 2, sizes - 1 - n_cut]
    # Halved, so that no difference overflows.
    low, median, high = np.take_along_axis(ordered / 2, ranks, axis=1).T[..., None]
    winsorised = (np.clip(x / 2, low, high) - median) / (high - low)
    in_level = layout.anova(winsorised) < _LEVEL_ALPHA
    return in_level | (layout.anova(np.abs(winsorised)) < _SPREAD_ALPHA)


def _describe_one_class(
    block: Block, whole: WholeColumns
) -> tuple[Findings, BoolArray]:
    """Describe the values that are not NaN, and mark their outliers.

    A small class cannot tell heavy tails from outliers, so its far values are named.
    """
    x, offsets = block.values.copy(), block.offsets[:, None]
    findings, n, _ = describe_columns(
        block := block.sort(), whole.minimum, whole.bounds
    )
    fences = findings.fences - offsets
    is_outlier = (x < fences[:, :1]) | (x > fences[:, 1:])
    ranks = np.c_[n // 4, n // 2, n - 1 - n // 4]
    low, median, high = np.take_along_axis(block.values, ranks, axis=1).T[..., None]
    is_far = np.maximum(low - x, x - high) >= _FAR_OUT * (high - low)
    is_vague = np.isin(findings.shape[:, 0], [HEAVY, IRREGULAR]) & (n <= SMALL_SAMPLE)
    is_vague &= is_far.any(axis=1) & (high > low)[:, 0] & (findings.n_outliers == 0)
    is_outlier[is_vague] = is_far[is_vague]
    if (rows := np.flatnonzero(is_vague)).size:
        named = with_outliers(
            findings.take(rows),
            x[rows] + offsets[rows],
            (x - median)[rows],
            is_far[rows],
        )
        findings = findings.updated(rows, **vars(named))
        findings.shape[rows] = NO_SHAPE
    return findings, is_outlier


def _after_transforms(
    x: FloatArray, transforms: ObjectArray, layout: ClassLayout
) -> tuple[FloatArray, FloatArray]:
    """Return each class's effect size and each column's ratio of spreads, or NaN."""
    images = np.full(x.shape, np.nan)
    for expression in set(transforms.tolist()) - {""}:
        rows = transforms == expression
        images[rows] = apply_transform(expression, x[rows])
    effects, spreads = layout.effect_sizes_and_spreads(images)
    return effects, np.fmax.reduce(spreads, axis=1) / np.fmin.reduce(spreads, axis=1)


def _outliers_by_class(
    x: FloatArray, is_outlier: BoolArray, layout: ClassLayout, n_classes: int
) -> FloatArray:
    """Return up to three distinct outliers of each class, the farthest first."""
    farthest = np.full((len(x), n_classes, 3), np.nan)
    columns, rows = is_outlier.nonzero()
    if columns.size:
        values, codes = x[columns, rows], layout.codes[rows]
        at, inverse = np.unique(columns, return_inverse=True)
        distances = np.abs(values - layout.medians(x[at])[inverse, codes])
        order = np.lexsort((-distances, codes, columns))
        values, codes, columns = values[order], codes[order], columns[order]
        is_new_class = np.diff(columns * n_classes + codes, prepend=-1) != 0
        is_new = is_new_class | (np.diff(values, prepend=np.nan) != 0)
        numbers = is_new.cumsum()
        places = numbers - np.maximum.accumulate(numbers * is_new_class)
        kept = is_new & (places < 3)
        farthest[columns[kept], codes[kept], places[kept]] = values[kept]
    return farthest
