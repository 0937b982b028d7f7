"""Combine the results of a column's classes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from sknormality._screening.records import (
    Assessment,
    ClassScreenings,
    DesignTraits,
    PreparedSamples,
    Screening,
    TestResults,
    split_by_class,
)
from sknormality._support.typing import BoolArray, FloatArray, IntArray, ObjectArray

# A column has the first of these that any class has, and else has too few values. So
# an infinite value spoils the column, and a small or constant class does not.
_STATUS_PRECEDENCE = ["non_numeric", "infinite", "ok", "constant"]


def combine_classes(
    classes: Screening, labels: Sequence[Any]
) -> tuple[tuple[PreparedSamples, TestResults], ClassScreenings]:
    """Return one record for each column, and the classes' own.

    `classes` is as in `ClassScreenings`. The p-values are combined and the effect sizes
    pooled. All else is that of the least normal class, until `sharing.py` puts the
    findings of all the classes in its place.
    """
    samples, results, n_classes = classes.samples, classes.results, len(labels)
    by_class = partial(split_by_class, n_classes=n_classes)

    statuses = by_class(samples.status)
    has_status = [(statuses == name).any(axis=0) for name in _STATUS_PRECEDENCE]
    status = np.select(has_status, _STATUS_PRECEDENCE, "too_few")
    is_tested, columns = status == "ok", np.arange(status.size)
    is_used = (statuses == "ok") & is_tested
    sizes = by_class(samples.n_samples) * (is_used | ~is_tested)

    log_pvalues = by_class(results.log_pvalue)
    least_normal = least_normal_class(log_pvalues, is_used)
    positions = columns * n_classes + least_normal

    def pooled(effect_sizes: FloatArray) -> FloatArray:
        """Return the root mean square over the classes, weighted by their sizes."""
        total = np.sum(sizes * effect_sizes**2, axis=0, where=is_used)
        mean = total / np.maximum(sizes.sum(axis=0), 1)
        return np.sqrt(np.where(is_tested, mean, np.nan))

    def of_any_class(objects: ObjectArray) -> ObjectArray:
        stacked = by_class(objects)
        return stacked[stacked.astype(bool).argmax(axis=0), columns]

    with np.errstate(all="ignore"):
        stds = by_class(samples.std)
        stds = stds / np.max(stds, axis=0, where=is_used, initial=0)
        widening = pooled(stds) / pooled(stds / by_class(samples.widening))
    combined = replace(
        samples.take(positions),
        caution=of_any_class(samples.caution),
        data_error=of_any_class(samples.data_error),
        widening=widening,
        status=status,
        n_distinct=by_class(samples.n_distinct).max(axis=0),
        n_samples=sizes.sum(axis=0),
        effect_size=pooled(by_class(samples.effect_size)),
        follows_order=np.any(by_class(samples.follows_order), axis=0),
    )
    n_outliers = np.zeros(status.size, dtype=int)
    if samples.findings and combined.findings:
        # A transform has to suit all the classes.
        after = {
            name: np.transpose(
                [pooled(one) for one in np.moveaxis(by_class(each), 2, 0)]
            )
            for name in ("effect_sizes_after", "effect_sizes_after_bounds")
            if (each := getattr(samples.findings, name)) is not None
        }
        combined = combined.with_findings(**after)
        n_outliers = by_class(samples.findings.n_outliers).sum(axis=0)

    # Unless they are compared, a column has the verdicts of its worst class.
    if classes.diagnosis and samples.findings and n_classes > 1:
        assessment = combined.assessment or Assessment.blank(status.size)
        verdicts = by_class(classes.diagnosis.verdicts).max(axis=0)
        assessment = replace(assessment, verdicts=verdicts)
        if samples.assessment:
            advice = _united(by_class(samples.assessment.advice))
            assessment = replace(assessment, advice=advice)
        combined = replace(combined, assessment=assessment)

    if combined.model and samples.model:  # a fault in any class is one of the column
        faults = _united(by_class(samples.model.faults))
        combined = replace(combined, model=replace(combined.model, faults=faults))

    combine = combination_for(classes.traits)
    log_pvalue = np.where(is_tested, combine(log_pvalues, is_used), np.nan)
    log_bound = combine(by_class(results.log_bound), is_used)
    chi_square = -2 * np.sum(log_pvalues, axis=0, where=is_used)
    combined_results = replace(
        results.take(positions),
        statistic=np.where(is_tested, chi_square, np.nan),
        pvalue=np.exp(log_pvalue),
        log_pvalue=log_pvalue,
        log_bound=np.where(is_tested, log_bound, np.nan),
        extrapolated=is_tested & by_class(results.extrapolated).any(axis=0),
    )
    in_class = np.full(status.size, -1)
    if classes.diagnosis:
        in_class = np.where(classes.diagnosis.is_flagged[positions], least_normal, -1)
    of_classes = ClassScreenings(
        labels,
        classes,
        least_normal,
        in_class,
        n_outliers,
        evens_spread=np.zeros(status.size, dtype=bool),
        makes_normal=np.ones(status.size, dtype=bool),
    )
    return (combined, combined_results), of_classes


def least_normal_class(log_pvalues: FloatArray, is_tested: BoolArray) -> IntArray:
    """Return the tested class with the smallest p-value, given (classes, columns)."""
    return np.argmin(np.where(is_tested, log_pvalues, np.inf), axis=0)


def combination_for(
    traits: DesignTraits,
) -> Callable[[FloatArray, BoolArray], FloatArray]:
    """Return the function that combines the classes' log p-values."""
    return fisher_combination if traits.has_independent_rows else simes_combination


def _united(by_class: ObjectArray) -> ObjectArray:
    """Join the classes' tuples for each column, without repeats."""
    joined = np.sum(by_class, axis=0)
    return np.fromiter((tuple(dict.fromkeys(items)) for items in joined), dtype=object)


def fisher_combination(log_pvalues: FloatArray, is_tested: BoolArray) -> FloatArray:
    """Combine the classes' p-values for each column by Fisher's method.

    Both arguments have shape (n_classes, n_columns). The result is a log p-value for
    each column. The χ² tail is written as a Poisson sum, since SciPy's underflows.
    """
    j = np.arange(len(is_tested))[:, None]
    rate = -np.sum(log_pvalues, axis=0, where=is_tested)
    n_terms = np.maximum(is_tested.sum(axis=0), 1)
    terms = np.where(j < n_terms, xlogy(j, rate) - gammaln(j + 1), -np.inf)
    return np.minimum(logsumexp(terms, axis=0) - rate, 0)


def simes_combination(log_pvalues: FloatArray, is_tested: BoolArray) -> FloatArray:
    """Do the same by Simes's method, which holds for positively dependent classes."""
    ascending = np.sort(np.where(is_tested, log_pvalues, np.inf), axis=0)
    ranks = np.arange(1, len(is_tested) + 1)[:, None]
    n_tested = np.maximum(is_tested.sum(axis=0), 1)
    return np.min(ascending + np.log(n_tested / ranks), axis=0)
