"""Calibrations by plain simulation: from this process, from disk, or made anew."""

from dataclasses import replace
from functools import partial

import numpy as np

from sknormality._support.random import Stream
from sknormality._support.typing import FloatArray
from sknormality.calibration._calibration import Calibration, Simulated
from sknormality.calibration._guides import find_guide, guide_components
from sknormality.calibration._models import IndependentNormals, NullModel
from sknormality.calibration._settings import Settings
from sknormality.calibration._simulated_null import (
    SimulatedNull,
    for_own_values,
    guided,
)
from sknormality.calibration._simulation import Sampler, auto_resamples, simulate
from sknormality.calibration._statistic import LimitSampler, Statistic
from sknormality.calibration._store import remembered

MAX_SIMULATED_SIZE = 100_000_000
_MAX_STORED_VALUES = 50_000_000  # 400 MB


def simulate_at(
    statistic: Statistic, model: NullModel, n: int, settings: Settings
) -> Simulated:
    """Return the calibration from samples of exactly size `n`."""
    if n > MAX_SIMULATED_SIZE:
        raise ValueError(
            f"Samples of over {MAX_SIMULATED_SIZE:,} values are too large to simulate. "
            "Use a test with a limit law, such as OmnibusTest, and calibration='auto'."
        )
    # Every task carries a copy, and needs only the function.
    bare = replace(statistic, parts=(), far_tail=None, limit=None, fixed_at=None)
    sampler = partial(_components_of_draws, bare, model)
    return _simulated(
        statistic, model, n, settings, sampler, Stream.NULL, n, statistic.cost
    )


def simulate_limit(
    statistic: Statistic, law: LimitSampler, n: int, settings: Settings
) -> Simulated:
    """Return the calibration from a sampler of the components' large-sample law."""
    model = IndependentNormals(statistic.known)
    return _simulated(
        statistic, model, n, settings, law.draw, Stream.LIMIT, law.row_values, 1
    )


def _components_of_draws(
    statistic: Statistic,
    model: NullModel,
    rng: np.random.Generator,
    n_rows: int,
    n: int,
) -> FloatArray:
    return statistic.components(model.draw(rng, n_rows, n))


def _simulated(
    statistic: Statistic,
    model: NullModel,
    n: int,
    settings: Settings,
    sampler: Sampler,
    stream: Stream,
    row_values: int,
    cost: float,
) -> Simulated:
    n_resamples = _n_resamples(statistic, settings, row_values * cost)

    def draw() -> FloatArray:
        draws = simulate(
            sampler,
            n,
            n_resamples,
            seed=settings.seed,
            stream=stream,
            row_values=row_values,
            cost=cost,
            n_jobs=settings.n_jobs,
            progress=f"Calibrating {statistic.name}, n={n}"
            if settings.verbose
            else None,
        )
        if not np.isfinite(draws).all():
            raise ValueError(
                f"{statistic.name} has an infinite statistic on normal samples of "
                f"size {n}. Check its parameters and its compute_statistic."
            )
        return draws

    def finish(draws: FloatArray) -> Simulated:
        nulls = list(map(SimulatedNull, draws.T, statistic.component_tails))
        nulls = guide_components(nulls, statistic, model, n, settings.seed)
        values = statistic.value(draws, list(map(for_own_values, nulls)))
        is_whole = stream == Stream.NULL  # a limit may have no size to find a guide at
        guide = find_guide(statistic, model, n, settings.seed) if is_whole else None
        return Calibration(guided(SimulatedNull(values, statistic.tail), guide), nulls)

    return remembered(statistic, model, n, settings, stream, n_resamples, draw, finish)


def _n_resamples(statistic: Statistic, settings: Settings, work: float) -> int:
    if settings.n_resamples == "auto":
        return auto_resamples(work)
    most = _MAX_STORED_VALUES // statistic.n_components
    if settings.n_resamples > most:
        raise ValueError(
            f"n_resamples={settings.n_resamples:,} would store too much for a test "
            f"with {statistic.n_components} components. Use at most {most:,}."
        )
    return settings.n_resamples
