"""Find a calibration in this process or on disk, before making it."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from sknormality._support.cache import CALIBRATIONS
from sknormality._support.parallel import count_workers
from sknormality._support.random import Stream
from sknormality._support.typing import FloatArray
from sknormality.calibration._job import Job
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._statistic import Statistic
from sknormality.calibration._storage.disk import load_or_simulate
from sknormality.calibration._storage.keys import digest, freeze

T = TypeVar("T")


def remembered(
    job: Job,
    stream: Stream,
    count: int,
    draw: Callable[[], FloatArray],
    finish: Callable[[FloatArray], T],
) -> T:
    """Return ``finish(draw())``. The disk keeps the draws, and memory the result."""
    statistic, model, n, settings = job
    key = freeze((statistic.key, int(stream), n, count, settings.seed, *model.key))

    def build() -> T:
        if settings.folder is None:
            return finish(draw())
        name = digest(key, probe(statistic, model, n))
        return finish(load_or_simulate(settings.folder, name, draw))

    # On a cluster, a waiting thread would block the worker that the result needs.
    wait = count_workers(settings.n_jobs) == 1
    return CALIBRATIONS.get((key, settings.folder), build, wait)


def probe(statistic: Statistic, model: NullModel, n: int) -> FloatArray:
    """Return the statistic's components on the model's fixed samples."""
    smallest = statistic.min_samples
    size = n if n >= smallest else 100 + smallest  # an asymptotic null has no n
    return np.concatenate([statistic.components(z) for z in model.probes(size)])
