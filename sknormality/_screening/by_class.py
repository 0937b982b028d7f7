"""Split rows by class, and combine the classes' results into one per column."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import gammaln, logsumexp, xlogy
from sklearn.utils.multiclass import type_of_target
from sklearn.utils.validation import column_or_1d

from sknormality._screening.judge import Screening
from sknormality._screening.measure import Measurements
from sknormality._support.typing import BoolArray, FloatArray, IntArray


def split_by_class(y: Any, n_rows: int) -> Iterator[tuple[Any, IntArray]]:
    """Yield each class label with its rows."""
    if y is None:
        raise ValueError(
            "by_class=True requires y to be passed, but the target y is None. "
            "Pass the class labels, or set by_class=False."
        )
    try:
        labels = column_or_1d(y)
        if labels.dtype == object:
            labels = (
                np.array(labels.tolist())
                if len(set(map(type, labels))) == 1
                else labels
            )
        with np.errstate(invalid="ignore"):
            kind = type_of_target(labels, input_name="y")
        classes, codes = np.unique(labels, return_inverse=True)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "by_class=True needs y to be one column of class labels, of one type and "
            f"with none missing. {error}"
        ) from error
    if kind not in ("binary", "multiclass"):
        raise ValueError(
            f"Unknown label type: by_class=True needs class labels, but y is {kind}. "
            "For a regression target, see make_residual_scorer."
        )
    if len(labels) != n_rows:
        raise ValueError(f"X has {n_rows} rows, but y has {len(labels)} labels.")
    for code, label in enumerate(classes.tolist()):
        yield label, np.flatnonzero(codes == code)


def combine_classes(screenings: Sequence[Screening]) -> Screening:
    """Combine independent p-values by Fisher's method, and pool the effect sizes."""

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
    combined = _fisher_log_pvalues(evidence, used)
    vouched = -np.sum([s.log_bounds for s in screenings], axis=0, where=used)
    # Classes can depart in opposite ways, so the worst one describes the column.
    worst = (
        np.argmin(np.where(used, log_pvalues, np.inf), axis=0),
        np.arange(len(status)),
    )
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
    )
    return Screening(
        measured,
        statistics=2 * evidence,
        pvalues=np.exp(combined),
        log_pvalues=combined,
        log_bounds=np.where(testable, _fisher_log_pvalues(vouched, used), np.nan),
        extrapolated=testable & np.any([s.extrapolated for s in screenings], axis=0),
        component_pvalues=np.stack([s.component_pvalues for s in screenings])[worst],
    )


def _fisher_log_pvalues(evidence: FloatArray, used: BoolArray) -> FloatArray:
    """Return the χ² tail as a Poisson sum, since SciPy's log tail underflows."""
    j = np.arange(len(used))[:, None]
    rate = np.nan_to_num(evidence)
    terms = np.where(
        j < np.maximum(used.sum(axis=0), 1), xlogy(j, rate) - gammaln(j + 1), -np.inf
    )
    return np.minimum(logsumexp(terms, axis=0) - evidence, 0)
