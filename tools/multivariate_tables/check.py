"""Check the shipped multivariate tables on new samples, at shapes they never saw.

    python -m tools.multivariate_tables.check

It prints the level in %, and the true chance of a p-value of 1e-3 and of 1e-5 over
that p-value. It takes about 35 minutes, and can resume.
"""

from dataclasses import replace

import numpy as np

from sknormality.calibration._distribution import SIDES
from sknormality.calibration._models.whitened import WhitenedNormals
from sknormality.calibration._storage.shipped_multivariate import shipped_calibration
from sknormality.multivariate import get_test
from sknormality.multivariate._machinery.base import statistic_of
from tools.multivariate_tables.plan import TESTS, stored_sample
from tools.multivariate_tables.quantiles import Tail
from tools.multivariate_tables.sampling import evaluate

MAIN = ["omnibus", "henze_zirkler", "skewness", "kurtosis"]
ALL = [*MAIN, "mean_w", "bhep"]
#: Rows, columns, samples, the statistics, and whether their tails are followed.
CASES = [
    (11, 2, 200_000, ALL, True),
    (18, 6, 150_000, ALL, True),
    (35, 3, 100_000, ALL, True),
    (30, 13, 80_000, ALL, True),
    (58, 30, 40_000, ALL, True),
    (64, 10, 60_000, ALL, True),
    (90, 23, 30_000, ALL, True),
    (150, 4, 40_000, ALL, True),
    (220, 14, 20_000, ALL, True),
    (500, 10, 20_000, MAIN, True),
    (569, 30, 16_000, MAIN, True),
    (800, 2, 16_000, MAIN, True),
    (1_500, 6, 8_000, [*MAIN, "mean_w", "frequencies"], True),
    (2_500, 18, 4_000, MAIN, True),
    (21, 8, 60_000, ["henze_zirkler", "bhep"], False),
    (45, 22, 40_000, ["henze_zirkler", "bhep"], False),
    (77, 27, 40_000, ["henze_zirkler", "bhep"], False),
    (9_000, 11, 800, ["henze_zirkler"], False),
    (20_000, 3, 4_000, ["skewness", "kurtosis", "mean_w"], True),
]


def tabulated(name, n, d):
    """Return a statistic as one value for each sample, and its shipped null."""
    statistic = statistic_of(TESTS.get(name, get_test("omnibus")), n, d)
    calibration = shipped_calibration(statistic, WhitenedNormals(d), n)

    def value(y):
        return statistic.value(statistic.components(y), calibration.components)

    return replace(statistic, compute=value, combine=None), calibration.null


def chance(run, name, null, p):
    """Return how often the table's p-value is at most p."""
    sides = SIDES[null.tail]
    bounds = np.atleast_1d(null.critical_value(p))[::-1]
    pairs = zip(sides, bounds, strict=True)
    return sum(Tail(run, name, side).chance(side * bound) for side, bound in pairs)


def check(n, d, size, names, is_followed):
    tables = {name: tabulated(name, n, d) for name in names}
    statistics = {name: statistic for name, (statistic, _) in tables.items()}
    run = stored_sample(statistics, names * is_followed, n, d, size, 1e-4, seed=1)
    x, cells = np.random.default_rng(0).standard_normal((3, d, n), dtype="f4"), {}
    for name, (statistic, null) in tables.items():
        single, double = (evaluate([statistic.compute], v) for v in (x, x.astype("f8")))
        assert np.abs(single - double).max() < 0.01 * run[name].std(), name
        ratios = [chance(run, name, null, p) / p for p in (1e-3, 1e-5) * is_followed]
        level = f"{100 * chance(run, name, null, 0.05):.2f}"
        cells[name] = ", ".join([level, *(f"{ratio:.2f}" for ratio in ratios)])
    error = 100 * np.sqrt(0.05 * 0.95 / size)
    row = [cells.get(name, "") for name in [*ALL, "frequencies"]]
    return [f"{n:,} × {d}", f"{error:.2f}", *row]


if __name__ == "__main__":
    print("|", " | ".join(["shape", "s.e.", *ALL, "frequencies"]), "|")
    for case in CASES:
        print("|", " | ".join(check(*case)), "|", flush=True)
