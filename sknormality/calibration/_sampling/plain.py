"""Calibrations by plain simulation: from this process, from disk, or made anew."""

from dataclasses import replace
from functools import partial

import numpy as np

from sknormality._support.random import Stream, derive_seed
from sknormality._support.typing import FloatArray, Tail
from sknormality.calibration._models.independent import NullModel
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
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import LimitSampler, Sampler, Statistic
from sknormality.calibration._storage.lookup import remembered

MAX_SIMULATED_SIZE = 100_000_000
_MAX_STORED_VALUES = 50_000_000  # 400 MB


def simulate_at(
    statistic: Statistic, model: NullModel, n: int, settings: Settings
) -> Simulated:
    """Return the calibration from samples of exactly size `n`."""
    count = resamples_for(statistic, settings, n * model.width * statistic.cost)
    return remembered(
        statistic,
        model,
        n,
        settings,
        Stream.NULL,
        count,
        partial(draw_components, statistic, model, n, count, settings),
        partial(calibration_from, statistic, model, n, settings.seed),
    )


def simulate_limit(
    statistic: Statistic,
    model: NullModel,
    law: LimitSampler,
    n: int,
    settings: Settings,
) -> Simulated:
    """Return the calibration from a sampler of the components' large-sample law."""
    count = resamples_for(statistic, settings, law.row_values)
    return remembered(
        statistic,
        model,
        n,
        settings,
        Stream.LIMIT,
        count,
        partial(
            _draws,
            statistic,
            law.draw,
            n,
            count,
            settings,
            Stream.LIMIT,
            law.row_values,
        ),
        # A limit may have no size to find a guide at.
        partial(calibration_from, statistic, model, n, settings.seed, is_guided=False),
    )


def draw_components(
    statistic: Statistic, model: NullModel, n: int, count: int, settings: Settings
) -> FloatArray:
    """Return the components of `count` samples from the model."""
    if n > MAX_SIMULATED_SIZE:
        raise ValueError(
            f"Samples of over {MAX_SIMULATED_SIZE:,} values are too large to simulate. "
            "Use a test with a limit law, such as OmnibusTest, and calibration='auto'."
        )
    if model.salt:
        settings = replace(settings, seed=derive_seed(settings.seed, model.salt))
    # Every task carries a copy, and needs only the function.
    bare = replace(statistic, parts=(), far_tail=None, limit=None, fixed_at=None)
    sampler = partial(_components_of_draws, bare, model)
    return _draws(
        statistic,
        sampler,
        n,
        count,
        settings,
        Stream.NULL,
        n * model.width,
        statistic.cost,
    )


def calibration_from(
    statistic: Statistic,
    model: NullModel,
    n: int,
    seed: int,
    draws: FloatArray,
    is_guided: bool = True,
) -> Simulated:
    """Return the nulls of simulated components, and of their combination."""

    def null_of(values: FloatArray, tail: Tail) -> SimulatedNull:
        if model.can_fix_a_statistic and is_fixed(values):
            return FixedNull(values, tail)
        return SimulatedNull(values, tail)

    nulls = list(map(null_of, draws.T, statistic.component_tails))
    nulls = guide_components(nulls, statistic, model, n, seed)
    values = statistic.value(draws, list(map(for_own_values, nulls)))
    guide = find_guide(statistic, model, n, seed) if is_guided else None
    return Calibration(guided(null_of(values, statistic.tail), guide), nulls)


def _components_of_draws(
    statistic: Statistic,
    model: NullModel,
    rng: np.random.Generator,
    n_rows: int,
    n: int,
) -> FloatArray:
    return statistic.components(model.draw(rng, n_rows, n))


def _draws(
    statistic: Statistic,
    sampler: Sampler,
    n: int,
    count: int,
    settings: Settings,
    stream: Stream,
    row_values: int,
    cost: float = 1,
) -> FloatArray:
    draws = simulate(
        sampler,
        n,
        count,
        seed=settings.seed,
        stream=stream,
        row_values=row_values,
        cost=cost,
        n_jobs=settings.n_jobs,
        progress=f"Calibrating {statistic.name}, n={n}" if settings.verbose else None,
    )
    if not np.isfinite(draws).all():
        raise ValueError(
            f"{statistic.name} has an infinite statistic on normal samples of "
            f"size {n}. Check its parameters and its compute_statistic."
        )
    return draws


def resamples_for(statistic: Statistic, settings: Settings, work: float) -> int:
    if settings.n_resamples == "auto":
        return auto_resamples(work)
    most = _MAX_STORED_VALUES // statistic.n_components
    if settings.n_resamples > most:
        raise ValueError(
            f"n_resamples={settings.n_resamples:,} would store too much for a test "
            f"with {statistic.n_components} components. Use at most {most:,}."
        )
    return settings.n_resamples
