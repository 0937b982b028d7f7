"""Find a test's calibration: in this process, on disk, or by simulating it.

The tests that arrive here are working copies: checked, seeded and unfitted.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtri

from sknormality._cache import CALIBRATIONS
from sknormality._normal import ranks
from sknormality._parallel import count_workers, single_blas_thread
from sknormality._random import Stream
from sknormality._standardize import standardize
from sknormality._typing import FloatArray
from sknormality.calibration._calibration import (
    Calibration,
    Simulated,
    interpolate,
)
from sknormality.calibration._disk import cache_folder, load_or_simulate
from sknormality.calibration._keys import digest, freeze
from sknormality.calibration._null import NullDistribution
from sknormality.calibration._simulation import (
    Sampler,
    auto_resamples,
    simulate,
    sorted_normals,
)

if TYPE_CHECKING:
    from sknormality._base import BaseNormalityTest

MAX_SIMULATED_SIZE = 100_000_000
_MAX_STORED_VALUES = 50_000_000  # 400 MB


def calibrate(test: BaseNormalityTest, n: int) -> Calibration[NullDistribution]:
    """Return the calibration that `test` uses for samples of size `n`."""
    test._check_size(n)
    with single_blas_thread():
        if test.calibration == "limit" or (
            test.calibration == "auto" and n > test.limit_above
        ):
            if (limit := test._limit_calibration(n)) is not None:
                return limit
            if test.calibration == "limit":
                raise ValueError(
                    f"{type(test).__name__} has no limit law with these parameters, so "
                    "calibration='limit' cannot be used. Use 'auto' or 'simulate'."
                )
        # Near its smallest size a null changes fast, and an anchor may be too small.
        is_smooth = test.smooth_in_n and n > 4 * test.min_samples
        if test.calibration == "simulate" or not is_smooth:
            return simulate_at(test, n)
        return interpolate(n, partial(simulate_at, test._with_defaults_for(n)))


def simulate_at(test: BaseNormalityTest, n: int) -> Simulated:
    """Return the calibration from normal samples of exactly size `n`."""
    if n > MAX_SIMULATED_SIZE:
        raise ValueError(
            f"Samples of over {MAX_SIMULATED_SIZE:,} values are too large to simulate. "
            "Use a test with a limit law, such as OmnibusTest, and calibration='auto'."
        )
    sampler = partial(_statistics_of_normals, test)
    return _cached(test, sampler, Stream.NULL, n, row_values=n, cost=test._cost)


def simulate_limit(
    test: BaseNormalityTest, sampler: Sampler, n: int, row_values: int
) -> Simulated:
    """Return the calibration from a sampler of the components' large-sample law."""
    return _cached(test, sampler, Stream.LIMIT, n, row_values=row_values, cost=1)


def _statistics_of_normals(
    test: BaseNormalityTest, rng: np.random.Generator, n_rows: int, n: int
) -> FloatArray:
    z = standardize(sorted_normals(rng, n_rows, n), *test._null_parameters())
    return test._checked_components(z)


def _cached(
    test: BaseNormalityTest,
    sampler: Sampler,
    stream: Stream,
    n: int,
    *,
    row_values: int,
    cost: float,
) -> Simulated:
    n_resamples = _n_resamples(test, row_values * cost)
    key = freeze((test._null_key(), int(stream), n, n_resamples, test._seed))
    folder = cache_folder(test.memory)
    # On a cluster, a waiting thread would block the worker that the result needs.
    wait = count_workers(test.n_jobs) == 1

    def draw() -> FloatArray:
        draws = simulate(
            sampler,
            n,
            n_resamples,
            seed=test._seed,
            stream=stream,
            row_values=row_values,
            cost=cost,
            n_jobs=test.n_jobs,
            progress=f"Calibrating {type(test).__name__}, n={n}"
            if test.verbose
            else None,
        )
        if not np.isfinite(draws).all():
            raise ValueError(
                f"{type(test).__name__} has an infinite statistic on normal samples of "
                f"size {n}. Check its parameters and its compute_statistic."
            )
        return draws

    def build() -> Simulated:
        if folder is None:
            return test._calibration_from(draw())
        name = digest(key, _probe(test, n))
        return test._calibration_from(load_or_simulate(folder, name, draw))

    return CALIBRATIONS.get((key, folder), build, wait)


def _n_resamples(test: BaseNormalityTest, work_per_sample: float) -> int:
    if test.n_resamples == "auto":
        return auto_resamples(work_per_sample)
    if int(test.n_resamples) * test._n_components > _MAX_STORED_VALUES:
        raise ValueError(
            f"n_resamples={test.n_resamples:,} would store too much for a test with "
            f"{test._n_components} components. Use at most "
            f"{_MAX_STORED_VALUES // test._n_components:,}."
        )
    return int(test.n_resamples)


def _probe(test: BaseNormalityTest, n: int) -> FloatArray:
    """Return the statistic on fixed normal and lognormal samples.

    They come from multiples of irrational numbers, so that no change to a random
    generator can orphan a disk cache.
    """
    size = n if n >= test.min_samples else 100 + test.min_samples  # a limit has no n
    rows = (
        np.sort(ndtri(np.maximum(ranks(size) * step % 1, 1e-12)))[None]
        for step in np.sqrt([2, 3, 5, 7])
    )
    known = test._null_parameters()
    return np.concatenate(
        [
            test._checked_components(standardize(x, *known))
            for row in rows
            for x in (row, np.exp(row))
        ]
    )
