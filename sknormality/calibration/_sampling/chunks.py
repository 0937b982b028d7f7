"""Simulate a statistic in seeded chunks that do not depend on the workers."""

from typing import Any

import numpy as np

from sknormality._numerics.standardize import BATCH_VALUES, batches
from sknormality._support.parallel import run_tasks
from sknormality._support.random import Stream, generator
from sknormality._support.typing import FloatArray
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import Sampler

MAX_RESAMPLES = 10_000_000
_DEFAULT_RESAMPLES, _MIN_AUTO_RESAMPLES = 9_999, 199
_AUTO_BUDGET = 2 * 10**8  # values drawn: some seconds for a typical statistic

# Seeds follow chunks, so changing these changes every simulated p-value. A long
# simulation has larger chunks, to spend less on handing them out.
_MIN_BATCHES, _MAX_BATCHES, _PREFERRED_CHUNKS = 2, 16, 32


def auto_resamples(work_per_sample: float, most: int = _DEFAULT_RESAMPLES) -> int:
    """Return B for ``n_resamples="auto"``, with B + 1 a multiple of 200."""
    affordable = int(_AUTO_BUDGET / work_per_sample) // 200 * 200 - 1
    return min(max(affordable, _MIN_AUTO_RESAMPLES), most)


def simulate(
    sampler: Sampler,
    n: int,
    n_resamples: int,
    settings: Settings,
    stream: Stream = Stream.NULL,
    row_values: int = 0,
    cost: float = 1,
    label: str = "Simulating",
) -> FloatArray:
    """Return `n_resamples` rows of `sampler`, the same for any `n_jobs`.

    `row_values` is how many random numbers the sampler holds for one row, if not n, and
    `cost` the time that each takes, relative to a typical statistic.
    """
    row_values, seed = row_values or n, settings.seed
    chunks = list(batches(n_resamples, 1, _rows_per_chunk(n_resamples, row_values)))
    tasks = (
        (sampler, (seed, stream, n, index), chunk.stop - chunk.start, n, row_values)
        for index, chunk in enumerate(chunks)
    )
    return np.concatenate(
        run_tasks(
            _simulate_chunk,
            tasks,
            n_tasks=len(chunks),
            n_jobs=settings.n_jobs,
            progress=label if settings.verbose else None,
            work=n_resamples * row_values * cost,
        )
    )


def _rows_per_chunk(n_resamples: int, row_values: int) -> int:
    batch_rows = max(1, BATCH_VALUES // row_values)
    n_batches = n_resamples // batch_rows // _PREFERRED_CHUNKS
    return batch_rows * min(max(n_batches, _MIN_BATCHES), _MAX_BATCHES)


def _simulate_chunk(
    sampler: Sampler, seed_path: tuple[Any, ...], n_rows: int, n: int, row_values: int
) -> FloatArray:
    rng = generator(*seed_path)
    return np.concatenate(
        [
            sampler(rng, rows.stop - rows.start, n)
            for rows in batches(n_rows, row_values)
        ]
    )
