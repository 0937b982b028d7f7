"""What the classes need to know of the whole column."""

import numpy as np

from sknormality._input.containers.table import Block, Source, column_runs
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


def inspect_whole_columns(
    source: Source, columns: IntArray, diagnoses: bool
) -> WholeColumns:
    """Find what one class may have too few rows to show.

    What only a diagnosis needs is left blank, unless the fit `diagnoses`.
    """
    runs = column_runs(columns, source.shape[0])
    return concatenate([_inspect(source.block(run), diagnoses) for run in runs])


@np.errstate(all="ignore")
def _inspect(block: Block, diagnoses: bool) -> WholeColumns:
    k = len(block.values)
    ascends = never_falls(block.values) if diagnoses else np.zeros(k, dtype=bool)
    block = block.sort()
    sizes, status = column_status(block, 3)
    is_ok = status == "ok"
    resolution, ends = np.zeros(k), np.full((k, 2), np.nan)
    bounds, codes = np.full((k, N_BOUNDS), np.nan), np.full(k, None)
    for n, rows in columns_by_size(sizes * is_ok):
        x = block.values[rows, :n]
        resolution[rows], ends[rows] = resolutions_of(x), tied_ends(x)
        if diagnoses:
            bounds[rows] = find_bounds(x, block.offsets[rows])
    are_indices = np.zeros(k, dtype=bool)
    if diagnoses:
        is_new = starts_new_value(block.values, np.maximum(sizes, 1))
        are_indices = is_index(block, is_new, sizes, ascends) & is_ok
        for j, one in find_codes(block, sizes * is_ok).items():
            codes[j] = one
    largest = np.maximum(-block.values[:, 0], block.values[np.arange(k), sizes - 1])
    return WholeColumns(
        resolution=resolution,
        minimum=block.values[:, 0] + block.offsets,
        is_index=are_indices,
        tied_ends=ends,
        is_constant=status == "constant",
        bounds=bounds,
        unit=np.ldexp(0.5, np.frexp(largest)[1]),
        codes=codes,
    )
