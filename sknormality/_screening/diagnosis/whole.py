"""What only a whole column can show, and not one of its classes."""

from typing import NamedTuple

import numpy as np

from sknormality._input.containers.table import Source, column_runs
from sknormality._screening.diagnosis.index import is_index, never_falls
from sknormality._screening.samples.piles import find_limits
from sknormality._screening.samples.status import classify
from sknormality._screening.samples.ties import starts_new_value
from sknormality._screening.samples.unround import steps_of
from sknormality._support.typing import BoolArray, FloatArray, IntArray


class Whole(NamedTuple):
    """An entry for each column of the table. `steps` are 0 where it is not rounded."""

    steps: FloatArray
    lowest: FloatArray
    is_index: BoolArray
    limits: FloatArray


def inspect_whole(table: Source, columns: IntArray, censoring: str | None) -> Whole:
    k = table.shape[1]
    found = Whole(
        np.zeros(k), np.zeros(k), np.zeros(k, dtype=bool), np.full((k, 2), np.nan)
    )
    for run in column_runs(columns, table.shape[0]):
        block = table.block(run)
        ascends, block = never_falls(block.values), block.sort()
        sizes, status = classify(block, 3)
        found.lowest[run] = block.values[:, 0] + block.offsets
        for i in np.flatnonzero(status == "ok"):
            x = block.values[i, None, : sizes[i]]
            found.steps[run[i]] = steps_of(x).item()
            found.limits[run[i]] = find_limits(x[0], censoring)
        with np.errstate(all="ignore"):
            is_new = starts_new_value(block.values, np.maximum(sizes, 1))
            found.is_index[run] = is_index(block, is_new, sizes, ascends) & (
                status == "ok"
            )
    return found
