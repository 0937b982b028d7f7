"""Test a table's columns, wherever they are and whatever its rows are."""

from functools import partial

import numpy as np

from sknormality._input.containers.table import Source
from sknormality._screening.judging.judge import Screening, judge
from sknormality._screening.judging.linked import screen_linked
from sknormality._screening.judging.measure import measure_table
from sknormality._screening.judging.procedure import Procedure
from sknormality._support.typing import FloatArray, IntArray


def judge_columns(procedure: Procedure, table: Source) -> Screening:
    """Test all the columns of `table`."""
    columns, verbose = np.arange(table.shape[1]), procedure.settings.verbose
    if verbose and table.is_lazy:  # one bar for the table, and none for its pieces
        procedure = procedure.quiet()
    return Screening.concatenate(
        table.map_pieces(
            partial(judge_piece, procedure),
            columns,
            "Testing columns" if verbose else None,
        )
    )


def judge_piece(
    procedure: Procedure,
    table: Source,
    columns: IntArray,
    steps: FloatArray | None = None,
    limits: FloatArray | None = None,
) -> Screening:
    """Test some columns, given the rounding `steps` and `limits` of all, if known."""
    if procedure.rows:
        return screen_linked(procedure, procedure.rows, table, steps, columns)
    return judge(procedure, measure_table(procedure, table, steps, columns, limits))
