"""The bases of the designs in which it matters which row a value is in."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from itertools import groupby
from typing import ClassVar, NamedTuple

import numpy as np

from sknormality._input.containers.table import Block, count_in_rows
from sknormality._input.values.numbers import Column
from sknormality._numerics.least_squares import Projection
from sknormality._numerics.standardize import standardize_in_order
from sknormality._screening.designs.base import (
    INDEPENDENT,
    BlockContext,
    SamplingDesign,
)
from sknormality._screening.records import (
    Caution,
    ColumnNull,
    Description,
    DesignTraits,
    EarlyStopping,
    PreparedSamples,
    Shapes,
    TestResults,
    TestSpec,
)
from sknormality._support.records import concatenate
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.calibration._models.correlated import CorrelatedNormals
from sknormality.calibration._models.groups import Clusters
from sknormality.calibration._models.processes import RowProcess


class RowDesign(SamplingDesign):
    """Prepares together the neighbouring columns that have the same rows present."""

    @property
    def is_usable(self) -> BoolArray | bool:
        """Which rows have all that the design needs, such as a group."""
        return True

    @abstractmethod
    def prepare_present(
        self, block: Block, rows: IntArray, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        """Prepare finite columns, of which `block` holds only the given `rows`."""

    def prepare_untestable(
        self, block: Block, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        """Prepare columns that have too few values, or infinite ones."""
        return INDEPENDENT.prepare(block, test, context)

    def prepare(
        self, block: Block, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        """Prepare each run of neighbouring columns that have the same rows present.

        A row that the design cannot use, such as one without a group, counts as
        missing.
        """
        # To describe a column again later would mean to fit its model again.
        shapes = Shapes.ALL if context.shapes is Shapes.WHERE_NEEDED else context.shapes
        context = replace(context, shapes=shapes, has_order=True)
        is_present = ~np.isnan(block.values) & self.is_usable
        is_finite = count_in_rows(np.isinf(block.values) & is_present) == 0

        def pattern(j: int) -> tuple[bytes, bool]:
            return is_present[j].tobytes(), is_finite[j]

        parts = []
        for _, run in groupby(range(len(is_present)), pattern):
            columns = np.array(list(run))
            rows = np.flatnonzero(is_present[columns[0]])
            alike, its_context = block.take(columns), context.take(columns)
            if is_finite[columns[0]] and rows.size >= test.statistic.min_samples:
                alike = alike._replace(values=alike.values.take(rows, axis=1))
                samples = self.prepare_present(alike, rows, test, its_context)
            else:
                alike.values[~is_present[columns]] = np.nan
                samples = self.prepare_untestable(alike, test, its_context)
            n_missing = np.full(columns.size, is_present.shape[1] - rows.size)
            parts.append(replace(samples, n_missing=n_missing))
        return concatenate(parts)

    def tested_values(self, column: Column) -> Column:
        return column._replace(values=np.where(self.is_usable, column.values, np.nan))


class FittedProcess(NamedTuple):
    """How one column's rows depend on each other."""

    #: None if they show no dependence.
    process: RowProcess | None
    #: The projection of a regression, with its rows in the process's order.
    projection: Projection | None
    caution: Caution | None = None


class DependentDesign(RowDesign):
    """Each column is compared with a Gaussian process that is fitted to it.

    `choose_design` builds a subclass from the table's number of rows and, if it
    `needs_groups`, each row's group as a code, which is -1 where it is missing.
    """

    needs_groups: ClassVar[bool] = False
    needs_row_order: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def of(cls, n_rows: int, groups: IntArray | None) -> DependentDesign:
        """Return the design of a whole table."""

    @property
    @abstractmethod
    def allows_for(self) -> str:
        """Words that complete "The p-values allow for"."""

    @abstractmethod
    def for_rows(self, rows: IntArray) -> DependentDesign: ...

    @abstractmethod
    def fit(self, z: FloatArray, projection: Projection | None) -> FittedProcess:
        """Fit a process to one standardised column of shape (rows,), in row order."""

    def follows_order(self, x: FloatArray, projection: Projection | None) -> BoolArray:
        """Tell which rows of x follow their order by more than is allowed for."""
        return np.zeros(len(x), dtype=bool)

    @property
    def traits(self) -> DesignTraits:
        return DesignTraits(
            why_no_verdicts="those methods assume independent rows",
            uses_rows=True,
            has_independent_rows=False,
        )

    def describe(self, samples: PreparedSamples, results: TestResults) -> Description:
        return Description((f"The p-values allow for {self.allows_for}.",))

    def prepare_present(
        self, block: Block, rows: IntArray, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        in_order = block.values.copy()
        samples = INDEPENDENT.prepare(block, test, context)
        return self.for_rows(rows).with_null_models(samples, in_order, test, None)

    def with_null_models(
        self,
        samples: PreparedSamples,
        values: FloatArray,
        test: TestSpec,
        projection: Projection | None,
    ) -> PreparedSamples:
        """Fit each column's process to `values`, of shape (columns, rows).

        They are the residuals of the `projection`, if there is one. A column that
        shows no dependence keeps the null model that it has.
        """
        tested = np.flatnonzero(samples.is_tested)
        nulls, cautions = samples.null.copy(), samples.caution.copy()
        for j in tested.tolist():
            process, ordered, cautions[j] = self.fit(
                standardize_in_order(values[j]), projection
            )
            if process is not None:
                model = CorrelatedNormals(process, ordered, test.statistic.known)
                stopping = EarlyStopping(is_widely_shared=isinstance(process, Clusters))
                nulls[j] = ColumnNull(model, stopping)
        is_ordered = np.zeros(len(values), dtype=bool)
        if tested.size:
            is_ordered[tested] = self.follows_order(values[tested], projection)
        return replace(samples, null=nulls, caution=cautions, follows_order=is_ordered)
