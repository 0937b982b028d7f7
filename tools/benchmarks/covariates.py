"""The cost of large designs, in CPU time on one core.

    python -m tools.benchmarks.covariates [FOLDER]

FOLDER is a checkout of another version, which is then timed on the crossed factors.
"""

import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from sknormality import NormalitySelector, clear_cache


def seconds(work, repeats=1):
    """The least time of a first call."""
    times = []
    for _ in range(repeats):
        clear_cache()
        with threadpool_limits(1):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
    return min(times)


def ten_covariates(k):
    X, design = np.split(np.random.default_rng(0).normal(size=(10_000, k + 10)), [k], 1)
    fit = partial(NormalitySelector().fit, X)
    return seconds(partial(fit, covariates=design), 9) / seconds(fit, 9)


def crossed_factors():
    rng = np.random.default_rng(0)
    design = rng.integers([2000, 1000], size=(20_000, 2)).astype(str)
    fit = NormalitySelector().fit
    return seconds(partial(fit, rng.normal(size=(20_000, 1)), covariates=design))


if __name__ == "__main__":
    for k in (1, 20):
        print(f"10,000 x {k}, 10 covariates / none: {ten_covariates(k):.1f}, target 20")
    ours = crossed_factors()
    print(f"factors of 2,000 and 1,000 levels on 20,000 rows: {ours:.1f} s", flush=True)
    for folder in sys.argv[1:]:
        program = (
            f"import runpy; print(runpy.run_path({__file__!r})['crossed_factors']())"
        )
        theirs = subprocess.check_output(
            [sys.executable, "-c", program],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": folder},
        )
        print(f"over {float(theirs):.1f} s: {ours / float(theirs):.3f}, target 0.15")
