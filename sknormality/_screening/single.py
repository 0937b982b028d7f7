"""Ways in for a single sample, which needs none of a table's bookkeeping."""

import numpy as np

from sknormality._input.containers.table import Table
from sknormality._numerics.standardize import standardize
from sknormality._screening.designs.censored import (
    TOO_FEW_UNCENSORED,
    CensoredColumn,
    CensoredDesign,
    count_censored,
    has_enough_uncensored,
)
from sknormality._screening.records import TestSpec
from sknormality._screening.reporting.warnings import warn_about_ties
from sknormality._screening.values.rounding import find_rounding, is_rounded
from sknormality._screening.values.sorted_columns import (
    DistinctValues,
    column_status,
    explain_status,
    has_repeats,
    starts_new_value,
    tied_ends,
)
from sknormality._support.typing import FloatArray


def quick_test(test: TestSpec, x: object) -> tuple[float, float] | None:
    """Return the statistic and p-value that `screen` would, or None if x needs it."""
    statistic = test.statistic
    if type(x) is not np.ndarray or x.ndim != 1 or x.dtype != np.float64:
        return None
    if test.dependence or test.censoring or statistic.known != (None, None):
        return None
    n = x.size
    if n < max(statistic.min_samples, 3):
        return None
    row = x[None].copy()
    row.sort()
    low, high = row.item(0), row.item(-1)
    if not 1e-9 * max(-low, high) < high - low < 1e300:  # NaN fails this too
        return None
    z = standardize(row)
    if has_repeats(1 + np.count_nonzero(starts_new_value(row)), n):
        return None
    calibration = test.calibrate(n)
    value = statistic.value(statistic.components(z), calibration.components)
    return value.item(), calibration.null.pvalue(value).item()


def sorted_sample(
    table: Table,
    min_samples: int,
    on_ties: str | None = "keep",
    seed: int = 0,
    is_for_a_plot: bool = False,
) -> tuple[FloatArray, float, float]:
    """Return the one column sorted and standardised, its mean and its deviation.

    With `on_ties` None, rounding is not looked for. Values that are too coarse to
    jitter get a warning, unless a plot will show their steps.
    """
    block = table.block(np.arange(1)).sort()
    (n,), (status,) = column_status(block, min_samples)
    if status != "ok":
        reason = explain_status(status, block.problems[0], min_samples)
        raise ValueError(f"The sample cannot be tested ({reason}).")
    x = block.values[0, :n]
    unit = 4.0 if max(-x[0], x[-1]) > 1e300 else 1.0  # or the range may overflow
    z, is_new = standardize(x[None])[0], starts_new_value(x[None] / unit)[0]
    deviation = (x[-1] / unit - x[0] / unit) / (z[-1] - z[0])
    mean = (block.offsets[0] + x[0]) / unit - z[0] * deviation
    if on_ties and has_repeats(n_distinct := 1 + is_new.sum(), n):
        with np.errstate(all="ignore"):
            distinct = DistinctValues.of_one(x, is_new)
            rounding = find_rounding(distinct, block.offsets[0], z)
        can_jitter = is_rounded(rounding.resolution, n)
        if on_ties == "keep" or not (can_jitter or is_for_a_plot):
            steps, (sizes, levels) = (
                np.array([rounding.resolution]),
                np.c_[n, n_distinct].T,
            )
            warn_about_ties(table.names, steps, sizes, levels, 3)
        elif can_jitter:
            z = np.sort(z + rounding.moves(z, distinct.counts, seed))
            mean, deviation = mean + deviation * z.mean(), deviation * z.std()
            z = standardize(z[None])[0]
    return z, mean * unit, deviation * unit


def censored_sample(
    table: Table, design: CensoredDesign, seed: int | None
) -> CensoredColumn | None:
    """Return the one column completed, or None if none of its values is censored."""
    block = table.block(np.arange(1)).sort()
    (n,), (status,) = column_status(block, 3)
    if status != "ok":
        return None
    x = block.values[0, :n]
    counts = count_censored(x, design.detection_limits(tied_ends(x)))
    if not any(counts):
        return None
    if not has_enough_uncensored(x, counts):
        raise ValueError(f"The sample cannot be tested ({TOO_FEW_UNCENSORED}).")
    with np.errstate(all="ignore"):
        return CensoredColumn.of(x, block.offsets[0], counts, seed)
