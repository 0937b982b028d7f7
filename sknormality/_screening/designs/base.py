"""The interface of a sampling design, and the design of independent rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from sknormality._input.containers.table import Block, count_in_rows
from sknormality._input.values.numbers import Column
from sknormality._input.values.problems import (
    Problem,
)
from sknormality._numerics.effect_size import standardized_effect_sizes
from sknormality._numerics.standardize import (
    batches,
    skewness_and_kurtosis,
    standardize,
)
from sknormality._screening.findings.analysis import ShapeAnalysis
from sknormality._screening.findings.data_errors import (
    Codes,
    find_codes,
    find_known_codes,
    with_codes,
)
from sknormality._screening.findings.outliers import widening_of_limits
from sknormality._screening.findings.row_order import Neighbours, never_falls
from sknormality._screening.findings.summary_rows import find_summary_rows, outer_values
from sknormality._screening.findings.transforms import (
    N_BOUNDS,
    try_bounds,
)
from sknormality._screening.records import (
    Description,
    DesignTraits,
    PreparedSamples,
    Shapes,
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
from sknormality._support.records import ColumnRecord
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray

_CONSTANT_IN_A_CLASS = Problem(
    "constant_in_a_class",
    "constant within a class",
    "keep the column, which may be the best predictor of that class",
)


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
    #: Its `Codes` for missing values, or None.
    codes: ObjectArray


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

    @property
    def looks_for_data_errors(self) -> bool:
        return self.holds_measurements and self.shapes is not Shapes.NONE

    def find_codes(self, block: Block, sizes: IntArray) -> dict[int, Codes]:
        """As the function does, but a class can only have codes of its whole column."""
        if self.whole is None:
            return find_codes(block, sizes)
        return find_known_codes(block, sizes, self.whole.codes)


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

    @property
    def tests_recorded_values(self) -> bool:
        """Whether each value is tested as it stands, so that classes can be pooled."""
        return not self.traits.tests_residuals

    def for_rows(self, rows: IntArray) -> SamplingDesign:
        """Return the design of some of the rows, such as those of one class."""
        return self

    def tested_values(self, column: Column) -> Column:
        """Return what is tested of a column, for plots. Rows left out are NaN."""
        return column

    def is_uncensored(self, x: FloatArray) -> BoolArray | None:
        """Tell which values of sorted rows x are known exactly; None if all are."""
        return None

    def describe(self, samples: PreparedSamples, results: TestResults) -> Description:
        """Say what was tested and what the p-values allow for, if that needs saying."""
        return Description()


class IndependentDesign(SamplingDesign):
    """Independent rows. The other designs build on its way of preparing values."""

    def prepare(
        self, block: Block, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        """Sort and prepare a block, and record what the order of its rows shows.

        That is each column's serial correlation, and whether the first or last row
        looks like a summary, such as a total.
        """
        # The order of the rows is looked at first, since sorting destroys it.
        neighbours, outer = Neighbours.of(block.values), block.values[:, [0, -1]]
        ascends = np.zeros(len(outer), dtype=bool)
        is_in_order = context.has_order and not context.whole
        if is_in_order and context.shapes is not Shapes.NONE:
            outer, ascends = outer_values(block.values), never_falls(block.values)
        block = block.sort()
        samples = self.prepare_sorted(block, test, context, ascends)
        if context.looks_for_data_errors and is_in_order:
            summaries = find_summary_rows(block, samples.sizes, samples.std, outer)
            errors = samples.data_error
            errors = np.where(errors.astype(bool), errors, summaries)
            samples = replace(samples, data_error=errors)
        if context.whole is not None:
            whole = context.whole
            samples = samples.with_findings(is_index=whole.is_index)
            only_here = np.flatnonzero(
                (samples.status == "constant") & ~whole.is_constant
            )
            samples = samples.updated(only_here, problem=_CONSTANT_IN_A_CLASS)
        if not context.has_order:
            return samples
        correlation, is_ordered = neighbours.correlation(
            samples.n_samples, samples.std, samples.kurtosis, outer[:, :2]
        )
        return replace(
            samples, serial_correlation=correlation, follows_order=is_ordered
        )

    def prepare_sorted(
        self, block: Block, test: TestSpec, context: BlockContext, ascends: BoolArray
    ) -> PreparedSamples:
        """Prepare sorted rows. `ascends` tells which were recorded in that order."""
        samples = self.prepare_values(block, test, context, ascends)
        if not context.looks_for_data_errors:
            return samples
        return with_codes(samples, context.find_codes(block, samples.sizes))

    def prepare_values(
        self, block: Block, test: TestSpec, context: BlockContext, ascends: BoolArray
    ) -> PreparedSamples:
        """As `prepare_sorted`, but take every value to be a measurement."""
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
            with np.errstate(over="ignore"):
                minima: FloatArray = values[:, 0] + block.offsets
            minima = context.whole.minimum if context.whole else minima
            analysis = ShapeAnalysis(block, sizes, has_ties, minima, context.shapes)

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
                effect_size[at] = standardized_effect_sizes(z)
                skewness[at], kurtosis[at] = skewness_and_kurtosis(z)
                if analysis:
                    analysis.add(rows, x, z, effect_size[at])
                    widening[at] = widening_of_limits(z, kurtosis[at])
                if analysis and context.holds_measurements:
                    of_whole = context.whole.bounds[at] if context.whole else None
                    bounds[at], after_bounds[at] = try_bounds(
                        x, block.offsets[at], effect_size[at], of_whole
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
