"""Choose how a statistic is calibrated against a null model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from sknormality._support.parallel import single_blas_thread
from sknormality._support.typing import IntArray
from sknormality.calibration._distribution import NullDistribution
from sknormality.calibration._job import Job
from sknormality.calibration._models.base import NullModel
from sknormality.calibration._nulls.calibration import Calibration
from sknormality.calibration._nulls.limit import GuidedLimitNull, LimitNull
from sknormality.calibration._nulls.simulated import guided
from sknormality.calibration._sampling.anchors import interpolate, is_grid_size
from sknormality.calibration._sampling.chunks import auto_resamples
from sknormality.calibration._sampling.deep import deep_calibration
from sknormality.calibration._sampling.guides import guide_calibration, table_guide
from sknormality.calibration._sampling.notice import announced
from sknormality.calibration._sampling.plain import simulate_at, simulate_limit
from sknormality.calibration._settings import Settings
from sknormality.calibration._statistic import LimitSampler, Statistic
from sknormality.calibration._storage.shipped import ShippedTable, find_table
from sknormality.calibration._storage.shipped_multivariate import shipped_calibration


def calibrate(
    statistic: Statistic, model: NullModel, n: int, settings: Settings
) -> Calibration[NullDistribution]:
    """Return the calibration of `statistic` on samples of size `n` from `model`."""
    statistic.check_size(n)
    if table := table_for(statistic, model, settings, n):
        return table.calibration(statistic, n)
    is_auto = settings.method == settings.n_resamples == "auto"
    if is_auto and (joint := shipped_calibration(statistic, model, n)):
        return joint
    calibration = _without_tables(Job(statistic, model, n, settings))
    if not statistic.parts:
        return calibration
    # A part has the p-value that it would have alone.
    tables = [table_for(part, model, settings, n) for part in statistic.parts]
    nulls = [
        table.null(part, n) if table and not part.combine else null
        for table, part, null in zip(
            tables, statistic.parts, calibration.components, strict=True
        )
    ]
    return Calibration(calibration.null, nulls)


def _without_tables(job: Job) -> Calibration[NullDistribution]:
    """Calibrate by simulation or asymptotically, as the settings and the size ask."""
    statistic, model, n, settings = job
    method = settings.method
    with single_blas_thread():
        if method == "deep":
            return deep_calibration(job)
        if method == "limit" or (method == "auto" and n > statistic.limit_above):
            if (limit := limit_calibration(job)) is not None:
                return limit
            if method == "limit":
                raise ValueError(
                    f"{statistic.name} has no asymptotic distribution with these "
                    "parameters, so calibration='limit' cannot be used. Use 'auto' or "
                    "'simulate'."
                )
        # Near its smallest size a null changes fast, and a grid size may be too small.
        is_smooth = statistic.smooth_in_n and n > 4 * statistic.min_samples
        if method == "simulate" or not (is_smooth and model.has_any_size):
            return simulate_at(announced(job))
        fixed = statistic.fixed_at(n) if statistic.fixed_at else statistic
        between = interpolate(n, lambda m: simulate_at(Job(fixed, model, m, settings)))
        return between if is_grid_size(n) else guide_calibration(between, job)


def calibrate_sizes(
    statistic: Statistic,
    model: NullModel,
    by_size: Sequence[tuple[int, IntArray]],
    settings: Settings,
) -> Iterator[tuple[IntArray, Calibration[NullDistribution]]]:
    """Yield groups of columns with their calibration, given the columns of each size.

    A table serves a run of nearby sizes at once, with the results of each alone.
    """
    all_sizes = [n for n, _ in by_size]
    table = (
        table_for(statistic, model, settings, *all_sizes)
        if len(all_sizes) > 1
        else None
    )
    label = table.group if table else int
    for _, group in groupby(by_size, lambda pair: label(pair[0])):
        sizes, columns = zip(*group, strict=True)
        if table and len(sizes) > 1:
            each = np.repeat(sizes, list(map(len, columns)))
            yield np.concatenate(columns), table.calibration(statistic, each)
        else:
            yield columns[0], calibrate(statistic, model, sizes[0], settings)


def table_for(
    statistic: Statistic, model: NullModel, settings: Settings, *sizes: int
) -> ShippedTable | None:
    """Return the shipped table to read, if the settings ask for one at these sizes."""
    is_auto = settings.method == settings.n_resamples == "auto"
    table = find_table(statistic, model, settings.seed) if is_auto else None
    return table if table and all(map(table.covers, sizes)) else None


def limit_calibration(job: Job) -> Calibration[NullDistribution] | None:
    """Return the asymptotic calibration, or None if the statistic has none."""
    statistic, model, n, settings = job
    if not model.has_asymptotic_nulls:
        return None
    if statistic.parts:
        # Several parts' asymptotic distributions are bounded where the parts are not,
        # so the far tails always come from their tables.
        as_auto = replace(settings, method="auto")
        limits = [
            limit_calibration(Job(part, model.for_part(part.known), n, as_auto))
            for part in statistic.parts
        ]
        nulls = [limit.null for limit in limits if limit is not None]
        if len(nulls) < len(limits):
            return None
        job = job._replace(n=max(statistic.joint_size, statistic.min_samples))
        if settings.n_resamples == "auto":
            count = auto_resamples(job.work, statistic.joint_resamples)
            job = job._replace(settings=replace(settings, n_resamples=count))
        return Calibration(simulate_at(announced(job)).null, nulls)

    asymptotic = statistic.limit(n) if statistic.limit else None
    if asymptotic is None:
        return None
    guide = None if settings.method == "limit" else table_guide(job)
    if not isinstance(asymptotic, LimitSampler):
        tail = statistic.tail
        return Calibration(
            GuidedLimitNull(asymptotic, tail, guide)
            if guide
            else LimitNull(asymptotic, tail)
        )
    if asymptotic.sizes == "anchors":
        sampled = interpolate(
            n, lambda m: simulate_limit(job._replace(n=m), asymptotic)
        )
    else:
        sampled = simulate_limit(
            job if asymptotic.sizes == "each" else job._replace(n=0), asymptotic
        )
    return Calibration(guided(sampled.null, guide), sampled.components)
