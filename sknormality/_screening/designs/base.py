"""The interface of a sampling design, and the design of independent rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from sknormality._input.containers.table import Block, count_in_rows
from sknormality._input.values.numbers import Column
from sknormality._numerics.normal import blom_scores, chance_effect, squared_correlation
from sknormality._numerics.standardize import (
    batches,
    skewness_and_kurtosis,
    standardize,
)
from sknormality._screening.findings.analysis import ShapeAnalysis
from sknormality._screening.findings.data_errors import (
    as_data_error,
    find_codes,
    find_summary_rows,
)
from sknormality._screening.findings.row_order import (
    follows_order,
    never_falls,
    serial_correlation,
    typical_moves,
)
from sknormality._screening.findings.transforms import (
    N_BOUNDS,
    effects_after_bounds,
    find_bounds,
)
from sknormality._screening.records import (
    ColumnRecord,
    DesignTraits,
    PreparedSamples,
    TestResults,
    TestSpec,
    columns_by_size,
)
from sknormality._screening.values.rounding import Unrounder
from sknormality._screening.values.sorted_columns import (
    column_status,
    has_repeats,
    starts_new_value,
)
from sknormality._support.typing import BoolArray, FloatArray, IntArray

# Under this kurtosis, the values beyond 3 standard deviations cannot widen them much.
_KURTOSIS_TO_WIDEN = 4
_CONSTANT_IN_A_CLASS = (
    "constant within a class: keep the column, which may be the best predictor of that "
    "class"
)


class Shapes(Enum):
    """Which columns get their `Findings`."""

    NONE = auto()
    #: All get those that the verdicts need, and those that look non-normal the rest.
    WHERE_NEEDED = auto()
    ALL = auto()


@dataclass(frozen=True, eq=False)
class WholeColumns(ColumnRecord):
    """What the whole column has shown, for a block that holds one class of its rows."""

    #: In the column's own units, and 0 where it is not rounded.
    resolution: FloatArray
    minimum: FloatArray
    is_index: BoolArray
    #: (k, 2), as from `tied_ends`.
    tied_ends: FloatArray
    is_constant: BoolArray
    #: (k, bounds), as from `find_bounds`.
    bounds: FloatArray
    #: A power of 2 near its largest absolute value, in which squares stay finite.
    unit: FloatArray


@dataclass(frozen=True, eq=False)
class BlockContext(ColumnRecord):
    """What `SamplingDesign.prepare` is told about a block, beyond its values."""

    #: The positions of its columns in the table.
    columns: IntArray
    shapes: Shapes = Shapes.NONE
    #: Whether the rows come in an order that means something, as SQL's do not.
    has_order: bool = True
    whole: WholeColumns | None = None
    #: Whether the values are as they were recorded, and not residuals.
    holds_measurements: bool = True


class SamplingDesign(ABC):
    """How the rows of one table were obtained.

    A design prepares the values to test, gives their null model, and says in its
    `traits` which verdicts apply. Workers get a copy, so it has to be picklable.
    """

    @property
    def traits(self) -> DesignTraits:
        return DesignTraits()

    @abstractmethod
    def prepare(
        self, block: Block, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        """Prepare a block of shape (columns, rows), which it may overwrite."""

    def for_rows(self, rows: IntArray) -> SamplingDesign:
        """Return the design of some of the rows, such as those of one class."""
        return self

    def tested_values(self, column: Column) -> Column:
        """Return what is tested of a column, for plots. Rows left out are NaN."""
        return column

    def is_uncensored(self, x: FloatArray) -> BoolArray | None:
        """Tell which values of sorted rows x are known exactly; None if all are."""
        return None

    def describe(self, samples: PreparedSamples, results: TestResults) -> str:
        """Say what was tested and what the p-values allow for, if that needs saying."""
        return ""


class IndependentDesign(SamplingDesign):
    """Independent rows. The other designs build on its way of preparing values."""

    def prepare(
        self, block: Block, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        # The order of the rows is looked at first, since sorting destroys it.
        moves, ends = typical_moves(block.values), block.values[:, [0, -1]]
        ascends = never_falls(block.values) & context.has_order
        block = block.sort()
        samples = self.prepare_sorted(block, test, context, ascends)
        if samples.findings and context.holds_measurements:
            has_end_rows = context.has_order and context.whole is None
            samples = with_data_errors(samples, block, ends if has_end_rows else None)
        if context.whole is not None:
            whole = context.whole
            samples = samples.with_findings(is_index=whole.is_index)
            only_here = np.flatnonzero(
                (samples.status == "constant") & ~whole.is_constant
            )
            samples = samples.updated(only_here, problem=_CONSTANT_IN_A_CLASS)
        if not context.has_order:
            return samples
        correlation = serial_correlation(moves, samples.std)
        is_ordered = follows_order(correlation, ends, samples.std, samples.n_samples)
        return replace(
            samples, serial_correlation=correlation, follows_order=is_ordered
        )

    def prepare_sorted(
        self, block: Block, test: TestSpec, context: BlockContext, ascends: BoolArray
    ) -> PreparedSamples:
        """Prepare sorted rows. `ascends` tells which were recorded in that order."""
        values, statistic, k = block.values, test.statistic, len(block.values)
        n_samples, status = column_status(block, statistic.min_samples)
        is_tested = status == "ok"
        sizes = n_samples * is_tested

        with np.errstate(all="ignore"):
            is_new = starts_new_value(values, np.maximum(n_samples, 1))
        n_distinct = (1 + count_in_rows(is_new)) * is_tested
        has_ties = has_repeats(n_distinct, n_samples)
        known = context.whole.resolution if context.whole else None
        may_be_rounded = has_ties if known is None else has_ties | (known > 0)
        unrounder = Unrounder(block, is_new, sizes, may_be_rounded & is_tested, known)
        analysis = None
        if context.shapes is not Shapes.NONE:
            describes_all = context.shapes is Shapes.ALL
            with np.errstate(over="ignore"):
                minima: FloatArray = values[:, 0] + block.offsets
            minima = context.whole.minimum if context.whole else minima
            analysis = ShapeAnalysis(block, sizes, has_ties, minima, describes_all)

        components = np.full((k, statistic.n_components), np.nan)
        effect_size, skewness, kurtosis, z_range = np.full((4, k), np.nan)
        resolution, widening = np.zeros(k), np.ones(k)
        bounds, after_bounds = np.full((2, k, N_BOUNDS), np.nan)
        for n, columns in columns_by_size(sizes):
            statistic.check_size(n)
            for batch in batches(len(columns), n):
                rows = columns[batch]
                at = _as_slice(rows)
                x = values[at, :n]
                z = standardize(x)
                z_range[at] = z[:, -1] - z[:, 0]
                effect_size[at] = np.sqrt(1 - squared_correlation(z, blom_scores(n)))
                skewness[at], kurtosis[at] = skewness_and_kurtosis(z)
                if analysis:
                    analysis.add(rows, x, z, effect_size[at])
                    widening[at] = _widening(z, kurtosis[at])
                    bounds[at], after_bounds[at] = _try_bounds(
                        x, block.offsets[at], effect_size[at], context.take(at)
                    )
                tested = _as_the_statistic_takes(test, x, z, block.offsets[at])
                resolution[at] = unrounder.undo(
                    rows, z, tested, test.jitter_seed, statistic.known
                )
                components[at] = statistic.components(tested)

        with np.errstate(all="ignore"):
            std = (values[np.arange(k), n_samples - 1] - values[:, 0]) / z_range
        samples = PreparedSamples(
            status=status,
            problem=np.array(block.problems, dtype=object),
            n_samples=n_samples,
            n_missing=values.shape[1] - n_samples,
            n_distinct=n_distinct,
            components=components,
            effect_size=effect_size,
            std=std,
            widening=widening,
            skewness=skewness,
            kurtosis=kurtosis,
            resolution=resolution,
            serial_correlation=np.full(k, np.nan),
            follows_order=np.zeros(k, dtype=bool),
            n_coefficients=np.zeros(k, dtype=int),
            null=np.full(k, None),
            caution=np.full(k, None),
            data_error=np.full(k, None),
            findings=analysis.finish(is_new, ascends) if analysis else None,
        )
        return samples.with_findings(
            bounds=bounds, effect_sizes_after_bounds=after_bounds
        )


INDEPENDENT = IndependentDesign()


def with_data_errors(
    samples: PreparedSamples, block: Block, ends: FloatArray | None
) -> PreparedSamples:
    """Look in a sorted block for codes and, given its end rows, for totals."""
    assert samples.findings is not None
    sizes, errors = samples.n_samples * samples.is_tested, samples.data_error.copy()
    with np.errstate(all="ignore"):
        if ends is not None:
            summaries = find_summary_rows(block, sizes, samples.std, ends)
            errors = np.where(errors.astype(bool), errors, summaries)
        codes = find_codes(block, sizes)
    findings = samples.findings
    if codes:
        columns = np.array(list(codes))
        errors[columns] = [as_data_error(one) for one in codes.values()]
    if codes and not samples.n_coefficients.any():
        # Codes count as outliers and not as a spike, however many they are.
        rests = np.array([one.rest for one in codes.values()])
        fences = findings.fences[columns]
        findings = findings.updated(
            columns,
            n_outliers=np.maximum(
                findings.n_outliers[columns], [one.n_values for one in codes.values()]
            ),
            fences=np.c_[np.fmax(rests, fences)[:, 0], np.fmin(rests, fences)[:, 1]],
            spike_values=np.nan,
            spike_shares=0,
        )
    return replace(samples, data_error=errors, findings=findings)


def _widening(z: FloatArray, kurtosis: FloatArray) -> FloatArray:
    """Return how much the values beyond 3 widen the spread of standardised rows."""
    widening, rows = np.ones(len(z)), np.flatnonzero(kurtosis > _KURTOSIS_TO_WIDEN)
    if rows.size:
        # By Chebyshev's inequality, no more than this many lie beyond at each end.
        n, m = z.shape[1], z.shape[1] // 9 + 1
        outer = np.hstack([z[rows, :m], z[rows, -m:]])
        outer *= np.abs(outer) > 3
        n_left = n - np.count_nonzero(outer, axis=1)
        mean_left = -outer.sum(axis=1) / n_left
        variance_left = (n - np.vecdot(outer, outer)) / n_left - mean_left**2
        widening[rows] = np.maximum(variance_left, 1e-16) ** -0.5
    return widening


def _try_bounds(
    x: FloatArray, offsets: FloatArray, effects: FloatArray, context: BlockContext
) -> tuple[FloatArray, FloatArray]:
    """Return the bounds of sorted rows, and the effect sizes after their transforms."""
    with np.errstate(all="ignore"):
        if context.whole:
            bounds = context.whole.bounds
        else:
            bounds = find_bounds(x, offsets)
            # No transform is named for a column that looks this normal.
            bounds[effects < chance_effect(x.shape[1], 1)] = np.nan
        if not context.holds_measurements:
            bounds = np.full_like(bounds, np.nan)
        return bounds, effects_after_bounds(x, offsets, bounds)


def as_residuals(samples: PreparedSamples) -> PreparedSamples:
    """Drop the findings that mean nothing for residuals: an index, and transforms."""
    if samples.findings is None:
        return samples
    return samples.with_findings(
        is_index=np.zeros_like(samples.findings.is_index),
        effect_sizes_after=np.full_like(samples.findings.effect_sizes_after, np.nan),
    )


def _as_slice(rows: IntArray) -> IntArray | slice:
    """Return consecutive rows as a slice, which is far quicker and copies nothing."""
    first, last = rows.item(0), rows.item(-1)
    return slice(first, last + 1) if last - first == rows.size - 1 else rows


def _as_the_statistic_takes(
    test: TestSpec, x: FloatArray, z: FloatArray, offsets: FloatArray
) -> FloatArray:
    """Return z, unless the test takes the mean or the standard deviation as known."""
    loc, scale = test.statistic.known
    if loc is None and scale is None:
        return z
    return standardize(x, None if loc is None else loc - offsets, scale)
