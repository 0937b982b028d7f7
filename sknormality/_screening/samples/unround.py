"""Find how columns were rounded, and spread their values out again."""

import numpy as np

from sknormality._numerics.standardize import standardize
from sknormality._screening.samples import ties
from sknormality._screening.samples.rounding import Rounding, find_rounding
from sknormality._support.typing import BoolArray, FloatArray
from sknormality.calibration._statistic import Known, under_the_null

_FEW_TO_FIND_A_STEP = 100


def undo_rounding(
    x: FloatArray,
    offset: float,
    z: FloatArray,
    is_new: BoolArray,
    own: FloatArray,
    known_step: float,
    seed: int | None,
    known: Known,
) -> float:
    """Return one row's step in s.d., and jitter `own` in place if there is a seed."""
    with np.errstate(all="ignore"):
        if known_step and (z.size <= _FEW_TO_FIND_A_STEP or is_new.all()):
            rounding = Rounding(known_step * (z[-1] - z[0]) / (x[-1] - x[0]))
        else:
            rounding = find_rounding(x + offset, z, is_new)
        if seed is not None and ties.is_rounded(rounding.step, z.size):
            moves = rounding.moves(z, is_new, seed)
            spread = np.sort(own + moves * own.std())[None]
            own[:] = standardize(spread, *under_the_null(known))[0]
    return rounding.step


def unround_about_a_fit(
    y: FloatArray, errors: FloatArray, on_ties: str, seed: int
) -> tuple[float, FloatArray | None]:
    """Return y's step in deviations of its errors, and y jittered if that is due.

    Within a cell, y is spread as the errors' normal law would have it.
    """
    if not (step := step_of(ascending := np.sort(y)[None])):
        return 0.0, None
    in_steps = errors / step
    ratio = 1 / in_steps.std()
    if on_ties != "jitter" or not ties.is_rounded(ratio, y.size):
        return ratio, None
    order, spread = np.lexsort((errors, y)), y.copy()
    is_new = ties.starts_new_value(ascending)[0]
    spread[order] += step * ties.jitter(in_steps[order] * ratio, is_new, ratio, seed)
    return ratio, spread


def step_of(x: FloatArray) -> float:
    """Return the step of one sorted row in its own units; 0 if it is not rounded."""
    with np.errstate(all="ignore"):
        is_new, z = ties.starts_new_value(x)[0], standardize(x)[0]
        if not ties.has_repeats(1 + is_new.sum(), z.size):
            return 0.0
        step = find_rounding(x[0], z, is_new).step
        in_units = step * np.ptp(x) / np.ptp(z)
        return in_units if ties.is_rounded(step, z.size) and in_units < np.inf else 0.0
