"""Reference tails ("guides"): what is known of a null beyond its simulated values."""

import math
from collections.abc import Sequence

from sknormality.calibration._job import Job
from sknormality.calibration._models.independent import IndependentNormals
from sknormality.calibration._nulls.calibration import Calibration, Simulated
from sknormality.calibration._nulls.limit import LimitNull
from sknormality.calibration._nulls.simulated import SimulatedNull, guided
from sknormality.calibration._statistic import LimitSampler
from sknormality.calibration._storage.shipped import find_table
from sknormality.calibration._tails.guided import Guide

# An asymptotic distribution gains weight over this range of sizes, up to where it takes
# over.
_APPROACH = 4


def table_guide(job: Job) -> Guide | None:
    """Return the statistic's shipped table as a reference tail, if it can serve."""
    statistic, model, n, settings = job
    # A composite's table goes with its tabulated components, not simulated ones.
    table = None if statistic.parts else find_table(statistic, model, settings.seed)
    # A table that is not split knows no more of the tail than a simulation.
    if table is None or "body_only" in table.entry or not table.covers(n):
        return None
    return Guide(table.null(statistic, n))


def find_guide(job: Job) -> Guide | None:
    """Return the best reference tail for the job's statistic, if there is one.

    In order of preference, that is a known far tail, a shipped table, or the asymptotic
    distribution.
    """
    statistic, model, n, _ = job
    if statistic.far_tail is not None:
        return Guide(LimitNull(statistic.far_tail, statistic.tail))
    if guide := table_guide(job):
        return guide
    if type(model) is not IndependentNormals or statistic.combine:
        return None
    nearness = n * _APPROACH / max(statistic.limit_above, 1)
    asymptotic = statistic.limit(n) if statistic.limit and nearness > 1 else None
    if asymptotic is None or isinstance(asymptotic, LimitSampler):
        return None
    return Guide(
        LimitNull(asymptotic, statistic.tail), min(math.log(nearness, _APPROACH), 1)
    )


def guide_components(nulls: Sequence[SimulatedNull], job: Job) -> list[SimulatedNull]:
    """Give each component's null its reference tail."""
    guides = [find_guide(job._replace(statistic=part)) for part in job.statistic.parts]
    return list(map(guided, nulls, guides) if guides else nulls)


def guide_calibration(calibration: Simulated, job: Job) -> Simulated:
    """Give the statistic's null, and each component's, its reference tail."""
    null = guided(calibration.null, find_guide(job))
    return Calibration(null, guide_components(calibration.components, job))
