"""Ways in for a single sample, which needs none of a table's bookkeeping."""

from typing import Any

import numpy as np

from sknormality._input.containers.table import Table
from sknormality._numerics.censoring import CensoredCounts
from sknormality._numerics.standardize import standardize
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.samples import ties
from sknormality._screening.samples.levels import Levels
from sknormality._screening.samples.piles import (
    TOO_FEW,
    Completed,
    count_piles,
    find_limits,
    has_enough,
)
from sknormality._screening.samples.rounding import find_rounding
from sknormality._screening.samples.status import classify, explain_status
from sknormality._screening.words.warn import warn_about_ties
from sknormality._support.typing import FloatArray


def judge_clean_sample(procedure: Procedure, x: Any) -> tuple[float, float] | None:
    """Return the statistic and p-value of `judge_columns`, or None if x needs it."""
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
    if not 1e-9 * max(-low, high) < high - low < 1e300:  # NaN fails this too
        return None
    z = standardize(row)
    if ties.has_repeats(1 + np.count_nonzero(ties.starts_new_value(row)), n):
        return None
    calibration = procedure.calibrate(n)
    value = statistic.value(statistic.components(z), calibration.components)
    return value.item(), calibration.null.pvalue(value).item()


def sorted_sample(
    table: Table, min_samples: int, on_ties: str | None = "keep", seed: int = 0
) -> tuple[FloatArray, float, float]:
    """Return the one column sorted and standardised, its mean and its deviation.

    With `on_ties` None, rounding is not looked for.
    """
    block = table.block(np.arange(1)).sort()
    (n,), (status,) = classify(block, min_samples)
    if status != "ok":
        reason = explain_status(status, block.problems[0], min_samples)
        raise ValueError(f"The sample cannot be tested ({reason}).")
    x = block.values[0, :n]
    unit = 4.0 if max(-x[0], x[-1]) > 1e300 else 1.0  # or the range may overflow
    z, is_new = standardize(x[None])[0], ties.starts_new_value(x[None] / unit)[0]
    deviation = (x[-1] / unit - x[0] / unit) / (z[-1] - z[0])
    mean = (block.offsets[0] + x[0]) / unit - z[0] * deviation
    if on_ties and ties.has_repeats(n_distinct := 1 + is_new.sum(), n):
        with np.errstate(all="ignore"):
            distinct = Levels.of_one(x, is_new)
            rounding = find_rounding(distinct, block.offsets[0], z)
        if on_ties == "keep":
            steps, (sizes, levels) = np.array([rounding.step]), np.c_[n, n_distinct].T
            warn_about_ties(table.names, steps, sizes, levels, 3)
        elif ties.is_rounded(rounding.step, n):
            z = np.sort(z + rounding.moves(z, distinct.counts, seed))
            mean, deviation = mean + deviation * z.mean(), deviation * z.std()
            z = standardize(z[None])[0]
    return z, mean * unit, deviation * unit


def censored_sample(
    table: Table, censoring: str | None, seed: int | None
) -> tuple[Completed, CensoredCounts, FloatArray] | None:
    """Return the one column completed, its piles and its limits; None without any."""
    block = table.block(np.arange(1)).sort()
    (n,), (status,) = classify(block, 3)
    x, offset = block.values[0, :n], block.offsets[0]
    if status != "ok" or not any(
        piles := count_piles(x, limits := find_limits(x, censoring))
    ):
        return None
    if not has_enough(x, piles):
        raise ValueError(f"The sample cannot be tested ({TOO_FEW}).")
    with np.errstate(all="ignore"):
        found = Completed.of(x, offset, piles, seed)
    return found._replace(origin=found.origin + offset), piles, limits + offset
