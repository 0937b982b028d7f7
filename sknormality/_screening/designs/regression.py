"""The least-squares errors of each column, given covariates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._input.covariates import MIN_RESIDUAL_DF, Covariates
from sknormality._input.values.numbers import Column
from sknormality._input.values.problems import (
    Problem,
)
from sknormality._model_checks.block import ResidualBlock
from sknormality._model_checks.fit import ModelTraits
from sknormality._model_checks.least_squares import LeastSquares
from sknormality._numerics.least_squares import Projection
from sknormality._screening.designs.base import (
    INDEPENDENT,
    BlockContext,
)
from sknormality._screening.designs.residuals import with_model_checks
from sknormality._screening.designs.rows import DependentDesign, RowDesign
from sknormality._screening.findings.data_errors import with_codes
from sknormality._screening.findings.row_order import correlated_rows_follow_order
from sknormality._screening.records import (
    ColumnNull,
    Description,
    DesignTraits,
    EarlyStopping,
    PreparedSamples,
    TestResults,
    TestSpec,
)
from sknormality._screening.values.rounding import resolutions_of, unround_about_a_fit
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.calibration._engine import table_for
from sknormality.calibration._models.correlated import CorrelatedNormals

# Scaled residuals are as if independent with this many rows for each coefficient, from
# this sample size on. A large sample needs fewer, unless over this share of its rows
# have high leverage (tools/studies/leverage.py).
_ROWS_PER_COEFFICIENT, _MIN_SAMPLE = 20, 50
_ROWS_PER_COEFFICIENT_IF_LARGE, _LARGE_SAMPLE = 10, 600
_HIGH_LEVERAGE, _SHARE_OF_HIGH_LEVERAGE = 0.5 - 1e-9, 0.1
_MANY_CROSSED_ROWS = 5_000  # beyond which a full simulation takes many seconds

_PROBLEMS = {
    "constant": Problem("exact_fit", "constant, or fitted exactly by the covariates"),
    "too_few": Problem(
        "too_few_residuals", "too few values beyond those that the covariates fit"
    ),
}


@dataclass(frozen=True, eq=False)
class RegressionDesign(RowDesign):
    """Residuals, scaled to one variance, are compared with projected normal samples."""

    covariates: Covariates
    #: How the errors depend on each other, if they do.
    errors: DependentDesign | None = None
    model: ModelTraits = field(default_factory=ModelTraits)

    @property
    def traits(self) -> DesignTraits:
        traits = self.errors.traits if self.errors else DesignTraits(uses_rows=True)
        if not self.covariates.is_only_an_intercept:
            traits = replace(traits, mean_method="slopes")
        return replace(traits, tests_residuals=True)

    @property
    def is_usable(self) -> BoolArray:
        return self.covariates.is_usable

    def for_rows(self, rows: IntArray) -> RegressionDesign:
        errors = self.errors and self.errors.for_rows(rows)
        model = replace(self.model, row_names=self.model.row_names.take(rows))
        return RegressionDesign(self.covariates.take(rows), errors, model)

    def tested_values(self, column: Column) -> Column:
        has_intercept = self.covariates.has_intercept
        y = column.values if has_intercept else column.values + column.offset
        return Column(self.covariates.errors(y))

    def describe(self, samples: PreparedSamples, results: TestResults) -> Description:
        text = "The residuals of least squares were tested, and the p-values allow for "
        if self.errors:
            return Description((f"{text}the fit and for {self.errors.allows_for}.",))
        is_simulated = results.null_distribution[samples.is_tested].astype(bool).all()
        hint = "With so many rows for each coefficient, the test needs no simulation."
        return Description((f"{text}the fit.",), () if is_simulated else (hint,))

    def prepare_untestable(
        self, block: Block, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        return with_model_checks(_prepare_errors(block, test, context), [])

    def prepare_present(
        self, block: Block, rows: IntArray, test: TestSpec, context: BlockContext
    ) -> PreparedSamples:
        fit = LeastSquares.of(self.covariates, rows)
        k, projection, kept = len(block.values), fit.projection, fit.rows
        if projection.residual_df < MIN_RESIDUAL_DF:
            nothing = Block.of_floats(np.full((k, 1), np.nan))
            return self.prepare_untestable(nothing, test, context)

        # A row of leverage 1 is left out, since its residual is always 0.
        block = block._replace(values=block.values.compress(projection.kept, axis=1))
        residuals = fit.residuals(block)
        samples = _prepare_errors(fit.as_errors(residuals), test, context)
        samples = _allow_for_rounding(samples, block, residuals, fit, test)
        if samples.findings:
            with np.errstate(all="ignore"):
                y = block.values + block.offsets[:, None]
            blocks = self._blocks(y, residuals, fit, samples, test.alpha)
            minimum = context.whole.minimum if context.whole else y.min(axis=1)
            samples = with_model_checks(samples, blocks).with_findings(minimum=minimum)

        nulls = np.full(k, None)
        nulls.fill(self._null_of_independent_errors(projection, test))
        n_coefficients = np.full(k, kept.size - projection.residual_df)
        samples = replace(samples, null=nulls, n_coefficients=n_coefficients)
        if samples.findings and self.model.is_as_measured:
            targets = block._replace(values=block.values.copy())
            samples = with_codes(
                samples, context.find_codes(targets.sort(), samples.sizes)
            )
        if self.errors:
            errors = self.errors.for_rows(kept)
            return errors.with_null_models(samples, residuals, test, projection)
        tested = np.flatnonzero(samples.is_tested)
        if samples.model or not tested.size:  # a model's checks include the rows' order
            return samples
        is_ordered = correlated_rows_follow_order(residuals[tested], None, projection)
        return samples.updated(tested, follows_order=is_ordered)

    def _blocks(
        self,
        y: FloatArray,
        residuals: FloatArray,
        fit: LeastSquares,
        samples: PreparedSamples,
        alpha: float,
    ) -> Iterator[tuple[IntArray, ResidualBlock]]:
        """Yield the tested columns, if there are any, as the checks take them."""
        traits = self.model
        if self.errors:
            traits = replace(traits, has_independent_errors=False, searches=False)
        if (at := np.flatnonzero(samples.is_tested)).size:
            yield (
                at,
                ResidualBlock.of_least_squares(
                    y[at], residuals[at], fit, traits, alpha
                ),
            )

    def _null_of_independent_errors(
        self, projection: Projection, test: TestSpec
    ) -> ColumnNull | None:
        """Return the exact null model, or None where the shipped table serves."""
        n = projection.residual_scales.size
        if _is_like_independent(projection) and table_for(
            test.statistic, test.independent_model, test.settings, n
        ):
            return None
        # One that all the complete columns share is simulated in full, if it is cheap.
        n_rows = projection.kept.size
        is_shared = n_rows == np.count_nonzero(self.is_usable)
        is_slow = projection.is_crossed and n_rows > _MANY_CROSSED_ROWS
        model = CorrelatedNormals(None, projection, test.statistic.known)
        return ColumnNull(model, None if is_shared and not is_slow else EarlyStopping())


def _is_like_independent(projection: Projection) -> bool:
    """Tell whether the scaled residuals are about as if independent."""
    n = projection.residual_scales.size
    n_coefficients = n - projection.residual_df
    if n >= max(_MIN_SAMPLE, _ROWS_PER_COEFFICIENT * n_coefficients):
        return True
    is_large = n >= max(_LARGE_SAMPLE, _ROWS_PER_COEFFICIENT_IF_LARGE * n_coefficients)
    # A class of two has mirrored residuals, and many such classes do harm.
    is_high = 1 - projection.residual_scales**2 >= _HIGH_LEVERAGE
    return is_large and bool(is_high.mean() <= _SHARE_OF_HIGH_LEVERAGE)


def _prepare_errors(
    errors: Block, test: TestSpec, context: BlockContext
) -> PreparedSamples:
    """Prepare residuals as independent values, with a regression's own problems."""
    # It is the column that was rounded. Its residuals lie on no one grid.
    samples = INDEPENDENT.prepare(
        errors,
        replace(test, ties="keep"),
        replace(context, whole=None, holds_measurements=False),
    )
    problem = samples.problem.copy()
    for status, reason in _PROBLEMS.items():
        problem[samples.status == status] = reason
    return replace(samples, problem=problem)


def _allow_for_rounding(
    samples: PreparedSamples,
    targets: Block,
    residuals: FloatArray,
    fit: LeastSquares,
    test: TestSpec,
) -> PreparedSamples:
    """Note the resolution of each rounded target, and jitter it if that is asked."""
    tested = np.flatnonzero(samples.is_tested)
    steps = resolutions_of(np.sort(targets.values[tested]))
    resolution, components = samples.resolution.copy(), samples.components.copy()
    for j, step in zip(tested[steps > 0], steps[steps > 0], strict=True):
        errors = residuals[j] / fit.projection.residual_scales / fit.root_weights.mean()
        in_sd, jittered = unround_about_a_fit(
            targets.values[j], step, errors, test.ties, test.settings.seed
        )
        resolution[j] = in_sd or resolution[j]
        if jittered is not None:
            again = fit.as_errors(fit.residuals(targets.take([j], jittered[None])))
            context = BlockContext(np.array([j]))
            components[j] = _prepare_errors(again, test, context).components[0]
    return replace(samples, resolution=resolution, components=components)
