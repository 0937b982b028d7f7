"""Which null judges each column of independent rows."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from sknormality._numerics.censoring import CensoredCounts
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.procedure import Procedure
from sknormality._support.typing import IntArray
from sknormality.calibration._distribution import NullDistribution
from sknormality.calibration._engine import calibrate, calibrate_sizes
from sknormality.calibration._job import Job
from sknormality.calibration._models.censored import CensoredNormals
from sknormality.calibration._nulls.calibration import Calibration
from sknormality.calibration._sampling.staged import calibrate_in_stages

#: Groups of columns, each with the calibration that judges it.
Calibrations = Iterable[tuple[IntArray, Calibration[NullDistribution]]]

_CHEAP = 200  # a censored null of this much work is simulated in full


def choose_nulls(procedure: Procedure, measured: Measurements) -> Calibrations:
    statistic, settings, by_size = (
        procedure.statistic,
        procedure.settings,
        measured.by_size,
    )
    if procedure.models:
        for n, columns in by_size:
            for j in columns.tolist():
                yield (
                    np.array([j]),
                    calibrate(statistic, procedure.models[j], n, settings),
                )
        return
    if measured.piles.any():
        is_piled = measured.piles.sum(axis=1) > 0
        for n, columns in by_size:
            yield from _censored(procedure, measured, n, columns[is_piled[columns]])
        by_size = [
            (n, at[~is_piled[at]]) for n, at in by_size if not is_piled[at].all()
        ]
    yield from calibrate_sizes(statistic, procedure.model, by_size, settings)


def _censored(
    procedure: Procedure, measured: Measurements, n: int, columns: IntArray
) -> Calibrations:
    statistic, settings = procedure.statistic, procedure.settings
    is_auto = settings.method == settings.n_resamples == "auto"
    alike = defaultdict(list)
    for j in columns.tolist():
        piles = CensoredCounts(*measured.piles[j].tolist())
        alike[
            CensoredNormals.near(piles, n) if is_auto else CensoredNormals(piles)
        ].append(j)
    for model, group in alike.items():
        job, at = Job(statistic, model, n, settings), np.array(group)
        if is_auto and job.work > _CHEAP:
            for rows, found in calibrate_in_stages(
                job, measured.components[at], False, True
            ):
                yield at[rows], found
        else:
            yield at, calibrate(*job)
