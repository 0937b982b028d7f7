"""What test_dask.py runs, in a process of its own, on a two-process cluster."""

import os
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
from dask.distributed import Client, LocalCluster
from joblib import parallel_config
from sklearn.model_selection import cross_val_score

from sknormality import BaseNormalityTest, Gaussianizer, OmnibusTest, clear_cache
from sknormality.power import power_study
from tests.helpers import ROOT
from tests.markdown import samples

MAIN_PROCESS = "SCENARIO_PID"
BATCHES_BEFORE_DEATH = 5


@dataclass(kw_only=True, eq=False, repr=False)
class Witness(BaseNormalityTest):
    """Records the workers that compute it. The one that burns out the fuse dies."""

    folder: str = ""

    def compute_statistic(self, z):
        if str(os.getpid()) != os.environ[MAIN_PROCESS]:
            Path(self.folder, f"worker-{os.getpid()}").touch()
            with suppress(FileNotFoundError):
                fuse = Path(self.folder, "fuse")
                with fuse.open("r+b") as file:
                    length = file.seek(0, os.SEEK_END) + file.write(b".")
                if length >= BATCHES_BEFORE_DEATH:
                    fuse.unlink()  # only one worker can
                    os._exit(1)
        return np.abs(z).mean(axis=1)


def have_two_workers(client):
    try:
        client.wait_for_workers(2, timeout=30)
    except TimeoutError:  # on a busy machine, Dask may fail to restart a dead one
        client.cluster.scale(len(client.cluster.workers) + 1)
        client.wait_for_workers(2, timeout=60)


def main(folder):
    os.environ[MAIN_PROCESS] = str(os.getpid())
    witness = Witness(folder=str(folder))
    X = np.random.default_rng(0).normal(size=(500, 6000))
    jobs = {
        "calibration": lambda: witness.null_distribution(500).statistics,
        "column blocks": lambda: witness.fit(X).results_,  # the null is cached by now
        "power study": lambda: power_study(
            [witness], ["t(10)", "gumbel"], 500, n_trials=3000
        ),
    }
    others = {
        "default test": lambda: OmnibusTest(ties="jitter").fit(X.round(1)).results_,
        # A list, since joblib would scatter an array, and Dask can lose what is
        # scattered once workers have died.
        "nested in a search": lambda: cross_val_score(
            OmnibusTest(), X[:90, :3].tolist(), cv=3
        ),
    }
    pd.DataFrame(np.exp(X[:, :5])).add_prefix("x").to_parquet(
        folder / "table.parquet", row_group_size=200
    )
    lazy = dd.read_parquet(folder / "table.parquet", split_row_groups=True)
    others["lazy frame"] = lambda: (
        Gaussianizer().fit_transform(lazy).compute().to_numpy()
    )
    expected = {name: job() for name, job in (jobs | others).items()}

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",  # with None, Dask 2024 listens everywhere
        worker_dashboard_address="127.0.0.1:0",
        local_directory=folder,
    )
    with cluster, Client(cluster) as client, parallel_config(backend="dask"):
        for kill in (False, True):
            clear_cache()
            for name, job in jobs.items():
                have_two_workers(client)
                for mark in folder.glob("worker-*"):
                    mark.unlink()
                if kill:
                    (folder / "fuse").touch()
                np.testing.assert_equal(job(), expected[name], name)
                assert len(list(folder.glob("worker-*"))) >= 2, name
                assert not (folder / "fuse").exists(), name
        have_two_workers(client)
        for name, job in others.items():
            np.testing.assert_equal(job(), expected[name], name)
        os.environ["SCHEDULER_URL"] = cluster.scheduler_address
        (code,) = (
            c
            for c, _ in samples(ROOT / "docs" / "performance.md")
            if "distributed" in c
        )
        exec(code, {})
    print("identical")


if __name__ == "__main__":
    from tests import dask_scenario  # so that workers find Witness by its module

    dask_scenario.main(Path(sys.argv[1]))
