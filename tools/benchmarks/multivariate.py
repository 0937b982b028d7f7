"""Print the time of a first multivariate test over that of pingouin's.

    python -m tools.benchmarks.multivariate

Each time is CPU time on one core, the median of calls that take turns with pingouin's
and start from empty caches. The last column is for the first call of a new process,
after the imports, which also reads the tables and looks for the BLAS libraries.
"""

import subprocess
import sys
import time
from functools import partial

import numpy as np
import pingouin
from threadpoolctl import threadpool_limits

from sknormality import clear_cache, multivariate

SHAPES = [(150, 4), (500, 10), (569, 30), (5_000, 5)]
NAMES = ["omnibus", "henze_zirkler", "mardia_skewness", "mardia_kurtosis"]
NEW_PROCESS = """
import time, numpy, {0}
X = numpy.random.default_rng(0).normal(size=({2}, {3}))
start = time.process_time()
{0}.{1}(X)
print(time.process_time() - start)
"""


def seconds(work):
    clear_cache()
    start = time.process_time()
    work()
    return time.process_time() - start


def in_a_new_process(*call):
    command = [sys.executable, "-c", NEW_PROCESS.format(*call)]
    return float(subprocess.check_output(command))


def main():
    print("| shape | pingouin, ms |", " | ".join(NAMES), "| new process, ms |")
    for n, d in SHAPES:
        X = np.random.default_rng(0).normal(size=(n, d))
        calls = [partial(pingouin.multivariate_normality, X)]
        calls += [partial(multivariate.normality_test, X, name) for name in NAMES]
        repeats = range(31 if n < 1_000 else 3)
        theirs, *ours = np.median([list(map(seconds, calls)) for _ in repeats], axis=0)
        new = in_a_new_process("sknormality.multivariate", "normality_test", n, d)
        peer = in_a_new_process("pingouin", "multivariate_normality", n, d)
        ratios = " | ".join(f"{mine / theirs:.2f}" for mine in ours)
        first = f"{1e3 * new:.0f}, pingouin {1e3 * peer:.0f}"
        print(f"| {n:,} × {d} | {1e3 * theirs:.2f} | {ratios} | {first} |", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
