"""Build the multivariate tables in sknormality/calibration/_storage, from seeds.

    python -m tools.multivariate_tables [table ...]

It takes about 25 minutes on one core. The samples are kept in
build/multivariate_tables, so a run that is stopped goes on where it was. Delete that
folder when a statistic changes.
"""

import sys

from sknormality._support.parallel import with_progress
from tools.multivariate_tables.assemble import TABLES, assemble
from tools.multivariate_tables.plan import RAW, runs, simulate

if __name__ == "__main__":
    planned = list(runs())
    planned = with_progress(planned, len(planned), "Simulating")
    samples = {(n, d): simulate(n, d, rare) for n, d, rare in planned}
    assemble(samples, sys.argv[1:] or TABLES)
    for checked in RAW.glob("*-1.npz"):  # those samples followed the old tables
        checked.unlink()
