"""The sampling design of a fitted model's residuals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sknormality._input.containers.table import Block, Table
from sknormality._screening.designs.base import (
    BlockContext,
    SamplingDesign,
    as_residuals,
)
from sknormality._screening.designs.choose import check_combination, choose_design
from sknormality._screening.records import (
    ColumnNull,
    DesignTraits,
    PreparedSamples,
    TestResults,
    TestSpec,
)
from sknormality.residuals._reading import Reading


def model_design(reading: Reading, test: TestSpec, table: Table) -> SamplingDesign:
    """Return the design of what a reader gave, or refuse a test that cannot take it."""
    features = {"model": "a model's residuals"}
    if reading.models:
        features["mixed model"] = "a mixed model"
    check_combination(test, features)
    nulls = [ColumnNull(make(test.statistic.known)) for make in reading.models]
    return ModelDesign(choose_design(test, table, None, reading.design), reading, nulls)


@dataclass(frozen=True, eq=False)
class ModelDesign(SamplingDesign):
    """Adds what a model's reader knows to the design of the model's rows."""

    rows: SamplingDesign
    reading: Reading
    #: Each column's null model, if the reader knows them.
    nulls: Sequence[ColumnNull]

    @property
    def traits(self) -> DesignTraits:
        traits = self.rows.traits
        return replace(
            traits,
            why_no_verdicts=traits.why_no_verdicts or self.reading.no_verdicts,
            tests_residuals=True,
            advice=self.reading.advice,
        )

    def describe(self, samples: PreparedSamples, results: TestResults) -> str:
        notes = [self.reading.note, self.rows.describe(samples, results)]
        return "\n".join(filter(None, notes))

    def prepare(
        self, block: Block, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        samples = self.rows.prepare(block, test, context)
        if not (self.reading.design and self.reading.is_as_measured):
            samples = as_residuals(samples)
        if not self.nulls:
            return samples
        # Those null models allow for the groups, which the rows may be sorted by.
        return replace(
            samples,
            null=np.array([self.nulls[j] for j in context.columns]),
            follows_order=np.zeros_like(samples.follows_order),
        )
