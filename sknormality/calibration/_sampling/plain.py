"""Calibrations by direct Monte Carlo: from this process, from disk, or made anew."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from sknormality._support.random import Stream, derive_seed
from sknormality._support.typing import FloatArray, Tail
from sknormality.calibration._job import Job
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._nulls.calibration import Calibration, Simulated
from sknormality.calibration._nulls.simulated import (
    FixedNull,
    SimulatedNull,
    for_own_values,
    guided,
    is_fixed,
)
from sknormality.calibration._sampling.chunks import auto_resamples, simulate
from sknormality.calibration._sampling.guides import find_guide, guide_components
from sknormality.calibration._statistic import LimitSampler, Sampler, Statistic
from sknormality.calibration._storage.lookup import remembered

MAX_SIMULATED_SIZE = 100_000_000
_MAX_STORED_VALUES = 50_000_000  # 400 MB


def simulate_at(job: Job) -> Simulated:
    """Return the calibration from samples of exactly the job's size."""
    count = resamples_for(job, job.work)
    draw = partial(draw_components, job, count)
    return remembered(job, Stream.NULL, count, draw, partial(calibration_from, job))


def simulate_limit(job: Job, sampler: LimitSampler) -> Simulated:
    """Return the calibration from a sampler of the components' asymptotic null."""
    count = resamples_for(job, sampler.row_values)
    draw = partial(_draws, job, sampler.draw, count, Stream.LIMIT, sampler.row_values)
    # An asymptotic null may have no sample size to look up a reference tail at.
    finish = partial(calibration_from, job, is_guided=False)
    return remembered(job, Stream.LIMIT, count, draw, finish)


def draw_components(job: Job, count: int) -> FloatArray:
    """Return the components of null samples, of shape (count, n_components)."""
    statistic, model, n, settings = job
    if n > MAX_SIMULATED_SIZE:
        raise ValueError(
            f"Samples of over {MAX_SIMULATED_SIZE:,} values are too large to simulate. "
            "Use a test that has an asymptotic distribution, such as OmnibusTest, with "
            "calibration='auto'."
        )
    if model.salt:
        salted = replace(settings, seed=derive_seed(settings.seed, model.salt))
        job = job._replace(settings=salted)
    # Every task carries a copy, and needs only the function.
    bare = replace(statistic, parts=(), far_tail=None, limit=None, fixed_at=None)
    sampler = partial(_components_of_draws, bare, model)
    return _draws(job, sampler, count, Stream.NULL, n * model.width, statistic.cost)


def calibration_from(job: Job, draws: FloatArray, is_guided: bool = True) -> Simulated:
    """Return the nulls of simulated components, and of their combination."""
    statistic, model, *_ = job

    def null_of(values: FloatArray, tail: Tail) -> SimulatedNull:
        if model.can_fix_a_statistic and is_fixed(values):
            return FixedNull(values, tail)
        return SimulatedNull(values, tail)

    nulls = list(map(null_of, draws.T, statistic.component_tails))
    nulls = guide_components(nulls, job)
    values = statistic.value(draws, list(map(for_own_values, nulls)))
    guide = find_guide(job) if is_guided else None
    return Calibration(guided(null_of(values, statistic.tail), guide), nulls)


def _components_of_draws(
    statistic: Statistic, model: NullModel, rng: Generator, n_rows: int, n: int
) -> FloatArray:
    return statistic.components(model.draw(rng, n_rows, n))


def _draws(
    job: Job, sampler: Sampler, count: int, stream: Stream, size: int, cost: float = 1
) -> FloatArray:
    """Run `sampler` for `count` samples, and raise if a statistic is not finite."""
    statistic, _, n, settings = job
    label = f"Calibrating {statistic.name}, n={n}"
    draws = simulate(sampler, n, count, settings, stream, size, cost, label)
    if not np.isfinite(draws).all():
        raise ValueError(
            f"{statistic.name} has an infinite statistic on normal samples of "
            f"size {n}. Check its parameters and its compute_statistic."
        )
    return draws


def resamples_for(job: Job, work: float) -> int:
    """Resolve `n_resamples`, given the cost `work` of one sample."""
    statistic, _, _, settings = job
    if settings.n_resamples == "auto":
        return auto_resamples(work)
    most = _MAX_STORED_VALUES // statistic.n_components
    if settings.n_resamples > most:
        raise ValueError(
            f"n_resamples={settings.n_resamples:,} would take too much memory for a "
            f"test with {statistic.n_components} components. Use at most {most:,}."
        )
    return settings.n_resamples
