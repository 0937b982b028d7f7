"""The simulations behind the tables. Each is one file, made only if it is missing."""

import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.polynomial import polynomial

from sknormality import BernsteinTest
from sknormality._base.test import spec_of
from sknormality._numerics.standardize import batches, skewness_and_kurtosis
from sknormality._support.random import Stream, generator
from sknormality._support.typing import FloatArray
from sknormality.calibration._models.independent import IndependentNormals
from sknormality.calibration._sampling.chunks import simulate
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import Sampler
from sknormality.calibration._storage.keys import digest, freeze
from sknormality.calibration._storage.lookup import probe
from sknormality.calibration._storage.shipped import fingerprint, ideal_value
from sknormality.calibration._tails.splitting import average_runs, split
from tools.null_tables import plan
from tools.null_tables.plan import SEED, STATISTICS
from tools.null_tables.quantiles import Tail

MODEL = IndependentNormals()
Job = Callable[[], object]
_ELSEWHERE = -10.0  # below every value of a statistic that is split by regions


def stored(path: Path, make: Callable[[], FloatArray]) -> FloatArray:
    """Load an array, making it first if need be. A killed run leaves no half file."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path.with_suffix(".partial.npy"), make())
        path.with_suffix(".partial.npy").replace(path)
    return np.load(path, mmap_mode="r")


def draws(sampler: Sampler, n: int, count: int, row_values: int = 0) -> FloatArray:
    stream = Stream.LIMIT if row_values else Stream.NULL
    return simulate(
        sampler, n, count, Settings(seed=SEED, n_jobs=1), stream, row_values
    )


def within(region: int, z: FloatArray, scores: FloatArray) -> FloatArray:
    """Give the samples outside one of `plan.regions` the least score."""
    if not region:
        return scores
    is_flat = skewness_and_kurtosis(z)[1] < 3 * (z.shape[1] - 1) / (z.shape[1] + 1)
    return np.where(is_flat == (region < 0), scores, _ELSEWHERE)


class Simulations:
    """The raw results, in folders that are named for each statistic's values."""

    def __init__(self, folder: Path, names: Sequence[str]) -> None:
        self.folder, self.names = folder, names
        self._tabled = [name for name in names if name in STATISTICS]

    def first_jobs(self) -> Iterator[Job]:
        """Yield the simulations that `jobs` rest on."""
        if "self_similarity" in self.names:
            yield from (partial(self._moments_at, n) for n in [0, *plan.MOMENT_SAMPLES])

    def jobs(self) -> Iterator[Job]:
        """Yield all the other simulations."""
        sharing = defaultdict(list)
        for name in self._tabled:
            for size_and_count in plan.effort(name).samples.items():
                sharing[size_and_count].append(name)
        for (n, count), names in sorted(sharing.items()):
            yield partial(self._simulate_bodies, names, n, count)
        if "bernstein" in self.names:
            for n in plan.BERNSTEIN_SAMPLES | plan.BERNSTEIN_POOLED:
                yield partial(self.bernstein, n)
        for name in self._tabled:
            for n in plan.effort(name).runs:
                yield from (partial(self.tail, name, n, s) for s in plan.sides(name))

    def body(self, name: str, n: int) -> FloatArray:
        """Return a statistic's values on normal samples, which others share."""
        count = plan.effort(name).samples[n]
        self._simulate_bodies([name], n, count)
        return np.load(self._body_path(name, n, count))

    def _simulate_bodies(self, names: Sequence[str], n: int, count: int) -> None:
        names = [name for name in names if not self._body_path(name, n, count).exists()]
        functions = [self._function(name, n) for name in names]

        def sampler(rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
            z = MODEL.draw(rng, n_rows, n)
            return np.stack([function(z) for function in functions], axis=1)

        if names:
            for name, values in zip(names, draws(sampler, n, count).T, strict=True):
                stored(self._body_path(name, n, count), values.copy)

    def _body_path(self, name: str, n: int, count: int) -> Path:
        return self._folder_of(name) / f"body-{n}-{count}.npy"

    def _folder_of(self, name: str) -> Path:
        mark = digest(freeze(SEED), probe(STATISTICS[name], MODEL, 30))
        return self.folder / f"{name}-{mark[:8]}"

    def sampled(self, name: str, n: int) -> FloatArray:
        """Return draws from the statistic's cheap sampler of its asymptotic null."""
        statistic = STATISTICS[name]
        sampler = statistic.limit(n)

        def make() -> FloatArray:
            components = draws(
                sampler.draw, n, plan.SAMPLER_SAMPLES, sampler.row_values
            )
            if statistic.combine:
                return _largest_deviation(self.moments(n), components)
            return components[:, 0]

        return stored(self._folder_of(name) / f"sampled-{n}.npy", make)

    def smooth_limit(self, n: int) -> tuple[FloatArray, Tail]:
        """Return draws and the tail of the smooth test's null in large samples."""

        def score(x: FloatArray) -> FloatArray:
            W = np.cumsum(x * x, axis=1)
            orders = np.argmax(W - np.arange(1, 11) * math.log(n), axis=1)
            return W[np.arange(len(x)), orders]

        rng = generator(SEED, Stream.LIMIT, round(math.log10(n)))
        runs = [
            split(score, 10, plan.PARTICLES, plan.SMALLEST_P, rng) for _ in range(8)
        ]
        values = score(rng.standard_normal((plan.SAMPLER_SAMPLES, 10)))
        return values, Tail(*average_runs(runs), len(runs))

    def tail(self, name: str, n: int, side: int) -> Tail:
        """Return the tail of side times the statistic, summed over the regions."""
        regions = plan.regions(name, n)
        count = math.ceil(plan.effort(name).runs[n] / len(regions))
        tails = [
            [self._run(name, n, side, region, i) for i in range(count)]
            for region in regions
        ]
        x, log_mean = average_runs([run for runs in tails for run in runs])
        return Tail(x, log_mean + math.log(len(regions)), count)

    def _run(self, name: str, n: int, side: int, region: int, index: int) -> FloatArray:
        function = self._function(name, n)

        def score(x: FloatArray) -> FloatArray:
            z = MODEL.from_normals(x)
            return within(region, z, side * function(z))

        path = zlib.crc32(name.encode()), n, side + 1, index + 100 * (region % 3)
        rng = generator(SEED, Stream.SPLITTING, *path)
        file = self._folder_of(name) / f"{n}{side:+}{region:+}-{index}.npy"
        make = partial(split, score, n, plan.PARTICLES, plan.SMALLEST_P, rng)
        return np.array(stored(file, make))

    def bernstein(self, n: int) -> FloatArray:
        """Return Bernstein's statistic, less its value on an ideal sample."""

        def centred(seed: int, z: FloatArray) -> FloatArray:
            statistic = spec_of(BernsteinTest(random_state=seed)).statistic
            return statistic.compute(z) - ideal_value(statistic, n)

        def sampler(rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
            z = MODEL.draw(rng, n_rows, n)
            if n in plan.BERNSTEIN_SAMPLES:
                return centred(0, z)
            runs = batches(n_rows, 1, 40)
            return np.concatenate([centred(rng.integers(2**32), z[r]) for r in runs])

        count = (plan.BERNSTEIN_SAMPLES | plan.BERNSTEIN_POOLED)[n]
        mark = digest(count, fingerprint(spec_of(BernsteinTest()).statistic))[:8]
        path = self.folder / "bernstein" / f"{n}-{mark}.npy"
        return stored(path, lambda: draws(sampler, n, count))

    def moments(self, n: float) -> FloatArray:
        """Return the self-similarity test's means and deviations, as two rows."""
        if n <= plan.EXACT_UP_TO:
            return self._moments_at(int(n))
        sizes = [size for size in plan.MOMENT_SAMPLES if size >= 16]
        by_size = [self._moments_at(size).ravel() for size in [*sizes, 0]]
        curves = polynomial.polyfit([*(1 / np.array(sizes)), 0], by_size, 2)
        return polynomial.polyval(1 / n, curves).reshape(2, -1)

    def _moments_at(self, n: int) -> FloatArray:
        """At n = 0, they are those of the limit."""
        statistic = STATISTICS["self_similarity"]

        def sampler(rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
            return statistic.components(MODEL.draw(rng, n_rows, n))

        def make() -> FloatArray:
            if n:
                Q = draws(sampler, n, plan.MOMENT_SAMPLES[n])
            else:
                limit_sampler = statistic.limit(n)
                Q = draws(
                    limit_sampler.draw,
                    n,
                    plan.SAMPLER_SAMPLES,
                    limit_sampler.row_values,
                )
            return np.array([Q.mean(axis=0), Q.std(axis=0)])

        return np.array(
            stored(self._folder_of("self_similarity") / f"moments-{n}.npy", make)
        )

    def _function(self, name: str, n: int) -> Callable[[FloatArray], FloatArray]:
        statistic = STATISTICS[name]
        if not statistic.combine:
            return statistic.compute
        moments = self.moments(n)
        return lambda z: _largest_deviation(moments, statistic.compute(z))


def _largest_deviation(moments: FloatArray, Q: FloatArray) -> FloatArray:
    return np.max(np.abs(Q - moments[0]) / moments[1], axis=1)
