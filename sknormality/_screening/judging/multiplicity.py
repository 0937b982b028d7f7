"""Corrections for testing many columns."""

import numpy as np
from scipy.stats import false_discovery_control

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
        method = correction.removeprefix("fdr_")
        adjusted[tested] = false_discovery_control(pvalues[tested], method=method)
    return np.minimum(adjusted, 1)
