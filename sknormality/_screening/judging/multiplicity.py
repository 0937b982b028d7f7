"""Corrections for testing many columns."""

import numpy as np

from sknormality._support.typing import FloatArray

CORRECTIONS = ("fdr_bh", "fdr_by", "holm", "bonferroni", None)


def adjust_pvalues(pvalues: FloatArray, correction: str | None) -> FloatArray:
    """Return adjusted p-values. NaN stays NaN and does not count as a test."""
    adjusted = pvalues.copy()
    tested = np.flatnonzero(~np.isnan(pvalues))
    m = tested.size
    if correction is None or m == 0:
        return adjusted
    if correction == "bonferroni":
        adjusted[tested] *= m
    elif correction == "holm":
        order = tested[np.argsort(pvalues[tested])]
        adjusted[order] = np.maximum.accumulate(pvalues[order] * np.arange(m, 0, -1))
    else:
        # SciPy's false_discovery_control gives the same, in twenty times the time.
        order, ranks = tested[np.argsort(-pvalues[tested])], np.arange(m, 0, -1)
        factors = m / ranks * (np.sum(1 / ranks) if correction == "fdr_by" else 1)
        adjusted[order] = np.minimum.accumulate(pvalues[order] * factors)
    return np.minimum(adjusted, 1)
