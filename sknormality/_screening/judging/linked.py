"""Screen columns whose rows are linked, each against a null model of its own."""

from collections.abc import Hashable
from dataclasses import replace
from itertools import groupby

import numpy as np

from sknormality._input.containers.table import (
    BLOCK_VALUES,
    Block,
    Source,
    count_in_rows,
)
from sknormality._input.covariates import MIN_RESIDUAL_DF
from sknormality._numerics.autoregression import fit_autoregression, time_steps
from sknormality._numerics.least_squares import Projection
from sknormality._numerics.panel import Layout
from sknormality._numerics.standardize import batches, standardize_in_order
from sknormality._screening.diagnosis.serial import linked_rows_follow_order
from sknormality._screening.judging.judge import Calibrations, Screening, judge
from sknormality._screening.judging.measure import measure_block
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.judging.residuals import Regression
from sknormality._screening.samples.drift import STEADY, find_drift, find_shared_trend
from sknormality._screening.samples.rows import Rows
from sknormality._support.parallel import run_tasks
from sknormality._support.typing import FloatArray, IntArray
from sknormality.calibration._engine import calibrate, table_for
from sknormality.calibration._job import Job
from sknormality.calibration._models.correlated import CorrelatedNormals
from sknormality.calibration._models.groups import Clusters
from sknormality.calibration._models.panel import Panel
from sknormality.calibration._models.processes import RowProcess
from sknormality.calibration._models.serial import Autoregression
from sknormality.calibration._sampling.staged import calibrate_in_stages

_TASK_VALUES = 2**13  # each value is simulated some hundreds of times
_TYPICAL_RESAMPLES = 400
# Residuals are as if independent up to this leverage (tools/studies/leverage.py).
# Up to this many rows, the exact null is cheap enough to keep.
_LOW_LEVERAGE, _FEW_ROWS = 0.1, 1_000
_MANY_CROSSED_ROWS = 5_000  # beyond which a whole simulation takes many seconds


def screen_linked(
    procedure: Procedure,
    rows: Rows,
    table: Source,
    steps: FloatArray | None,
    columns: IntArray,
) -> Screening:
    """Test some columns of `table`, whose rows are `rows`."""
    n_rows, k, settings = table.shape[0], columns.size, procedure.settings
    values = _TASK_VALUES if rows.are_dependent else BLOCK_VALUES
    runs = [columns[run] for run in batches(k, n_rows, values)]
    # Workers take columns where each has its own null, and else share one simulation.
    by_column = rows.are_dependent and len(runs) > 1
    if by_column:
        procedure = replace(
            procedure, settings=replace(settings, n_jobs=1, verbose=False)
        )
    parts = run_tasks(
        _screen_block,
        (
            (procedure, rows, table.block(run), None if steps is None else steps[run])
            for run in runs
        ),
        n_tasks=len(runs),
        n_jobs=settings.n_jobs if by_column else 1,
        progress="Testing columns" if settings.verbose and len(runs) > 1 else None,
        work=n_rows * k * _TYPICAL_RESAMPLES * procedure.statistic.cost,
    )
    return Screening.concatenate(parts)


def _screen_block(
    procedure: Procedure, rows: Rows, block: Block, steps: FloatArray | None
) -> Screening:
    """Screen each run of columns that have the same rows."""
    is_present = ~np.isnan(block.values) & rows.is_usable
    is_finite = count_in_rows(np.isinf(block.values) & is_present) == 0
    parts = []
    for _, run in groupby(
        range(len(is_present)), lambda j: (is_present[j].tobytes(), is_finite[j])
    ):
        columns = np.array(list(run))
        present = np.flatnonzero(is_present[columns[0]])
        alike = block.take(columns)
        if is_finite[columns[0]] and present.size >= procedure.statistic.min_samples:
            alike = alike._replace(values=alike.values.take(present, axis=1))
            own_steps = None if steps is None else steps[columns]
            found = _screen_alike(procedure, rows, present, alike, own_steps)
        else:
            alike.values[~is_present[columns]] = np.nan
            found = judge(procedure, measure_block(procedure, alike), ())
        found.measured.findings["n_missing"] = is_present.shape[1] - present.size
        parts.append(found)
    return Screening.concatenate(parts)


def _screen_alike(
    procedure: Procedure,
    rows: Rows,
    present: IntArray,
    block: Block,
    steps: FloatArray | None,
) -> Screening:
    """Screen finite columns, of which `block` holds the `present` rows."""
    projection, is_shared = None, False
    if (covariates := rows.covariates) is None:
        values = block.values.copy()
        measured = measure_block(procedure, block, steps)
    else:
        projection = covariates.projection(present)
        if projection.residual_df < MIN_RESIDUAL_DF:
            nothing = Block.of_floats(np.full((len(block.values), 1), np.nan))
            return judge(procedure, measure_block(procedure, nothing), ())
        is_shared = present.size == np.count_nonzero(covariates.is_usable)
        if projection.is_crossed and present.size > _MANY_CROSSED_ROWS:
            is_shared = False
        fit = Regression(
            projection, covariates.weights[present], bool(covariates.factors)
        )
        block = block._replace(values=block.values.compress(projection.kept, axis=1))
        measured, values = fit.measure(procedure, block)
        present = present[projection.kept]
    if rows.places is None and (is_ok := measured.status == "ok").any():
        errors = values[is_ok] / (projection.units if projection else 1)
        measured.follows_order[is_ok] = linked_rows_follow_order(
            np.array(list(map(standardize_in_order, errors))),
            None if rows.groups is None else rows.groups[present],
            projection,
        )
    models = _fit_models(procedure, rows, present, projection, values, measured)
    calibrations = _calibrate(procedure, models, measured, is_shared)
    return judge(procedure, measured, calibrations)


def _fit_models(
    procedure: Procedure,
    rows: Rows,
    present: IntArray,
    projection: Projection | None,
    values: FloatArray,
    measured: Measurements,
) -> list[tuple[CorrelatedNormals, IntArray]]:
    """Return each distinct model with its columns, and note which series drift."""
    models: dict[Hashable, tuple[CorrelatedNormals, list[int]]] = {}
    rows = replace(rows, covariates=None).take(present) if rows.are_dependent else rows
    for j in np.flatnonzero(measured.status == "ok"):
        law, own = None, projection
        if rows.are_dependent:
            z = standardize_in_order(values[j])
            law, own, measured.drifts[j] = _fit_law(z, rows, projection)
        model = CorrelatedNormals(law, own, procedure.statistic.known)
        models.setdefault(model.key, (model, []))[1].append(int(j))
    return [(model, np.array(columns)) for model, columns in models.values()]


def _fit_law(
    z: FloatArray, rows: Rows, projection: Projection | None
) -> tuple[RowProcess | None, Projection | None, int]:
    """Return a column's law, the projection in that law's order, and any drift."""
    places, groups = rows.places, rows.groups
    if places is None:
        found = None if groups is None else Clusters.fit(z, groups)
        return (
            found.by_size() if found and not projection else found,
            projection,
            STEADY,
        )
    if groups is None or np.ptp(groups) == 0:
        partials = fit_autoregression(z, times := time_steps(places))
        law = Autoregression.near(partials, times)
        return law, projection, find_drift(z, times, partials)
    layout, order = Layout.of(z, groups, places)
    if projection:
        bases = tuple(basis[order] for basis in projection.bases)
        projection = replace(projection, bases=bases, units=projection.units[order])
    return Panel.fit(z[order], layout), projection, find_shared_trend(z[order], layout)


def _table_serves(procedure: Procedure, projection: Projection) -> bool:
    n, most = projection.units.size, 1 - projection.units.min() ** 2
    if n <= _FEW_ROWS or round(most, 9) > _LOW_LEVERAGE:
        return False
    return bool(table_for(procedure.statistic, procedure.model, procedure.settings, n))


def _calibrate(
    procedure: Procedure,
    models: list[tuple[CorrelatedNormals, IntArray]],
    measured: Measurements,
    is_shared: bool,
) -> Calibrations:
    """A null that all complete columns share is simulated in full, if it is cheap."""
    statistic, settings = procedure.statistic, procedure.settings
    may_stop = settings.method == settings.n_resamples == "auto"
    for model, columns in models:
        n = int(measured.n_samples[columns[0]])
        if not model.process and (
            not model.projection or _table_serves(procedure, model.projection)
        ):
            yield columns, procedure.calibrate(n)
        elif may_stop and (model.process or not is_shared):
            observed = measured.components[columns]
            for at, found in calibrate_in_stages(
                Job(statistic, model, n, settings),
                observed,
                isinstance(model.process, Clusters),
            ):
                yield columns[at], found
        else:
            yield columns, calibrate(statistic, model, n, settings)
