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

from tools.benchmarks.cases import CASES

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "3970fb8"


def serve():
    """Time each case that is named on a line of the input."""
    from sknormality import clear_cache

    warnings.simplefilter("ignore")
    work = {}
    for line in sys.stdin:
        name = line.strip()
        if name not in work:
            work = {name: CASES[name](1).run}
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
                        f"{name:42}{then:8.3f} s{now:8.3f} s{then / now:8.2f} times as "
                        "fast"
                    )


if __name__ == "__main__":
    main()
