"""Build the tables in sknormality/calibration/_storage, from seeds.

    python -m tools.null_tables [--jobs 2] [--folder build/null_tables] [names]

All of them take about two hours on two cores. The simulations, some 8 GB, are kept in
the folder, so a run that is stopped goes on where it was, and more runs in plan.py add
to those that are there. Tables that are not named stay as they are.
"""

import argparse
from pathlib import Path

from sknormality._support.parallel import run_tasks
from tools.null_tables import plan
from tools.null_tables.assemble import assemble
from tools.null_tables.raw import Job, Simulations


def run(job: Job) -> None:
    job()  # its result stays on disk


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument(
        "names", nargs="*", default=[*plan.TESTS, "omnibus", "bernstein"]
    )
    parser.add_argument("--folder", type=Path, default="build/null_tables")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    raw = Simulations(arguments.folder, arguments.names)
    for jobs in (list(raw.first_jobs()), list(raw.jobs())):
        run_tasks(
            run,
            [(job,) for job in jobs],
            n_tasks=len(jobs),
            n_jobs=arguments.jobs,
            progress="Simulating",
            work=float("inf"),
        )
    assemble(raw)
