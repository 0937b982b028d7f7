"""Simulate a null in stages, for only as long as its columns need.

After Besag and Clifford, "Sequential Monte Carlo p-values": a p-value is settled once
enough simulated values are as extreme as the observed one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sknormality._support.random import Stream, derive_seed
from sknormality._support.typing import FloatArray, IntArray
from sknormality.calibration._job import Job
from sknormality.calibration._nulls.calibration import Simulated
from sknormality.calibration._sampling.plain import (
    calibration_from,
    draw_components,
    resamples_for,
)
from sknormality.calibration._storage.lookup import remembered

# The samples so far, and the p-values between which more are drawn. An upper bound is
# 20 extreme values or more, and clear of 0.05 and 0.01, where a stop would bias the
# type I error rate. Under a lower bound, more samples would not reach the statistic
# either.
_STAGES = {
    99: (0, 0.2),
    199: (0, 0.11),
    399: (1e-6, 0.08),
    799: (1e-4, 0.025),
    1599: (2e-4, 0.016),
    3199: (0, 0),
}
# An exact null has one more, for the p-values that are still too near 0.05 to call.
_EXACT_STAGES = _STAGES | {9999: (0, 0)}
# In values. A shorter stage would be mostly overhead. A null that many columns share
# can afford more, and needs more, since they share its sampling error too.
_SHORTEST_STAGE = {False: 50_000, True: 500_000}
_SHORTEST_SHOWN = 10**6  # a shorter stage is not worth a progress bar


@dataclass(frozen=True)
class _Stage:
    draws: FloatArray
    calibration: Simulated

    @property
    def nbytes(self) -> int:
        return self.draws.nbytes + self.calibration.nbytes


def calibrate_in_stages(
    job: Job, components: FloatArray, is_widely_shared: bool, is_exact: bool = False
) -> Iterator[tuple[IntArray, Simulated]]:
    """Yield rows of the observed `components`, with the calibration that settles them.

    The stages depend on the model alone, so no row's result depends on another's.
    A null that `is_exact`, and not estimated, is worth more samples near p = 0.05.
    """
    statistic, work = job.statistic, job.work
    stages = _EXACT_STAGES if is_exact else _STAGES
    most = min(resamples_for(job, work), max(stages))
    fewest = min(_SHORTEST_STAGE[is_widely_shared] / work, most / 2)
    counts = [count for count in stages if fewest <= count <= most]
    rows, draws = np.arange(len(components)), components[:0]
    for count in counts:
        stage = _extend(job, draws, count)
        draws, calibration = stage.draws, stage.calibration
        values = statistic.value(components[rows], calibration.components)
        pvalues = calibration.null.pvalue(values)
        low, high = stages[count]
        is_settled = (pvalues < low) | (pvalues > high)
        if is_exact:  # two standard errors
            is_settled &= np.abs(pvalues - 0.05) > 0.44 / np.sqrt(count)
        is_settled |= count == counts[-1]
        if is_settled.any():
            yield rows[is_settled], calibration
        if not (rows := rows[~is_settled]).size:
            return


def _extend(job: Job, draws: FloatArray, count: int) -> _Stage:
    """Add to `draws`, of shape (n_drawn, n_components), until there are `count`."""

    def draw() -> FloatArray:
        seed = derive_seed(job.settings.seed, count)
        shown = job.settings.verbose and count * job.work >= _SHORTEST_SHOWN
        stage_job = job._replace(
            settings=replace(job.settings, seed=seed, verbose=shown)
        )
        return np.concatenate([draws, draw_components(stage_job, count - len(draws))])

    def finish(all_draws: FloatArray) -> _Stage:
        return _Stage(all_draws, calibration_from(job, all_draws))

    return remembered(job, Stream.STAGES, count, draw, finish)
