"""Time this checkout against an earlier commit, for a first call with an empty cache.

    python -m tools.benchmarks.release [--against COMMIT] [--repeats N] [word ...]

Words pick the cases whose names hold them. The two versions run in a process each, on
one thread, and take turns. It needs git and the `benchmark` extra.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "8331585"


def normal(*shape):
    return np.random.default_rng(0).normal(size=shape)


def selector(X, *y, given=None, **parameters):
    from sknormality import NormalitySelector

    return lambda: NormalitySelector(**parameters).fit(X, *y, **(given or {}))


def skewed_regression(n):
    import statsmodels.api as sm

    from sknormality import check_residuals

    values = normal(n, 6)
    X = np.exp(1.5 * values[:, 1:])
    result = sm.OLS(X.sum(axis=1) + values[:, 0], sm.add_constant(X)).fit()
    return lambda: check_residuals(result)


def wide(k, **options):
    X, factor = np.exp(normal(72, k)), np.arange(72) % 3
    if options.get("by_class"):
        return selector(X, factor, by_class=True)
    return selector(X, given={"covariates": factor.astype(str)} if options else None)


def series(n, k, dependence):
    """Half of the columns are normal. A panel has 8 rows for each subject."""
    from scipy.signal import lfilter

    noise, subjects = normal(n, k), np.arange(n) // 8
    correlations = np.linspace(0.3, 0.8, k)
    X = np.transpose(
        [lfilter([1], [1, -r], x) for r, x in zip(correlations, noise.T, strict=True)]
    )
    if dependence == "panel":
        X += np.random.default_rng(1).normal(size=(n // 8, k))[subjects]
    X /= X.std(axis=0)
    X[:, 1::2] = np.exp(X[:, 1::2] / 2)
    given = {"groups": subjects} if dependence == "panel" else None
    return selector(X, dependence=dependence, given=given)


def censored(n, k):
    X = normal(n, k)
    X[:, 1::2] = np.exp(X[:, 1::2] / 2)
    limits = np.diag(np.quantile(X, np.linspace(0.05, 0.6, k), axis=0))
    return selector(np.maximum(X, limits), censoring="left")


def breast_cancer_report():
    from sklearn.datasets import load_breast_cancer

    from sknormality import report

    X = load_breast_cancer(as_frame=True).data
    return lambda: report(X)


def real_tables():
    from sknormality import NormalitySelector
    from tools.real_tables import ordinary_tables

    frames = ordinary_tables(100)
    return lambda: [NormalitySelector().fit(frame) for frame in frames]


def gaussianizer():
    from sknormality import Gaussianizer

    X = np.exp(normal(1000, 100))
    return lambda: Gaussianizer().fit(X)


def bare_test():
    from sknormality import normality_test

    X = normal(1100, 2000)
    return lambda: normality_test(X, "shapiro_wilk")


#: Each takes a factor by which to grow its data, and returns the work to time.
CASES = {
    "OLS, 700 rows": lambda size: skewed_regression(700 * size),
    "OLS, 15,000 rows": lambda size: skewed_regression(15_000 * size),
    "72 x 12,000 skewed": lambda size: wide(12_000 * size),
    "72 x 12,000 by 3 classes": lambda size: wide(12_000 * size, by_class=True),
    "72 x 12,000 with a factor": lambda size: wide(12_000 * size, covariates=True),
    "1,100 x 2,000 rounded": lambda size: selector(
        (5 * normal(1100, 2000 * size)).round()
    ),
    "report of breast cancer": lambda size: breast_cancer_report(),
    "2,000 x 20 serial": lambda size: series(2000, 20 * size, "serial"),
    "2,000 x 20 panel": lambda size: series(2000, 20 * size, "panel"),
    "1,500 x 40 censored": lambda size: censored(1500, 40 * size),
    "1,100 x 2,000 normal": lambda size: selector(normal(1100, 2000 * size)),
    "1,100 x 2,000 Shapiro-Wilk": lambda size: bare_test(),
    "100 real tables": lambda size: real_tables(),
    "Gaussianizer, 1,000 x 100": lambda size: gaussianizer(),
}


def serve():
    """Time each case that is named on a line of the input."""
    from sknormality import clear_cache

    warnings.simplefilter("ignore")
    work = {}
    for line in sys.stdin:
        name = line.strip()
        if name not in work:
            work = {name: CASES[name](1)}
        clear_cache()
        start = time.process_time()
        work[name]()
        print(time.process_time() - start, flush=True)


def start_server(package_folder):
    paths = os.pathsep.join([str(package_folder), str(ROOT)])
    settings = {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1", "MPLBACKEND": "Agg"}
    return subprocess.Popen(
        [sys.executable, "-c", "from tools.benchmarks.release import serve; serve()"],
        cwd=package_folder,
        env=os.environ | settings,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def seconds(server, name):
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--against", default=RELEASE)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("words", nargs="*", default=[""])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        command = ["git", "archive", options.against, "sknormality"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        with start_server(folder) as old, start_server(ROOT) as new:
            for name in CASES:
                if any(word in name for word in options.words):
                    times = [
                        [seconds(old, name), seconds(new, name)]
                        for _ in range(options.repeats)
                    ]
                    then, now = np.min(times, axis=0)
                    print(
                        f"{name:30}{then:8.3f} s{now:8.3f} s{then / now:8.2f} times as "
                        "fast"
                    )


if __name__ == "__main__":
    main()
