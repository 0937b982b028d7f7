"""Print the table of docs/performance.md: first calls, on one thread.

    python -m tools.benchmarks.table [word ...]

Words pick the cases whose names hold them. Each row has our time, how much the time and
the peak memory grow with ten times the data, and the times of other libraries. It takes
a few minutes, and needs the `benchmark` extra.
"""

import sys
import time
import tracemalloc
import warnings

from threadpoolctl import threadpool_limits

from sknormality import clear_cache
from tools.benchmarks.cases import CASES


def seconds(work):
    """Return the least processor time of a few runs, and of more if they are short."""
    times = []
    while len(times) < 2 or (sum(times) < 1.5 and len(times) < 50):
        clear_cache()
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(work):
    clear_cache()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def print_row(name):
    case, larger = CASES[name](1), CASES[name](10)
    ours = seconds(case.run)
    others = [f"{one} {1000 * seconds(run):.4g}" for one, run in case.others.items()]
    print(
        f"{name:42}{1000 * ours:7.4g} ms;  ten times the data: time x",
        f"{seconds(larger.run) / ours:4.1f}, memory x",
        f"{peak_bytes(larger.run) / peak_bytes(case.run):4.1f};",
        ", ".join(others),
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for name in CASES:
            if any(word in name for word in sys.argv[1:] or [""]):
                print_row(name)
