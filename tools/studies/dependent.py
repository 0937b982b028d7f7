"""Normal data with dependent rows, and the test's type I error rate and power.

python -m tools.studies.dependent [trials] [word ...]
"""

import sys
import warnings

import numpy as np
from joblib import Parallel, delayed
from scipy import signal, stats

from sknormality import OmnibusTest


def seasonal(lag, weight):
    return np.r_[1, np.zeros(lag - 1), -weight]


# The moving-average and the autoregressive polynomial of each.
PROCESSES = {
    "independent": ([1], [1]),
    "AR(1), 0.5": ([1], [1, -0.5]),
    "AR(1), 0.8": ([1], [1, -0.8]),
    "AR(1), 0.9": ([1], [1, -0.9]),
    "AR(1), 0.95": ([1], [1, -0.95]),
    "AR(1), 0.99": ([1], [1, -0.99]),
    "AR(1), -0.9": ([1], [1, 0.9]),
    "AR(2), 1.6 and -0.9": ([1], [1, -1.6, 0.9]),
    "mean of 20": (np.ones(20), [1]),
    "ARMA(1, 1), 0.8 and 0.5": ([1, 0.5], [1, -0.8]),
    "ARMA(1, 1), 0.95 and -0.6": ([1, -0.6], [1, -0.95]),
    "lag 12, 0.8": ([1], seasonal(12, 0.8)),
    "lag 24, 0.9": ([1], seasonal(24, 0.9)),
    "AR(1), 0.6, times lag 7, 0.7": ([1], np.convolve([1, -0.6], seasonal(7, 0.7))),
}
GROUP_SIZES = {
    "30 of 20": [20] * 30,
    "8 of 25": [25] * 8,
    "100 of 3": [3] * 100,
    "uneven, 1 to 100": [1] * 20 + [2, 3, 5, 8, 13, 21, 34, 55, 100],
}
PANEL_SIZES = {
    "2 of 25": [25] * 2,
    "5 of 10": [10] * 5,
    "16 of 3": [3] * 16,
    "4 of 50": [50] * 4,
    "40 of 5": [5] * 40,
    "101 of 10": [10] * 101,
    "uneven, 1 to 80": [1] * 10 + [2, 3, 5, 8, 13, 21, 58, 80],
}
# Each process, with the intercepts' share of the variance and the share of gaps.
PANEL_PROCESSES = [
    ("independent", 0, 0),
    ("AR(1), 0.5", 0.5, 0),
    ("AR(1), 0.95", 0, 0),
    ("AR(1), 0.95", 0.5, 0),
    ("AR(1), 0.8", 0.5, 0.2),
]


def series(name, n, k, seed=0):
    """k stationary series of unit variance."""
    b, a = PROCESSES[name]
    scale = np.linalg.norm(signal.lfilter(b, a, signal.unit_impulse(5000)))
    noise = np.random.default_rng(seed).normal(size=(n + 2000, k))
    return signal.lfilter(b, a, noise, axis=0)[2000:] / scale


def with_gaps(X, share, seed=1):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, np.nan, X)


def clustered(sizes, rho, k, seed=0):
    """k columns of shuffled rows, and the rows' groups."""
    rng = np.random.default_rng(seed)
    groups = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    effects, errors = (
        rng.normal(size=(len(sizes), k)),
        rng.normal(size=(groups.size, k)),
    )
    return np.sqrt(rho) * effects[groups] + np.sqrt(1 - rho) * errors, groups


def panel(sizes, name, rho, k, seed=0):
    """k columns of series whose rows are interleaved, and the rows' groups."""
    X, groups = clustered(sizes, 1, k, seed)
    X *= np.sqrt(rho)
    for i, size in enumerate(sizes):
        X[groups == i] += np.sqrt(1 - rho) * series(name, size, k, [seed, i, 1])
    return X, groups


def designs():
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(40, 5))
    return {
        "20 covariates, 40 rows": rng.lognormal(size=(40, 20)),
        "5 covariates and 3 of their sums": np.c_[
            covariates, covariates[:, :3] + covariates[:, 2:]
        ],
        "a dummy for each of 50 pairs": np.repeat(np.arange(50), 2).astype(str),
        "40 of 200 rows with their own dummy": np.eye(200)[:, :40],
    }


def regressed(design, k, seed=1):
    rng = np.random.default_rng(seed)
    if design.ndim == 1:
        design = design[:, None] == np.unique(design)
    effects = rng.exponential(5, (design.shape[1], k))
    return 1000 + design @ effects + rng.normal(size=(len(design), k))


def cases(k):
    """Yield a label, a table, its dependence and the arguments of fit."""
    for n in (100, 500):
        for seed, name in enumerate(PROCESSES):
            yield f"serial, n={n}: {name}", series(name, n, k, seed), "serial", {}
        for name in ("AR(1), 0.9", "AR(2), 1.6 and -0.9", "lag 12, 0.8"):
            X = with_gaps(series(name, n, k), 0.3)
            yield f"gaps, n={n}: {name}, 30% missing", X, "serial", {}
    x = series("AR(1), 0.8", 100, k)
    u = stats.norm.cdf(x)
    for name, X in [
        ("exp(x/2)", np.exp(x / 2)),
        ("Φ(x)", u),
        ("t(4)", stats.t.ppf(u, 4)),
    ]:
        yield f"power, n=100, AR(1), 0.8: {name}", X, "serial", {}
    for name, sizes in GROUP_SIZES.items():
        for seed, rho in enumerate((0, 0.5, 0.9)):
            X, groups = clustered(sizes, rho, k, seed)
            yield f"groups: {name}, rho={rho}", X, "groups", {"groups": groups}
    for name, design in designs().items():
        yield f"covariates: {name}", regressed(design, k), None, {"covariates": design}
    time = np.arange(200.0)
    X = series("AR(1), 0.8", 200, k) + 0.1 * time[:, None]
    yield "covariates and serial: a trend", X, "serial", {"covariates": time}
    X, groups = clustered([10] * 20, 0.7, k)
    design = np.c_[time, groups % 2]
    given = {"groups": groups, "covariates": design}
    yield "covariates and groups", X + design.sum(axis=1)[:, None], "groups", given
    yield from panel_cases(k)


def panel_cases(k):
    for shape, sizes in PANEL_SIZES.items():
        for seed, (name, rho, share) in enumerate(PANEL_PROCESSES):
            X, groups = panel(sizes, name, rho, k, seed)
            label = f"panel, {shape}: {name}, rho={rho}, gaps={share}"
            yield label, with_gaps(X, share, 9), "panel", {"groups": groups}
    for shape in ("4 of 50", "40 of 5"):
        X, groups = panel(PANEL_SIZES[shape], "AR(1), 0.8", 0.3, k)
        given = {"groups": groups}
        yield f"panel power, {shape}: exp(x/2)", np.exp(X / 2), "panel", given
        given = given | {"covariates": groups.astype(str)}
        yield f"panel and a dummy for each series, {shape}", X, "panel", given
    for name in ("AR(1), -0.9", "AR(2), 1.6 and -0.9", "lag 12, 0.8"):
        X, groups = panel(PANEL_SIZES["4 of 50"], name, 0.3, k)
        yield f"panel of other series, 4 of 50: {name}", X, "panel", {"groups": groups}


def _row(label, X, dependence, given):
    warnings.simplefilter("ignore")
    rejected = OmnibusTest(dependence=dependence).fit(X, **given).reject_
    if (design := given.get("covariates")) is not None:
        design = (
            design[:, None] == np.unique(design) if design.dtype.kind == "U" else design
        )
        design = np.c_[np.ones(len(X)), design]
        X = X - design @ np.linalg.lstsq(design, X)[0]
    naive = OmnibusTest().fit(X).reject_
    return f"{label:58}{100 * naive.mean():6.1f}{100 * rejected.mean():8.1f}"


if __name__ == "__main__":
    trials, *words = sys.argv[1:] or [2000]
    print(f"{'% rejected':50}as independent  allowed for")
    for row in Parallel(2, return_as="generator")(
        delayed(_row)(*case)
        for case in cases(int(trials))
        if any(word in case[0] for word in words or [""])
    ):
        print(row, flush=True)
