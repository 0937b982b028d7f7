"""The simulations behind the tables. Each is one file, made only if it is missing."""

import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.polynomial import polynomial

from sknormality import BernsteinTest
from sknormality._base.test import procedure_of
from sknormality._numerics.standardize import batches
from sknormality._support.random import Stream, generator
from sknormality._support.typing import FloatArray
from sknormality.calibration._models.independent import IndependentNormals
from sknormality.calibration._sampling.chunks import simulate
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import Sampler
from sknormality.calibration._storage.keys import digest, freeze
from sknormality.calibration._storage.lookup import probe
from sknormality.calibration._storage.shipped import fingerprint, ideal_value
from sknormality.calibration._tails.splitting import split
from tools.null_tables import plan
from tools.null_tables.plan import SEED, STATISTICS

MODEL = IndependentNormals()
Job = Callable[[], object]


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


class Simulations:
    """The raw results, under a folder that is named for the statistics' values."""

    def __init__(self, folder: Path) -> None:
        probes = [probe(statistic, MODEL, 30) for statistic in STATISTICS.values()]
        self.folder = folder / digest(freeze(SEED), np.hstack(probes))[:8]

    def first_jobs(self) -> Iterator[Job]:
        """Yield the simulations that `jobs` rest on."""
        return (partial(self._moments_at, n) for n in [0, *plan.MOMENT_SAMPLES])

    def jobs(self) -> Iterator[Job]:
        """Yield all the other simulations, the longest first."""
        for n in sorted(plan.SAMPLES, reverse=True):
            yield partial(self.body, n)
        for n in reversed(plan.BERNSTEIN_SAMPLES | plan.BERNSTEIN_POOLED):
            yield partial(self.bernstein, n)
        for n in sorted(plan.RUNS, reverse=True):
            for name in plan.simulated_at(n):
                yield from (partial(self.runs, name, n, s) for s in plan.sides(name))

    def body(self, n: int) -> dict[str, FloatArray]:
        """Return each statistic's values on the same plain samples."""
        names, count = plan.simulated_at(n), plan.SAMPLES[n]

        def make() -> FloatArray:
            functions = [self._function(name, n) for name in names]

            def sampler(rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
                z = MODEL.draw(rng, n_rows, n)
                return np.stack([function(z) for function in functions], axis=1)

            return np.ascontiguousarray(draws(sampler, n, count).T)

        values = stored(self.folder / f"body-{n}-{count}-{len(names)}.npy", make)
        return dict(zip(names, values, strict=True))

    def sampled(self, name: str, n: int) -> FloatArray:
        """Return draws from the statistic's cheap sampler of its large-sample law."""
        statistic = STATISTICS[name]
        law = statistic.limit(n)

        def make() -> FloatArray:
            found = draws(law.draw, n, plan.SAMPLER_SAMPLES, law.row_values)
            if statistic.combine:
                return _largest_deviation(self.moments(n), found)
            return found[:, 0]

        return stored(self.folder / f"sampled-{name}-{n}.npy", make)

    def runs(self, name: str, n: int, side: int) -> list[FloatArray]:
        """Return the tails of side times the statistic, one for each run."""
        function = self._function(name, n)

        def make(index: int) -> FloatArray:
            path = zlib.crc32(name.encode()), n, side + 1, index
            return split(
                lambda x: side * function(MODEL.from_normals(x)),
                n,
                plan.PARTICLES,
                plan.SMALLEST_P,
                generator(SEED, Stream.SPLITTING, *path),
            )

        folder = self.folder / name
        return [
            np.array(stored(folder / f"{n}{side:+}-{i}.npy", partial(make, i)))
            for i in range(plan.RUNS[n])
        ]

    def bernstein(self, n: int) -> FloatArray:
        """Return Bernstein's statistic, less its value on an ideal sample."""

        def centred(seed: int, z: FloatArray) -> FloatArray:
            statistic = procedure_of(BernsteinTest(random_state=seed)).statistic
            return statistic.compute(z) - ideal_value(statistic, n)

        def sampler(rng: np.random.Generator, n_rows: int, n: int) -> FloatArray:
            z = MODEL.draw(rng, n_rows, n)
            if n in plan.BERNSTEIN_SAMPLES:
                return centred(0, z)
            runs = batches(n_rows, 1, 40)
            return np.concatenate([centred(rng.integers(2**32), z[r]) for r in runs])

        count = (plan.BERNSTEIN_SAMPLES | plan.BERNSTEIN_POOLED)[n]
        mark = digest(count, fingerprint(procedure_of(BernsteinTest()).statistic))[:8]
        path = self.folder / "bernstein" / f"{n}-{mark}.npy"
        return stored(path, lambda: draws(sampler, n, count))

    def moments(self, n: float) -> FloatArray:
        """Return the self-similarity test's means and deviations, as two rows."""
        if n <= plan.EXACT_UP_TO:
            return self._moments_at(int(n))
        sizes = [size for size in plan.MOMENT_SAMPLES if size >= 16]
        found = [self._moments_at(size).ravel() for size in [*sizes, 0]]
        curves = polynomial.polyfit([*(1 / np.array(sizes)), 0], found, 2)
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
                law = statistic.limit(n)
                Q = draws(law.draw, n, plan.SAMPLER_SAMPLES, law.row_values)
            return np.array([Q.mean(axis=0), Q.std(axis=0)])

        return np.array(stored(self.folder / f"moments-{n}.npy", make))

    def _function(self, name: str, n: int) -> Callable[[FloatArray], FloatArray]:
        statistic = STATISTICS[name]
        if not statistic.combine:
            return statistic.compute
        moments = self.moments(n)
        return lambda z: _largest_deviation(moments, statistic.compute(z))


def _largest_deviation(moments: FloatArray, Q: FloatArray) -> FloatArray:
    return np.max(np.abs(Q - moments[0]) / moments[1], axis=1)
