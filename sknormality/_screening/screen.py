"""The way in: test a table's columns, whatever its rows are."""

from sknormality._screening.judge import Screening, judge
from sknormality._screening.linked import screen_linked
from sknormality._screening.measure import measure_table
from sknormality._screening.procedure import Procedure
from sknormality._support.typing import FloatArray
from sknormality._tables.table import Table


def screen(
    procedure: Procedure, table: Table, steps: FloatArray | None = None
) -> Screening:
    """Test the columns of `table`. `steps` are rounding steps that are known."""
    if procedure.rows:
        return screen_linked(procedure, procedure.rows, table, steps)
    return judge(procedure, measure_table(procedure, table, steps))
