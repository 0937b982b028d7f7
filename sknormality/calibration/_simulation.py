"""Simulate a statistic in seeded chunks of fixed size."""

from collections.abc import Callable

import numpy as np

from sknormality._normal import quantile_from_logit
from sknormality._parallel import run_tasks
from sknormality._random import Stream, generator
from sknormality._standardize import batches
from sknormality._typing import FloatArray

# Takes a generator, a number of samples and their size; returns a row per sample.
Sampler = Callable[[np.random.Generator, int, int], FloatArray]

MAX_RESAMPLES = 10_000_000
_DEFAULT_RESAMPLES, _MIN_AUTO_RESAMPLES = 9_999, 199
_AUTO_BUDGET = 2 * 10**8  # values drawn: some seconds for a typical statistic

# Seeds follow chunks, so changing this changes every simulated p-value.
_CHUNK_VALUES = 2**18
# Above this size, sorting costs more than the normal quantile function.
_MAX_SORTED_SIZE = 256


def auto_resamples(work_per_sample: float) -> int:
    """Return B for ``n_resamples="auto"``, with B + 1 a multiple of 200."""
    affordable = int(_AUTO_BUDGET / work_per_sample) // 200 * 200 - 1
    return min(max(affordable, _MIN_AUTO_RESAMPLES), _DEFAULT_RESAMPLES)


def sorted_normals(rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
    """Draw standard normal samples of size `n`, each sorted."""
    if n <= _MAX_SORTED_SIZE:
        x = rng.standard_normal((n_rows, n))
        x.sort(axis=1)
        return x
    # Partial sums of n + 1 exponentials, over their total, are sorted uniforms.
    # One running sum serves all rows, as NumPy holds the GIL for a sum along each.
    sums = np.cumsum(rng.standard_exponential(n_rows * (n + 1))).reshape(n_rows, -1)
    starts = np.append(0, sums[:-1, -1])[:, None]
    odds = sums[:, :-1] - starts
    odds /= sums[:, -1:] - sums[:, :-1]
    return quantile_from_logit(np.log(odds, out=odds))


def simulate(
    sampler: Sampler,
    n: int,
    n_resamples: int,
    *,
    seed: int,
    stream: Stream,
    row_values: int,
    n_jobs: int | None,
    progress: str | None,
) -> FloatArray:
    """Return `n_resamples` rows of `sampler`, the same for any `n_jobs`.

    `row_values` is how many random numbers the sampler holds for one row.
    """
    chunks = list(batches(n_resamples, row_values, _CHUNK_VALUES))
    tasks = (
        (sampler, (seed, stream, n, index), chunk.stop - chunk.start, n, row_values)
        for index, chunk in enumerate(chunks)
    )
    return np.concatenate(
        run_tasks(
            _simulate_chunk,
            tasks,
            n_tasks=len(chunks),
            n_jobs=n_jobs,
            progress=progress,
        )
    )


def _simulate_chunk(
    sampler: Sampler,
    seed_path: tuple[int, Stream, int, int],
    n_rows: int,
    n: int,
    row_values: int,
) -> FloatArray:
    rng = generator(*seed_path)
    return np.concatenate(
        [
            sampler(rng, rows.stop - rows.start, n)
            for rows in batches(n_rows, row_values)
        ]
    )
