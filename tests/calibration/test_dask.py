"""Work spread over a real Dask cluster, on this machine."""

import os
import pickle
import subprocess
import sys

import numpy as np

from sknormality import OmnibusTest, clear_cache
from sknormality.calibration._sampling import chunks
from tests.helpers import ROOT, normal


def test_cluster_gives_local_results_even_when_workers_die(tmp_path):
    log = tmp_path / "addresses.log"
    path = os.pathsep.join(map(str, [ROOT / "tests" / "loopback_only", ROOT]))
    run = subprocess.run(
        [sys.executable, "-m", "tests.dask_scenario", tmp_path],
        env=os.environ | {"PYTHONPATH": path, "ADDRESS_LOG": str(log)},
        capture_output=True,
        text=True,
        timeout=600,
    )
    uses = [line.split() for line in log.read_text().splitlines()]
    assert [use for use in uses if use[0] != "local"] == []
    assert run.stdout.strip() == "identical", run.stderr[-4000:]
    assert len({use[1] for use in uses}) >= 3  # the guard watched the workers too


def test_a_calibration_task_carries_no_samples(monkeypatch):
    sizes, run_tasks = [], chunks.run_tasks

    def spy(function, tasks, **options):
        tasks = list(tasks)
        sizes.extend(len(pickle.dumps((function, task))) for task in tasks)
        return run_tasks(function, tasks, **options)

    fitted = OmnibusTest(n_resamples=9999).fit(normal(20, 1000))
    monkeypatch.setattr(chunks, "run_tasks", spy)
    clear_cache()
    assert np.isfinite(fitted.null_distribution(500).critical_value())
    assert len(sizes) > 1
    assert max(sizes) < 500 * 8  # less than one sample
