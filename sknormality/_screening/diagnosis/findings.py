"""What is found in a column, as one record."""

import numpy as np

from sknormality._screening.diagnosis.transforms import TRANSFORMS

#: What is found in a column. Values are in its own units.
FINDINGS = np.dtype(
    [
        ("is_complete", bool),  # if not, it has no outliers or spikes, and no shape yet
        ("n_missing", int),
        ("serial_correlation", float),
        ("n_outliers", int),
        ("outliers", float, 3),  # the farthest distinct ones
        ("fences", float, 2),  # the ends of the rest
        ("spike_values", float, 2),
        ("spike_shares", float, 2),
        ("spike_ends", np.int8, 2),  # -1 at the minimum, 1 at the maximum
        ("spike_leads", bool),  # if not, the shape is that of the column with them
        ("is_cut_off", bool),  # the rest is what a normal law has inside such limits
        ("n_levels", int),  # if the column is discrete
        ("n_modes", np.int8),
        ("shape", np.int8, 2),  # as from describe_shape
        ("effects", float, 3),  # of the column, without outliers, and without spikes
        ("after", float, len(TRANSFORMS)),  # the effect size after each
        ("lowest", float),
        ("is_index", bool),
        ("reach", float, 2),  # from the mean to each end, in standard deviations
        ("n_far", int),  # beyond 3 of them
        ("n_fitted", int),  # the degrees of freedom that covariates took
    ]
)

_BLANK = np.zeros(1, FINDINGS)
for _name in ("serial_correlation", "outliers", "fences", "spike_values", "after"):
    _BLANK[_name] = np.nan


def blank_findings(k: int) -> np.ndarray:
    return _BLANK.repeat(k)
