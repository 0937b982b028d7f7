"""From columns to statistics, by way of sorted and standardised batches."""

from functools import partial

import numpy as np

from sknormality._input.containers.table import (
    Block,
    Source,
    column_runs,
    count_in_rows,
)
from sknormality._numerics.normal import blom_scores, squared_correlation
from sknormality._numerics.standardize import (
    batches,
    skewness_and_kurtosis,
    standardize,
)
from sknormality._screening.diagnosis.diagnose import Diagnosis
from sknormality._screening.diagnosis.findings import blank_findings
from sknormality._screening.diagnosis.index import never_falls
from sknormality._screening.diagnosis.serial import (
    follows_order,
    serial_correlation,
    typical_moves,
)
from sknormality._screening.judging.censored import measure_censored
from sknormality._screening.judging.measurements import Measurements
from sknormality._screening.judging.procedure import Procedure
from sknormality._screening.samples import ties
from sknormality._screening.samples.status import classify
from sknormality._screening.samples.unround import Unrounder
from sknormality._support.parallel import run_tasks
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality.calibration._statistic import Statistic


def measure_table(
    procedure: Procedure,
    table: Source,
    steps: FloatArray | None = None,
    columns: IntArray | None = None,
    limits: FloatArray | None = None,
) -> Measurements:
    """Measure some or all columns, holding only a few blocks in memory at once.

    `steps` and `limits` are those that more rows have shown, in the columns' units.
    """
    (n_rows, n_columns), settings = table.shape, procedure.settings
    runs = column_runs(np.arange(n_columns) if columns is None else columns, n_rows)
    parts = run_tasks(
        measure_block,
        (
            (
                procedure,
                table.block(run),
                None if steps is None else steps[run],
                table.has_order,
                None if limits is None else limits[run],
            )
            for run in runs
        ),
        n_tasks=len(runs),
        n_jobs=settings.n_jobs if len(runs) > 1 else 1,
        progress="Testing columns" if settings.verbose and len(runs) > 1 else None,
    )
    found = Measurements.concatenate(parts)
    if not table.has_order:
        found.follows_order[:], found.findings["serial_correlation"] = False, np.nan
    if procedure.models:  # whose nulls allow for their groups
        found.follows_order[:] = False
    return found


def measure_block(
    procedure: Procedure,
    block: Block,
    steps: FloatArray | None = None,
    has_order: bool = True,
    limits: FloatArray | None = None,
) -> Measurements:
    """Measure the columns of one block, which it sorts in place."""
    moves, ends = typical_moves(block.values), block.values[:, [0, -1]]
    ascends = never_falls(block.values) & has_order
    block = block.sort()
    measure = partial(_measure_sorted, procedure, steps=steps, ascends=ascends)
    found, deviations = (
        measure_censored(procedure, block, limits, measure)
        if procedure.censoring
        else measure(block)
    )
    correlations = serial_correlation(moves, deviations)
    found.follows_order = follows_order(correlations, ends, deviations, found.n_samples)
    if procedure.diagnoses:
        found.findings["n_missing"] = block.values.shape[1] - found.n_samples
        found.findings["serial_correlation"] = correlations
        if procedure.are_errors:
            found.findings["after"], found.findings["is_index"] = np.nan, False
    return found


def _measure_sorted(
    procedure: Procedure, block: Block, steps: FloatArray | None, ascends: BoolArray
) -> tuple[Measurements, FloatArray]:
    """Return the measurements of sorted rows, and their standard deviations."""
    values, statistic = block.values, procedure.statistic
    n_samples, status = classify(block, statistic.min_samples)
    k, known = len(values), statistic.known
    seed = procedure.settings.seed if procedure.ties == "jitter" else None
    with np.errstate(all="ignore"):
        is_new = ties.starts_new_value(values, np.maximum(n_samples, 1))
    n_distinct = np.where(status == "ok", 1 + count_in_rows(is_new), 0)
    found = Measurements(
        status=status,
        problems=np.array(block.problems, dtype=object),
        n_samples=n_samples,
        n_distinct=n_distinct,
        components=np.full((k, statistic.n_components), np.nan),
        effect_sizes=np.full(k, np.nan),
        skewness=np.full(k, np.nan),
        kurtosis=np.full(k, np.nan),
        steps=np.zeros(k),
        findings=blank_findings(0),
        follows_order=np.zeros(k, dtype=bool),
        drifts=np.zeros(k, dtype=int),
        piles=np.zeros((k, 2), dtype=int),
        fits=np.full((k, 2), np.nan),
    )
    has_ties, ranges = ties.has_repeats(n_distinct, n_samples), np.full(k, np.nan)
    sizes = n_samples * (status == "ok")
    may_be_rounded = (has_ties if steps is None else has_ties | (steps > 0)) & (
        sizes > 0
    )
    unrounder = Unrounder(block, is_new, sizes, may_be_rounded, steps)
    if procedure.diagnoses:
        diagnosis = Diagnosis(block, sizes, has_ties, procedure.diagnoses_all)
    for n, columns in found.by_size:
        statistic.check_size(n)
        for batch in batches(len(columns), n):
            rows = columns[batch]
            # A slice is far quicker than an index, and copies nothing.
            first, last = rows.item(0), rows.item(-1)
            at = slice(first, last + 1) if last - first == rows.size - 1 else rows
            x, offsets = values[at, :n], block.offsets[at]
            z = standardize(x)
            ranges[at] = z[:, -1] - z[:, 0]
            effects = np.sqrt(1 - squared_correlation(z, blom_scores(n)))
            found.effect_sizes[at] = effects
            if procedure.diagnoses:
                found.skewness[at], found.kurtosis[at] = skewness_and_kurtosis(z)
                diagnosis.look(rows, x, z, effects)
            own = _as_the_statistic_takes(statistic, x, z, offsets)
            found.steps[at] = unrounder.undo(rows, z, own, seed, known)
            found.components[at] = statistic.components(own)
    if procedure.diagnoses:
        found.findings = diagnosis.findings(is_new, ascends)
    with np.errstate(all="ignore"):
        return found, (values[np.arange(k), n_samples - 1] - values[:, 0]) / ranges


def _as_the_statistic_takes(
    statistic: Statistic, x: FloatArray, z: FloatArray, offsets: FloatArray
) -> FloatArray:
    loc, scale = statistic.known
    if loc is None and scale is None:
        return z
    return standardize(x, None if loc is None else loc - offsets, scale)
