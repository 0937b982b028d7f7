"""Measure columns that have values held at a limit."""

from collections.abc import Callable

import numpy as np

from sknormality._input.containers.table import Block
from sknormality._numerics.censoring import effect_against
from sknormality._numerics.normal import blom_scores
from sknormality._numerics.standardize import skewness_and_kurtosis, standardize
from sknormality._screening.diagnosis.discrete import is_discrete
from sknormality._screening.diagnosis.transforms import inner_effects_after
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.samples.levels import Levels
from sknormality._screening.samples.piles import (
    Completed,
    continued,
    count_piles,
    find_limits,
    has_enough,
)
from sknormality._screening.samples.status import classify
from sknormality._support.typing import FloatArray


def measure_censored(
    procedure: Procedure,
    block: Block,
    limits: FloatArray | None,
    measure: Callable[[Block], tuple[Measurements, FloatArray]],
) -> tuple[Measurements, FloatArray]:
    """Fill in the sorted rows, `measure` them, and amend what the inner values decide.

    `limits` are those that more rows have shown, if any have.
    """
    statistic, filled = procedure.statistic, block.values.copy()
    sizes, status = classify(block, statistic.min_samples)
    seed = procedure.settings.seed if procedure.ties == "jitter" else None
    piles, completed = {}, {}
    for j in np.flatnonzero(status == "ok").tolist():
        x = block.values[j, : sizes[j]]
        ends = find_limits(x, procedure.censoring) if limits is None else limits[j]
        if any(found := count_piles(x, ends)):
            piles[j] = found
            if not has_enough(x, found):
                filled[j] = np.nan
                continue
            with np.errstate(all="ignore"):
                completed[j] = Completed.of(x, block.offsets[j], found, seed)
                filled[j, : x.size] = continued(x, found)
    measured, deviations = measure(block._replace(values=filled))
    measured.n_samples[:] = sizes
    for j in set(np.flatnonzero(status == "ok").tolist()) - set(piles):
        x = block.values[j, : sizes[j]]
        with np.errstate(all="ignore"):
            measured.fits[j] = block.offsets[j] + (x / x.size).sum(), deviations[j]
    for j, found in piles.items():
        measured.piles[j] = found
    for j, one in completed.items():
        x, at = block.values[j, : sizes[j]], piles[j].uncensored(sizes[j])
        measured.components[j] = statistic.components(standardize(one.spread[None]))
        measured.effect_sizes[j] = effect_against(x[at], blom_scores(x.size)[at])
        measured.steps[j] = one.step
        with np.errstate(all="ignore"):
            measured.fits[j] = (
                one.in_units(one.mean) + block.offsets[j],
                one.unit * one.deviation,
            )
            z = standardize(x[None])
            deviations[j] = (x[-1] - x[0]) / np.ptp(z)
            if procedure.diagnoses:
                findings, whole = measured.findings[j], x + block.offsets[j]
                findings["lowest"], findings["is_complete"] = whole[0], True
                findings["after"] = inner_effects_after(whole, at)
                if is_discrete(levels := Levels.of_one(x[at])):
                    findings["n_levels"] = levels.values.size + np.count_nonzero(
                        piles[j]
                    )
                measured.skewness[[j]], measured.kurtosis[[j]] = skewness_and_kurtosis(
                    z
                )
    return measured, deviations
