"""A short way for one clean sample, which needs none of a table's bookkeeping."""

from typing import Any

import numpy as np

from sknormality._numerics.standardize import standardize
from sknormality._screening.procedure import Procedure
from sknormality._tables import ties


def judge_clean_sample(procedure: Procedure, x: Any) -> tuple[float, float] | None:
    """Return the statistic and p-value that `screen` would, or None if x needs it."""
    statistic = procedure.statistic
    is_floats = type(x) is np.ndarray and x.ndim == 1 and x.dtype == np.float64
    if not is_floats or statistic.known != (None, None):
        return None
    n = x.size
    if n < max(statistic.min_samples, 3):
        return None
    row = x[None].copy()
    row.sort()
    low, high = row.item(0), row.item(-1)
    if not 1e-9 * max(-low, high) < high - low < np.inf:  # NaN fails this too
        return None
    z = standardize(row)
    if ties.has_repeats(1 + np.count_nonzero(ties.starts_new_value(z)), n):
        return None
    calibration = procedure.calibrate(n)
    value = statistic.value(statistic.components(z), calibration.components)
    return value.item(), calibration.null.pvalue(value).item()
