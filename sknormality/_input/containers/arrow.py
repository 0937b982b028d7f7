"""Arrow tables and record batches, whose schemas say more than narwhals reads."""

import json
from collections.abc import Mapping
from typing import Any

import narwhals.stable.v2 as nw
from narwhals.dependencies import get_pyarrow

from sknormality._input.containers.frame import FrameTable
from sknormality._support.typing import FloatArray, IntArray, NativeTable, TableLike


class ArrowTable(FrameTable):
    def __init__(self, frame: nw.DataFrame[Any], is_batch: bool) -> None:
        super().__init__(frame)
        self._is_batch = is_batch
        # An extension type that no library has registered is named only here.
        for j, field in enumerate(self.native.schema):
            is_extension = b"ARROW:extension:name" in (field.metadata or ())
            if is_extension and self._dtypes[j].is_integer():
                self._dtypes[j] = nw.Binary()

    def view(self) -> NativeTable:
        return self._as_given(self.native)

    def take_columns(self, columns: IntArray) -> NativeTable:
        return self._as_given(self.native.select(columns.tolist()))

    def with_columns(self, replacements: Mapping[int, FloatArray]) -> NativeTable:
        table = super().with_columns(replacements)
        if notes := table.schema.pandas_metadata:  # to_pandas would cast back by them
            new = {self.names[j] for j in replacements}
            for note in notes["columns"]:
                if note.get("field_name") in new and "float" not in note["pandas_type"]:
                    note.update(pandas_type="float64", numpy_type="float64")
            metadata = table.schema.metadata | {b"pandas": json.dumps(notes)}
            table = table.replace_schema_metadata(metadata)
        return self._as_given(table)

    def _as_given(self, table: NativeTable) -> NativeTable:
        """Return a record batch if the user passed one, and else the table."""
        return table.combine_chunks().to_batches()[0] if self._is_batch else table


def unbatched(X: TableLike) -> TableLike:
    """Return a record batch, which narwhals does not know, as a table."""
    pyarrow = get_pyarrow()
    is_batch = pyarrow and isinstance(X, pyarrow.RecordBatch)
    return pyarrow.Table.from_batches([X]) if is_batch else X
