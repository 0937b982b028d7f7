"""Combine tests of either family into one statistic, which is calibrated as a whole."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.stats import expon

from sknormality._support.typing import FloatArray
from sknormality.calibration._statistic import Statistic


def mean_reciprocal(components: FloatArray, nulls: Sequence[Any]) -> FloatArray:
    """Return ln mean(1/p) over the components."""
    evidence = _evidence(components, nulls)
    strongest = evidence.max(axis=0)
    return strongest + np.log(sum(np.exp(evidence - strongest)) / len(nulls))


def least_pvalue(components: FloatArray, nulls: Sequence[Any]) -> FloatArray:
    """Return -ln of the components' least p."""
    return _evidence(components, nulls).max(axis=0)


def combined(
    whole: Statistic, parts: Sequence[Statistic], rule: Any, **more: Any
) -> Statistic:
    """Make `whole` the combination of `parts`. A `rule` of None keeps its own."""
    # However the parts depend on each other, P(mean 1/p > t) tends to 1/t, and the
    # chance of the least p to Bonferroni's bound.
    far_tail = rule and _exponential(math.log(len(parts)) * (rule is least_pvalue))
    tails = tuple(part.tail for part in parts)
    combine = whole.combine or rule
    return replace(
        whole,
        parts=parts,
        component_tails=tails,
        combine=combine,
        far_tail=far_tail,
        **more,
    )


def _evidence(components: FloatArray, nulls: Sequence[Any]) -> FloatArray:
    pairs = zip(components.T, nulls, strict=True)
    return -np.array([null.log_pvalue(x) for x, null in pairs])


@cache
def _exponential(start: float) -> Any:
    return expon(loc=start)
