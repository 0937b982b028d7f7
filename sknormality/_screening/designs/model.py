"""The sampling design of a fitted model's residuals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sknormality._input.containers.array import ArrayTable
from sknormality._input.containers.table import Block, Table
from sknormality._input.labels import repeated_levels
from sknormality._input.values.problems import Problem
from sknormality._model_checks.block import ResidualBlock
from sknormality._model_checks.fit import ModelFit
from sknormality._screening.causes import SHAPE_CAUSES
from sknormality._screening.designs.base import BlockContext, SamplingDesign
from sknormality._screening.designs.choose import check_combination, choose_design
from sknormality._screening.designs.regression import RegressionDesign
from sknormality._screening.designs.residuals import with_model_checks
from sknormality._screening.records import (
    ColumnNull,
    Description,
    DesignTraits,
    PreparedSamples,
    TestResults,
    TestSpec,
)
from sknormality._screening.values.rounded_targets import (
    moves_within_cells,
    shows_its_cells,
)
from sknormality._support.typing import FloatArray, IntArray

_TOO_CLOSE = Problem(
    "overfitted",
    "fitted too closely by the model",
    "pass rows that it was not fitted on",
)
_ALL_OFF = Problem(
    "same_error",
    "biased by the same amount in every row",
    "check that the predictions were not computed from the targets",
)


def table_to_test(fit: ModelFit, test: TestSpec) -> Table:
    """Return a column for each output: its residuals, or a least-squares target."""
    k = fit.residuals.shape[1]
    names = ["residuals"] if k == 1 else [f"residuals {j}" for j in range(k)]
    values = _jittered(fit, test.jitter_seed)
    return ArrayTable(values, [str(name) for name in fit.names or names])


def _jittered(fit: ModelFit, seed: int | None) -> FloatArray:
    """Spread the values to test over the target's rounding cells, given a seed."""
    tested, root_weights = fit.residuals, np.ones(1)
    if fit.is_least_squares:
        assert fit.target is not None
        assert fit.predictors is not None
        tested, root_weights = fit.target, np.sqrt(fit.predictors.weights)
    if seed is None or fit.cell_widths is None or not (fit.cell_widths > 0).any():
        return tested
    tested = tested.copy()
    with np.errstate(all="ignore"):
        to_tested = 1 / root_weights
        for j, widths in enumerate(fit.cell_widths.T):
            if not shows_its_cells(tested[:, j], widths * to_tested):
                moves = moves_within_cells(fit.residuals[:, j], widths, seed)
                tested[:, j] += np.nan_to_num(moves * to_tested)
    return tested


@dataclass(frozen=True, eq=False)
class ModelDesign(SamplingDesign):
    """Adds what a model's reader knows to the design of the model's rows."""

    rows: SamplingDesign
    fit: ModelFit
    #: Each column's null model, if the reader knows them.
    nulls: Sequence[ColumnNull]

    @classmethod
    def of(cls, fit: ModelFit, test: TestSpec, table: Table) -> ModelDesign:
        """Return the design of a fit's table, or refuse a test that cannot take it."""
        features = {"model": "a model's residuals"}
        if fit.null_models:
            features["mixed model"] = "a mixed model"
        check_combination(test, features)
        nulls = [ColumnNull(make(test.statistic.known)) for make in fit.null_models]
        covariates = fit.predictors if fit.is_least_squares else None
        # A copy would lose the projection that the reader has computed.
        if covariates and (groupings := repeated_levels(fit.traits.row_names.names)):
            covariates = replace(covariates, groupings=groupings)
        rows = choose_design(test, table, None, covariates)
        if isinstance(rows, RegressionDesign):
            rows = replace(rows, model=fit.traits)
        is_independent = rows.traits.has_independent_rows
        return cls(rows, fit.with_traits(has_independent_errors=is_independent), nulls)

    @property
    def traits(self) -> DesignTraits:
        fit, traits = self.fit, self.rows.traits
        k = fit.residuals.shape[1]
        targets = (
            (fit.target_name or "y",) if k == 1 else tuple(f"y[{j}]" for j in range(k))
        )
        causes = SHAPE_CAUSES if fit.advice else ()
        return replace(
            traits,
            # Only least squares can be one sample's mean.
            mean_method=traits.mean_method if fit.is_least_squares else "slopes",
            why_no_verdicts=traits.why_no_verdicts or fit.why_no_verdicts,
            tests_residuals=True,
            row_order_remedy="model_the_dependence",
            advice_by_cause=tuple((cause, fit.advice) for cause in causes),
            targets=() if fit.names else targets,
        )

    def describe(self, samples: PreparedSamples, results: TestResults) -> Description:
        notes, hints = self.rows.describe(samples, results)
        return Description(self.fit.notes + notes, self.fit.hints + hints)

    def prepare(
        self, block: Block, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        context = replace(context, holds_measurements=False)
        samples = self.rows.prepare(block, test, context)
        if not self.fit.is_least_squares:  # which its own design has checked
            blocks = self._blocks(samples, context.columns, test.alpha)
            constant = np.flatnonzero(samples.status == "constant")
            samples = with_model_checks(samples, blocks)
            is_off = np.nan_to_num(
                self.fit.residuals[:, context.columns[constant]]
            ).any(axis=0)
            samples = samples.updated(constant[~is_off], problem=_TOO_CLOSE)
            samples = samples.updated(constant[is_off], problem=_ALL_OFF)
        if not self.nulls:
            return samples
        # Those null models allow for the groups, which the rows may be sorted by.
        return replace(
            samples,
            null=np.array([self.nulls[j] for j in context.columns]),
            follows_order=np.zeros_like(samples.follows_order),
        )

    def _blocks(
        self, samples: PreparedSamples, outputs: IntArray, alpha: float
    ) -> Iterator[tuple[IntArray, ResidualBlock]]:
        """Yield each tested output by itself, since each has its own predictions."""
        for i in np.flatnonzero(samples.is_tested).tolist():
            yield np.array([i]), ResidualBlock.of_output(self.fit, outputs[i], alpha)
