"""What a fitted estimator keeps for its summaries and plots, beside `results_`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sknormality._input.values.problems import (
    blame_the_file,
    needs_converting,
    with_few_remedies,
)
from sknormality._model_checks.check import CheckResult
from sknormality._screening.records import (
    DataError,
    DesignTraits,
    Screening,
    SelectionRule,
)
from sknormality._support.messages import message
from sknormality._support.records import ColumnRecord, repeated
from sknormality._support.storage import stored_as
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray
from sknormality._support.verdicts import NOT_TESTED


@stored_as("fit_details")
@dataclass(frozen=True, eq=False)
class FitDetails(ColumnRecord):
    """What summaries and plots need of a fit, beyond `results_`. It is pickled."""

    rule: SelectionRule
    traits: DesignTraits
    #: What was tested, and what the p-values allow for.
    description: tuple[str, ...]
    #: Whether the table came from polars.
    is_polars: bool
    #: What each extrapolated p-value is known to be under, and NaN for the others.
    bounds: FloatArray
    adjusted_bounds: FloatArray
    #: (k, 2): each column's range without its outliers, and NaN where it has none.
    fences: FloatArray
    #: (k, 2): the skewness and the excess kurtosis.
    moments: FloatArray
    #: Each column's `NullDistribution`, or None for that of independent values.
    nulls: ObjectArray
    #: As in `Diagnosis` and `PreparedSamples`; of a `Caution`, only its message.
    departures: ObjectArray
    advice: ObjectArray
    problems: ObjectArray
    cautions: ObjectArray
    data_errors: ObjectArray
    follows_order: BoolArray
    #: Whether the column holds lengths of time, which are not tested.
    is_duration: BoolArray
    #: For residuals: the result of each check by its name, and the code of the verdict
    #: on the slopes, which is `NOT_TESTED` for a model that has none.
    checks: Mapping[str, CheckResult]
    slope_verdicts: IntArray
    #: As in `ModelAssessment`.
    faults: ObjectArray
    #: (k, classes): the fields of the same names within each class, if by class.
    class_departures: ObjectArray | None = None
    class_bounds: FloatArray | None = None
    class_adjusted_bounds: FloatArray | None = None
    #: As in `Description`.
    hints: tuple[str, ...] = ()
    #: (k, 2), with censoring: the lower and the upper limit, or NaN where none is met.
    detection_limits: FloatArray | None = None
    #: Whether an earlier release made the fit, by the rules that it had.
    is_from_old_release: bool = False

    @classmethod
    def of(cls, screening: Screening, estimator: str) -> FitDetails:
        """Return those of a "test" or a "selector"."""
        samples, findings = screening.samples, screening.samples.findings
        k, rule = samples.status.size, SelectionRule(screening.test.alpha)
        advice, departures = repeated((), k), np.full(k, None)
        checks: Mapping[str, CheckResult] = {}
        slope_verdicts, faults = np.full(k, NOT_TESTED), repeated((), k)
        if estimator == "selector" and screening.rule and screening.diagnosis:
            rule, advice = screening.rule, screening.diagnosis.advice
            departures = screening.diagnosis.departure
            if samples.model:
                checks, slope_verdicts = samples.model.checks, samples.model.verdict
                faults = samples.model.faults
        cautions = np.full(k, None)
        for j in samples.caution.nonzero()[0].tolist():
            cautions[j] = samples.caution[j].message
        advice, problems, data_errors = _with_advice_on_input(screening, advice)
        fences, follows_order = np.full((k, 2), np.nan), samples.follows_order
        if findings:
            follows_order = follows_order & ~findings.is_index  # that is no news
            fences = fences if screening.classes else findings.fences
        is_duration = np.zeros(k, dtype=bool)
        is_duration[screening.table.durations()] = True
        class_bounds = class_adjusted_bounds = class_departures = None
        if screening.classes:
            each = screening.classes.each
            class_bounds, class_adjusted_bounds = np.reshape(_bounds(each), (2, k, -1))
            assert each.diagnosis is not None
            class_departures = each.diagnosis.departure.reshape(k, -1)
        bounds, adjusted_bounds = _bounds(screening)
        return cls(
            rule=rule,
            traits=screening.traits,
            description=screening.description.notes,
            hints=screening.description.hints,
            detection_limits=_detection_limits(screening),
            is_polars=type(screening.table.native).__module__.startswith("polars."),
            bounds=bounds,
            adjusted_bounds=adjusted_bounds,
            fences=fences,
            moments=np.column_stack([samples.skewness, samples.kurtosis - 3]),
            nulls=screening.results.null_distribution,
            departures=departures,
            advice=advice,
            problems=problems,
            cautions=cautions,
            data_errors=data_errors,
            follows_order=follows_order,
            is_duration=is_duration,
            checks=checks,
            slope_verdicts=slope_verdicts,
            faults=faults,
            class_departures=class_departures,
            class_bounds=class_bounds,
            class_adjusted_bounds=class_adjusted_bounds,
        )

    def of_classes(self, j: int, n_classes: int) -> FitDetails:
        """Return column j's details as if its classes were the columns."""
        bounds, adjusted = (
            np.full(n_classes, np.nan) if of_all is None else of_all[j]
            for of_all in (self.class_bounds, self.class_adjusted_bounds)
        )
        assert self.class_departures is not None
        return replace(
            self.take(np.full(n_classes, j)),
            bounds=bounds,
            adjusted_bounds=adjusted,
            departures=self.class_departures[j],
        )


def _with_advice_on_input(
    screening: Screening, advice: ObjectArray
) -> tuple[ObjectArray, ObjectArray, ObjectArray]:
    """Return each column's advice, problem and data error, given how it was read."""
    problems, errors = screening.samples.problem, screening.samples.data_error.copy()
    remedies = {}
    if bad_read := screening.bad_read:
        # Any other advice would be about the wrong values.
        remedies = dict.fromkeys(
            range(problems.size), message("as_written", text=bad_read)
        )
        problems = np.array(blame_the_file(problems), dtype=object)
    elif problems.astype(bool).any():
        remedies = {
            j: message("convert", reason=problem.reason, remedy=problem.remedy)
            for j, problem in enumerate(with_few_remedies(problems))
            if problem and needs_converting(problem)
        }
    advice = advice.copy()
    for j, remedy in remedies.items():
        advice[j], errors[j] = (remedy,), DataError(remedy)
    return advice, problems, errors


def _detection_limits(screening: Screening) -> FloatArray | None:
    classes = screening.classes
    samples = classes.each.samples if classes else screening.samples
    limits = samples.design_results.get("detection_limits")
    return (
        np.fmax.reduce(classes.split(limits))
        if classes and limits is not None
        else limits
    )


def _bounds(screening: Screening) -> tuple[FloatArray, FloatArray]:
    """Return the bounds of the extrapolated p-values, before and after correction."""
    results, adjusted = screening.results, screening.adjusted
    bounds = np.where(results.extrapolated, np.exp(results.log_bound), np.nan)
    if adjusted is None or screening.rule is None:
        return bounds, bounds
    # A short simulation's bound, once corrected, may say less than the flag does.
    ceiling = np.where(adjusted.is_significant, screening.rule.alpha, 1)
    return bounds, np.minimum(adjusted.bound, ceiling)
