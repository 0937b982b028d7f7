"""Which statistics are simulated at which shapes, and how long."""

import math
from pathlib import Path

import numpy as np

from sknormality._support.parallel import run_tasks
from sknormality.calibration._storage.shipped_multivariate import COLUMNS, fewest_rows
from sknormality.multivariate import get_test
from sknormality.multivariate._machinery.base import statistic_of
from tools.multivariate_tables.sampling import sample

RAW = Path("build/multivariate_tables")
PAIRS_UP_TO = 1_000
GRID = (2, 3, 4, 5, 7, 9, 12, 16, 20, 25, 32)
TESTS = {
    "skewness": get_test("mardia_skewness"),
    "kurtosis": get_test("mardia_kurtosis"),
    "mean_w": get_test("villasenor_alva"),
    "bhep": get_test("bhep"),
    "henze_zirkler": get_test("henze_zirkler"),
    "frequencies": get_test("bhep", n_frequencies=512),
}


def runs():
    """Yield n, d, and how rare the causes are that are drawn apart, if any are.

    Long tables have fewer samples, and so two cuts, whose weak spots differ.
    """
    for i, d in enumerate(GRID):
        # Closer together where the nulls change fast and samples are cheap.
        first, steps = fewest_rows(d) - d, np.linspace(0, 1, 10) ** 1.4
        for j, spare in enumerate(first * ((PAIRS_UP_TO - d) / first) ** steps):
            yield d + round(spare), d, 3e-3 if j < 6 or (i + j) % 2 else 1e-4
    yield from ((4_000, d, 3e-3) for d in (2, 4, 7, 12, 25))
    # In the shortest tables, the sums over pairs change from one d to the next.
    for d in sorted(set(COLUMNS) - set(GRID)):
        yield from ((round(more * fewest_rows(d)), d, None) for more in (1, 1.25))


def simulate(n, d, rare):
    if rare is None:
        pairs = {k: statistic_of(TESTS[k], n, d) for k in ("bhep", "henze_zirkler")}
        return stored_sample(pairs, [], n, d, 30_000, rare, seed=0)
    # Fewer samples where they cost more. It is a formula, so that a build repeats.
    microseconds = 4 + n * d * (0.02 + d / 2_500) + min(n, 1_000) * n * (40 + d) / 26e3
    size = max(round(2e5 / math.sqrt(microseconds)), 2_000)
    names = ["skewness", "kurtosis", "mean_w"]
    names += ["bhep", "henze_zirkler"] * (n <= PAIRS_UP_TO)
    names += ["frequencies"] * (n >= PAIRS_UP_TO)
    statistics = {name: statistic_of(TESTS[name], n, d) for name in names}
    # The other tails are known from theory.
    known = ["frequencies"] + ["mean_w"] * (n > 150)
    followed = [name for name in names if name not in known]
    return stored_sample(statistics, followed, n, d, size, rare, seed=0)


def stored_sample(statistics, followed, n, d, size, rare, seed):
    """Return what `sample` does, from disk if it was made before."""
    path = RAW / f"{n}-{d}-{size}-{seed}.npz"
    if not path.exists():
        rng = np.random.default_rng([n, d, seed])
        job = (statistics, followed, n, d, size, rare, rng)
        [samples] = run_tasks(sample, [job], n_tasks=1, n_jobs=1)
        RAW.mkdir(parents=True, exist_ok=True)
        np.savez(RAW / "unfinished.npz", **samples)
        (RAW / "unfinished.npz").rename(path)
    with np.load(path) as arrays:
        return dict(arrays)
