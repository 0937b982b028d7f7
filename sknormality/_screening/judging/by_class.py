"""Combine the classes' results into one per column."""

from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy

from sknormality._screening.judging.judge import Screening
from sknormality._screening.judging.measurements import Measurements
from sknormality._support.typing import BoolArray, FloatArray, IntArray


def combine_classes(
    screenings: Sequence[Screening], are_independent: bool
) -> tuple[Screening, IntArray]:
    """Combine p-values by Fisher's method or else Simes's, and pool the effect sizes.

    Also return each column's least normal class, which describes it.
    """

    def stacked(field: str) -> np.ndarray:
        return np.stack(
            [getattr(screening.measured, field) for screening in screenings]
        )

    statuses = stacked("status")
    # The first that any class has decides: an infinite value spoils the column.
    precedence = ["non_numeric", "infinite", "ok", "constant"]
    status = np.select(
        [(statuses == s).any(axis=0) for s in precedence], precedence, "too_few"
    )
    testable = status == "ok"
    used = (statuses == "ok") & testable
    sizes = np.where(used | ~testable, stacked("n_samples"), 0)

    def pooled(values: FloatArray) -> FloatArray:
        total = np.sum(sizes * values, axis=0, where=used)
        return np.where(testable, total / np.maximum(sizes.sum(axis=0), 1), np.nan)

    log_pvalues = np.stack([screening.log_pvalues for screening in screenings])
    evidence = np.where(testable, -np.sum(log_pvalues, axis=0, where=used), np.nan)
    combine = fisher if are_independent else _simes
    combined, bounds = (
        np.where(testable, combine(logs, used), np.nan)
        for logs in (log_pvalues, np.stack([s.log_bounds for s in screenings]))
    )
    # Classes can depart in opposite ways, so the worst one describes the column.
    worst = (
        np.argmin(np.where(used, log_pvalues, np.inf), axis=0),
        np.arange(len(status)),
    )
    findings = stacked("findings")
    described = findings[worst] if findings.size else findings.ravel()
    if findings.size:  # a transform has to suit all classes
        squares = np.moveaxis(findings["after"] ** 2, 2, 0)
        described["after"] = np.sqrt(list(map(pooled, squares))).T
    measured = Measurements(
        status=status,
        problems=stacked("problems")[worst],
        n_samples=sizes.sum(axis=0),
        n_distinct=stacked("n_distinct")[worst],
        components=stacked("components")[worst],
        effect_sizes=np.sqrt(pooled(stacked("effect_sizes") ** 2)),
        skewness=stacked("skewness")[worst],
        kurtosis=stacked("kurtosis")[worst],
        steps=stacked("steps")[worst],
        findings=described,
        follows_order=stacked("follows_order").max(axis=0),
        drifts=stacked("drifts").max(axis=0),
        piles=stacked("piles").sum(axis=0),
        fits=stacked("fits")[worst],
    )
    return Screening(
        measured,
        statistics=2 * evidence,
        pvalues=np.exp(combined),
        log_pvalues=combined,
        log_bounds=bounds,
        extrapolated=testable & np.any([s.extrapolated for s in screenings], axis=0),
        component_pvalues=np.stack([s.component_pvalues for s in screenings])[worst],
        nulls=np.empty(0, dtype=object),
    ), worst[0]


def fisher(log_pvalues: FloatArray, used: BoolArray) -> FloatArray:
    """Return the log χ² tail as a Poisson sum, since SciPy's underflows."""
    j = np.arange(len(used))[:, None]
    rate = -np.sum(log_pvalues, axis=0, where=used)
    terms = np.where(
        j < np.maximum(used.sum(axis=0), 1), xlogy(j, rate) - gammaln(j + 1), -np.inf
    )
    return np.minimum(logsumexp(terms, axis=0) - rate, 0)


def _simes(log_pvalues: FloatArray, used: BoolArray) -> FloatArray:
    """Return the least m p(i) / i, which holds for classes that share their luck."""
    ascending = np.sort(np.where(used, log_pvalues, np.inf), axis=0)
    ranks = np.arange(1, len(used) + 1)[:, None]
    return np.min(ascending + np.log(np.maximum(used.sum(axis=0), 1) / ranks), axis=0)
