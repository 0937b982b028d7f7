"""From columns to statistics: statuses, sorted standardised batches, effect sizes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sknormality._numerics.normal import blom_scores, squared_correlation
from sknormality._numerics.standardize import (
    batches,
    skewness_and_kurtosis,
    standardize,
)
from sknormality._screening.procedure import Procedure
from sknormality._support.parallel import run_tasks
from sknormality._support.typing import FloatArray, IntArray
from sknormality._tables import ties
from sknormality._tables.table import Block, Table
from sknormality.calibration._statistic import under_the_null

BLOCK_VALUES = 2**18  # read and sent to a worker at a time
# Values that differ by no more than a few roundings are one value.
_CONSTANT_ROUNDINGS = 4


@dataclass
class Measurements:
    """All that is learnt from the data, one entry per column. None of it is data.

    `steps` are in standard deviations, and 0 where no grid was found.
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


def measure_table(procedure: Procedure, table: Table) -> Measurements:
    """Measure every column, holding only a few blocks in memory at once."""
    (n_rows, n_columns), settings = table.shape, procedure.settings
    runs = column_runs(np.arange(n_columns), n_rows)
    parts = run_tasks(
        measure_block,
        ((procedure, table.block(run)) for run in runs),
        n_tasks=len(runs),
        n_jobs=settings.n_jobs if len(runs) > 1 else 1,
        progress="Testing columns" if settings.verbose and len(runs) > 1 else None,
    )
    return Measurements.concatenate(parts)


def column_runs(columns: IntArray, n_rows: int) -> list[IntArray]:
    """Cut columns into the runs that are read at a time."""
    return [columns[run] for run in batches(columns.size, n_rows, BLOCK_VALUES)]


def measure_block(procedure: Procedure, block: Block) -> Measurements:
    """Measure the columns of one block, which it sorts in place."""
    return measure_sorted_block(procedure, block.sort())


def measure_sorted_block(procedure: Procedure, block: Block) -> Measurements:
    """Measure the columns of a block whose rows are sorted."""
    values, statistic = block.values, procedure.statistic
    n_samples, status = _classify(block, statistic.min_samples)
    k = len(values)
    found = Measurements(
        status=status,
        problems=np.array(block.problems, dtype=object),
        n_samples=n_samples,
        n_distinct=np.zeros(k, dtype=int),
        components=np.full((k, statistic.n_components), np.nan),
        effect_sizes=np.full(k, np.nan),
        skewness=np.full(k, np.nan),
        kurtosis=np.full(k, np.nan),
        steps=np.zeros(k),
    )
    for n, columns in found.by_size:
        statistic.check_size(n)
        for batch in batches(len(columns), n):
            rows = columns[batch]
            is_run = rows[-1] - rows[0] == len(rows) - 1
            x = values[rows[0] : rows[-1] + 1, :n] if is_run else values[rows, :n]
            _measure_batch(procedure, x, block.offsets[rows], found, rows)
    return found


def sorted_sample(table: Table, min_samples: int) -> FloatArray:
    """Return the one column of `table`, sorted and standardised, or raise."""
    block = table.block(np.arange(1)).sort()
    (n,), (status,) = _classify(block, min_samples)
    if status != "ok":
        reason = explain_status(status, block.problems[0], min_samples)
        raise ValueError(f"The sample cannot be tested ({reason}).")
    return standardize(block.values[:, :n])[0]


def explain_status(status: str, problem: str, min_samples: int) -> str:
    """Word why a column is untestable, with the remedy where there is one."""
    return {
        "too_few": f"too few values: this test needs {min_samples}",
        "constant": "constant: drop the column",
        "infinite": "infinite values: replace them with NaN to test the rest",
        "non_numeric": problem,
    }[status]


def _classify(block: Block, min_samples: int) -> tuple[IntArray, NDArray[np.str_]]:
    """Return the number of values and the status of each sorted row."""
    values = block.values
    n_samples = np.full(len(values), values.shape[1])
    if np.isnan(values[:, -1]).any():
        n_samples -= np.count_nonzero(np.isnan(values), axis=1)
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


def _measure_batch(
    procedure: Procedure,
    x: FloatArray,
    offsets: FloatArray,
    found: Measurements,
    rows: IntArray,
) -> None:
    """Fill in `found` at `rows` from sorted rows of equal length."""
    n = x.shape[1]
    z = standardize(x)
    found.effect_sizes[rows] = np.sqrt(1 - squared_correlation(z, blom_scores(n)))
    found.skewness[rows], found.kurtosis[rows] = skewness_and_kurtosis(z)
    is_new = ties.starts_new_value(z)
    found.n_distinct[rows] = n_distinct = 1 + np.count_nonzero(is_new, axis=1)

    loc, scale = known = procedure.statistic.known
    own = z
    if loc is not None or scale is not None:
        own = standardize(x, None if loc is None else loc - offsets, scale)
    for i in np.flatnonzero(ties.has_repeats(n_distinct, n)):
        found.steps[rows[i]] = step = ties.rounding_step(z[i], is_new[i])
        if procedure.ties == "jitter" and ties.is_rounded(step, n):
            moves = ties.jitter(z[i], is_new[i], step, procedure.settings.seed)
            spread = np.sort(own[i] + moves * (step * own[i].std()))
            own[i] = standardize(spread[None], *under_the_null(known))[0]
    found.components[rows] = procedure.statistic.components(own)
