"""From columns to statistics: statuses, sorted standardised batches, effect sizes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sknormality._numerics.dot import dot
from sknormality._numerics.normal import blom_scores, squared_correlation
from sknormality._numerics.standardize import (
    batches,
    skewness_and_kurtosis,
    standardize,
)
from sknormality._screening.diagnosis import findings
from sknormality._screening.diagnosis.outliers import may_have_outliers
from sknormality._screening.procedure import Procedure
from sknormality._support.parallel import run_tasks
from sknormality._support.typing import BoolArray, FloatArray, IntArray
from sknormality._tables import ties
from sknormality._tables.rounding import Rounding, find_rounding
from sknormality._tables.table import Block, Table
from sknormality.calibration._statistic import Statistic, under_the_null

BLOCK_VALUES = 2**18  # read and sent to a worker at a time
# Values that differ by no more than a few roundings are one value.
_CONSTANT_ROUNDINGS = 4
_BATCH_VALUES = 2**16  # a batch and its temporaries then stay in a core's cache
_FEW_TO_FIND_A_STEP = 100


@dataclass
class Measurements:
    """All that is learnt from the data, one entry per column. None of it is data.

    `steps` are in standard deviations, and 0 where no grid was found. `findings` are
    blank unless the procedure diagnoses.
    """

    status: NDArray[np.str_]
    problems: NDArray[np.object_]
    n_samples: IntArray
    n_distinct: IntArray
    components: FloatArray
    effect_sizes: FloatArray
    skewness: FloatArray
    kurtosis: FloatArray
    steps: FloatArray
    findings: np.ndarray

    @classmethod
    def concatenate(cls, parts: Sequence[Measurements]) -> Measurements:
        names = [field.name for field in fields(cls)]
        return cls(
            *(np.concatenate([getattr(p, name) for p in parts]) for name in names)
        )

    @cached_property
    def by_size(self) -> list[tuple[int, IntArray]]:
        """Each sample size, with the testable columns that have it."""
        testable = (self.status == "ok").nonzero()[0]
        sizes = self.n_samples[testable]
        distinct = sorted(set(sizes.tolist()))
        if len(distinct) == 1:
            return [(distinct[0], testable)]
        order = np.argsort(sizes, kind="stable")
        starts = np.searchsorted(sizes[order], distinct)
        return list(zip(distinct, np.split(testable[order], starts)[1:], strict=True))


def measure_table(
    procedure: Procedure,
    table: Table,
    steps: FloatArray | None = None,
    columns: IntArray | None = None,
) -> Measurements:
    """Measure some or all columns, holding only a few blocks in memory at once.

    `steps` are rounding steps that more rows have shown, in the columns' units.
    """
    (n_rows, n_columns), settings = table.shape, procedure.settings
    runs = column_runs(np.arange(n_columns) if columns is None else columns, n_rows)
    parts = run_tasks(
        measure_block,
        (
            (procedure, table.block(run), None if steps is None else steps[run])
            for run in runs
        ),
        n_tasks=len(runs),
        n_jobs=settings.n_jobs if len(runs) > 1 else 1,
        progress="Testing columns" if settings.verbose and len(runs) > 1 else None,
    )
    return Measurements.concatenate(parts)


def column_runs(columns: IntArray, n_rows: int) -> list[IntArray]:
    """Cut columns into the runs that are read at a time."""
    return [columns[run] for run in batches(columns.size, n_rows, BLOCK_VALUES)]


def measure_block(
    procedure: Procedure, block: Block, steps: FloatArray | None = None
) -> Measurements:
    """Measure the columns of one block, which it sorts in place."""
    moves = _typical_moves(block.values) if procedure.diagnoses else None
    block = block.sort()
    found, deviations = _measure_sorted(procedure, block, steps)
    if moves is not None:
        found.findings["n_missing"] = block.values.shape[1] - found.n_samples
        # From von Neumann's ratio, so that sorted rows give 1 however skewed.
        correlations = 1 - (moves / deviations) ** 2 / 2
        found.findings["serial_correlation"] = np.maximum(correlations, -1)
    return found


def _typical_moves(values: FloatArray) -> FloatArray:
    """Return the root mean square change between neighbours that are both present."""
    with np.errstate(all="ignore"):
        changes = values[:, 1:] - values[:, :-1]
        moves = np.sqrt(dot(changes, changes) / changes.shape[1])
        if (odd := ~((moves > 1e-140) & (moves < np.inf))).any():
            changes = np.abs(changes[odd])
            size = np.fmax.reduce(changes, axis=1, initial=0)
            count = np.count_nonzero(changes == changes, axis=1)
            changes = np.fmax(changes / size[:, None], 0)
            moves[odd] = size * np.sqrt(dot(changes, changes) / count)
    return moves


def _measure_sorted(
    procedure: Procedure, block: Block, steps: FloatArray | None
) -> tuple[Measurements, FloatArray]:
    """Return the measurements of sorted rows, and their standard deviations."""
    values, statistic = block.values, procedure.statistic
    n_samples, status = classify(block, statistic.min_samples)
    k = len(values)
    with np.errstate(all="ignore"):
        is_new = ties.starts_new_value(values, np.maximum(n_samples, 1))
    n_distinct = np.where(status == "ok", 1 + _count(is_new), 0)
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
        findings=findings.blank_findings(k * procedure.diagnoses),
    )
    has_ties, ranges = ties.has_repeats(n_distinct, n_samples), np.full(k, np.nan)
    may_be_rounded = has_ties if steps is None else has_ties | (steps > 0)
    if procedure.diagnoses:
        has_far = may_have_outliers(values, n_samples)
    for n, columns in found.by_size:
        statistic.check_size(n)
        for batch in batches(len(columns), n, _BATCH_VALUES):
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
                wanted = np.arange(rows.size)
                if not procedure.diagnoses_all:
                    wanted = wanted[
                        findings.needs_diagnosis(x, effects, has_ties[at], has_far[at])
                    ]
                if wanted.size:
                    some = wanted if wanted.size < rows.size else slice(None)
                    found.findings[rows[some]] = findings.diagnose(
                        x[some],
                        z[some],
                        offsets[some],
                        effects[some],
                        has_ties[rows[some]],
                    )
            own = _as_the_statistic_takes(statistic, x, z, offsets)
            for i in may_be_rounded[at].nonzero()[0]:
                j = rows[i]
                step = 0 if steps is None else steps[j]
                found.steps[j] = _undo_rounding(
                    procedure, x[i] + offsets[i], z[i], is_new[j, : n - 1], own[i], step
                )
            found.components[at] = statistic.components(own)
    with np.errstate(all="ignore"):
        return found, (values[np.arange(k), n_samples - 1] - values[:, 0]) / ranges


def _count(marks: BoolArray) -> IntArray:
    """Count along rows, several times faster than `count_nonzero` with an axis."""
    return np.bitwise_count(np.packbits(marks, axis=1)).sum(axis=1, dtype=int)


def _as_the_statistic_takes(
    statistic: Statistic, x: FloatArray, z: FloatArray, offsets: FloatArray
) -> FloatArray:
    loc, scale = statistic.known
    if loc is None and scale is None:
        return z
    return standardize(x, None if loc is None else loc - offsets, scale)


def _undo_rounding(
    procedure: Procedure,
    x: FloatArray,
    z: FloatArray,
    is_new: BoolArray,
    own: FloatArray,
    known_step: float,
) -> float:
    """Return one row's step in s.d., and jitter `own` in place if that is asked for."""
    with np.errstate(all="ignore"):
        if known_step and (z.size <= _FEW_TO_FIND_A_STEP or is_new.all()):
            rounding = Rounding(known_step * (z[-1] - z[0]) / (x[-1] - x[0]))
        else:
            rounding = find_rounding(x, z, is_new)
        if procedure.ties == "jitter" and ties.is_rounded(rounding.step, z.size):
            moves = rounding.moves(z, is_new, procedure.settings.seed)
            spread = np.sort(own + moves * own.std())[None]
            own[:] = standardize(spread, *under_the_null(procedure.statistic.known))[0]
    return rounding.step


def rounding_steps(table: Table) -> FloatArray:
    """Return the step of each rounded column in its own units, and 0 for the others."""
    steps = np.zeros(table.shape[1])
    for run in column_runs(np.arange(table.shape[1]), table.shape[0]):
        block = table.block(run).sort()
        for j, row, n, status in zip(
            run, block.values, *classify(block, 3), strict=True
        ):
            if status == "ok":
                with np.errstate(all="ignore"):
                    x = row[None, :n]
                    is_new, z = ties.starts_new_value(x)[0], standardize(x)[0]
                    if ties.has_repeats(1 + is_new.sum(), n):
                        step = find_rounding(x[0], z, is_new).step
                        if ties.is_rounded(step, n):
                            steps[j] = step * np.ptp(x) / np.ptp(z)
    return steps


def explain_status(status: str, problem: str, min_samples: int) -> str:
    """Word why a column is untestable, with the remedy where there is one."""
    return {
        "too_few": f"too few values: this test needs {min_samples}",
        "constant": "constant: drop the column",
        "infinite": "infinite values: replace them with NaN to test the rest",
        "non_numeric": problem,
    }[status]


def classify(block: Block, min_samples: int) -> tuple[IntArray, NDArray[np.str_]]:
    """Return the number of values and the status of each sorted row."""
    values = block.values
    n_samples = np.full(len(values), values.shape[1])
    if np.isnan(values[:, -1]).any():
        n_samples -= _count(np.isnan(values))
    low, high = values[:, 0], values[np.arange(len(values)), n_samples - 1]
    noise = _CONSTANT_ROUNDINGS * block.epsilons * np.maximum(-low, high)
    with np.errstate(invalid="ignore", over="ignore"):
        causes = {
            "non_numeric": np.array(block.problems) != "",
            "infinite": np.isinf(low) | np.isinf(high),
            "too_few": n_samples < max(min_samples, 3),
            "constant": high - low <= noise,
        }
    return n_samples, np.select(list(causes.values()), list(causes), default="ok")
