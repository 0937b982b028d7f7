"""Build the tables in sknormality/calibration/_storage, from seeds.

    python -m tools.null_tables [folder]

It takes about 80 minutes on two cores. The simulations, some 6 GB, are kept in `folder`
(build/null_tables by default), so a run that is stopped goes on where it was, and
more runs in plan.py add to those that are there.
"""

import sys
from pathlib import Path

from sknormality._support.parallel import run_tasks
from tools.null_tables.assemble import assemble
from tools.null_tables.raw import Job, Simulations


def run(job: Job) -> None:
    job()  # its result stays on disk


if __name__ == "__main__":
    raw = Simulations(Path(sys.argv[1] if sys.argv[1:] else "build/null_tables"))
    for jobs in (list(raw.first_jobs()), list(raw.jobs())):
        run_tasks(
            run,
            [(job,) for job in jobs],
            n_tasks=len(jobs),
            n_jobs=-1,
            progress="Simulating",
            work=float("inf"),
        )
    assemble(raw)
