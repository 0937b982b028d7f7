"""What the classes need to know of the whole column."""

import numpy as np

from sknormality._input.containers.table import Source, column_runs
from sknormality._screening.designs.base import WholeColumns
from sknormality._screening.findings.data_errors import find_codes
from sknormality._screening.findings.repeats import is_index
from sknormality._screening.findings.row_order import never_falls
from sknormality._screening.findings.transforms import N_BOUNDS, find_bounds
from sknormality._screening.records import columns_by_size
from sknormality._screening.values.rounding import resolutions_of
from sknormality._screening.values.sorted_columns import (
    column_status,
    starts_new_value,
    tied_ends,
)
from sknormality._support.records import concatenate
from sknormality._support.typing import IntArray


def inspect_whole_columns(source: Source, columns: IntArray) -> WholeColumns:
    """Find what one class may have too few rows to show."""
    parts = []
    for run in column_runs(columns, source.shape[0]):
        block = source.block(run)
        ascends = never_falls(block.values)
        block = block.sort()
        sizes, status = column_status(block, 3)
        resolution, ends = np.zeros(run.size), np.full((run.size, 2), np.nan)
        bounds = np.full((run.size, N_BOUNDS), np.nan)
        for n, rows in columns_by_size(sizes * (status == "ok")):
            x = block.values[rows, :n]
            resolution[rows], ends[rows] = resolutions_of(x), tied_ends(x)
            with np.errstate(all="ignore"):
                bounds[rows] = find_bounds(x, block.offsets[rows])
        with np.errstate(all="ignore"):
            is_new = starts_new_value(block.values, np.maximum(sizes, 1))
            are_indices = is_index(block, is_new, sizes, ascends) & (status == "ok")
        minimum = block.values[:, 0] + block.offsets
        highest = block.values[np.arange(run.size), sizes - 1]
        largest = np.maximum(-block.values[:, 0], highest)
        unit = np.ldexp(0.5, np.frexp(largest)[1])
        is_constant = status == "constant"
        codes = np.full(run.size, None)
        for j, one in find_codes(block, sizes * (status == "ok")).items():
            codes[j] = one
        parts.append(
            WholeColumns(
                resolution, minimum, are_indices, ends, is_constant, bounds, unit, codes
            )
        )
    return concatenate(parts)
