"""The record of a fitted model, which is all that a reader produces."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sknormality._input.covariates import Covariates
from sknormality._model_checks.counts import CountModel
from sknormality._model_checks.errors import PredictionErrors
from sknormality._support.typing import FloatArray, IntArray
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._statistic import Known


@dataclass(frozen=True, eq=False)
class RowNames:
    """What the caller calls each row: its label, or else its position in their data."""

    #: None if those positions are the rows' own.
    names: Sequence[object] | np.ndarray | None = None
    are_labels: bool = False

    def of(self, rows: IntArray) -> tuple[str, ...]:
        names = self.names
        return tuple(_as_text(i if names is None else names[i]) for i in rows.tolist())

    def take(self, rows: IntArray) -> RowNames:
        if self.names is None:
            return RowNames(rows)
        return RowNames([self.names[i] for i in rows.tolist()], self.are_labels)


def _as_text(label: object) -> str:
    """Write a label. Python would write the parts of a tuple as np.int64(1)."""
    if isinstance(label, tuple):
        return f"({', '.join(map(str, label))})"
    return str(label)


@dataclass(frozen=True, eq=False)
class ModelTraits:
    """What a model assumes and reports."""

    #: Whether the residuals should be errors of one spread about the predictions.
    has_additive_errors: bool = True
    #: False if the null distribution allows for dependent rows.
    has_independent_errors: bool = True
    #: Whether the residuals are those of first differences.
    is_of_differences: bool = False
    #: Whether the target is as it was measured, so that a transform can be named.
    is_as_measured: bool = True
    #: Whether the model was fitted to a transform of the target that it was given.
    has_transformed_target: bool = False
    #: Which rows these are: "own", for a result that holds its training rows; "new",
    #: for rows that the model has not seen, or has too few coefficients to learn; and
    #: "unknown", where it matters whether it has seen them.
    rows: str = "own"
    #: For out-of-fold rows: the share that have a copy in their training fold, if that
    #: is enough to matter.
    share_seen_in_training: float = 0.0
    #: Whether the predictors are the model's own, so that a change of one can be named.
    has_own_predictors: bool = True
    #: Which standard errors the model reports: "usual", "robust" (to unequal spread),
    #: "clustered", "hac", or "fixed_scale".
    covariance: str = "usual"
    #: Unless they are the usual ones: those of `predictors.numbers`, and about how many
    #: degrees of freedom their estimate has.
    standard_errors: FloatArray | None = None
    standard_errors_df: float = np.inf
    #: Whose calls the advice names, as a key of `CALLS` in `reporting/calls.py`.
    library: str = "none"
    #: Whether to try the remedies that take a search or a fit for each output alone.
    searches: bool = True
    row_names: RowNames = field(default_factory=RowNames)
    #: The checks that the model rules out, by name, each with the code of the reason.
    ruled_out: Mapping[str, str] = field(default_factory=dict)

    @property
    def allows_for_correlation(self) -> bool:
        """Whether the model's own standard errors are clustered or HAC."""
        return self.covariance in ("clustered", "hac")


@dataclass(frozen=True, eq=False)
class ModelFit:
    """A fitted model on some rows. Arrays have the shape (n_rows, n_outputs)."""

    #: Values that are normal if the model is correct, and NaN for rows left out. They
    #: are tested as independent, unless it is least squares or there are `null_models`.
    residuals: FloatArray
    #: Sentences for the summary and the write-up, on which residuals these are.
    notes: tuple[str, ...]
    traits: ModelTraits
    #: On the scale of the residuals, or the means beside quantile residuals.
    predictions: FloatArray | None = None
    target: FloatArray | None = None
    #: With their names and weights. Any model may have them, to be checked along them.
    predictors: Covariates | None = None
    #: Whether this is the least-squares fit of the `target` on the `predictors`. It is
    #: then done again from the target, in which rounding can be seen.
    is_least_squares: bool = False
    #: For least squares: each row's leverage, and NaN for the rows left out.
    leverages: FloatArray | None = None
    #: The names of the outputs, if there are several and they have names.
    names: Sequence[str] | None = None
    #: The name of a single target, if it has one.
    target_name: str = ""
    #: For a model of counts or shares: each output's fitted distribution.
    counts: Sequence[CountModel | None] = ()
    #: For a model that is judged by its predictions: each output's errors.
    errors: Sequence[PredictionErrors | None] = ()
    #: The residuals in the units of y, if those that are tested were standardised.
    unstandardized: FloatArray | None = None
    #: Each output's null model, given the parameters that a test takes as known.
    null_models: Sequence[Callable[[Known], NullModel]] = ()
    #: If the target is rounded, the width of each row's cell in the units of the
    #: residuals. Least squares finds the cells of its target itself.
    cell_widths: FloatArray | None = None
    #: A clause that completes "No verdicts are given, because ...".
    why_no_verdicts: str = ""
    #: The code of the advice on non-normal residuals, if no transform would help.
    advice: str = ""
    #: Sentences that address the user, and so are for the summary alone.
    hints: tuple[str, ...] = ()

    def with_hints(self, *sentences: str) -> ModelFit:
        return replace(self, hints=(*self.hints, *filter(None, sentences)))

    def with_notes(self, *sentences: str) -> ModelFit:
        """Return the fit with further notes; empty ones are left out."""
        return replace(self, notes=(*self.notes, *filter(None, sentences)))

    def with_traits(self, **traits: Any) -> ModelFit:
        return replace(self, traits=replace(self.traits, **traits))

    def with_row_labels(self, labels: Sequence[object] | None) -> ModelFit:
        return (
            self
            if labels is None
            else self.with_traits(row_names=RowNames(labels, True))
        )

    def with_row_positions(self, positions: IntArray | None) -> ModelFit:
        """Say where each row is in the model's own data, unless that is where it is."""
        return self.with_traits(row_names=RowNames(positions))

    def ruling_out(self, **reasons: str) -> ModelFit:
        """Return the fit with further checks that do not apply, and why."""
        return self.with_traits(ruled_out={**self.traits.ruled_out, **reasons})
