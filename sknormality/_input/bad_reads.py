"""Recognise a frame whose file was read with the wrong options, and correct them.

No file is opened. The frame's names and first rows are put back together as the lines
that the file must have had, and those show its separator and where its header is.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from sknormality._input.containers.frame import FrameTable
from sknormality._input.containers.lazy import LazyTable
from sknormality._input.containers.table import Table
from sknormality._input.shifted_fields import are_row_numbers, describe_shift
from sknormality._input.values.problems import Problem, needs_converting
from sknormality._input.values.text import DECIMAL_COMMA, is_unit, written_number

#: Rows of cells. An empty cell is "".
Grid = list[list[str]]

_N_ROWS, _MAX_ABOVE_DATA, _MIN_DATA_ROWS = 60, 20, 3
_MOST = 0.8  # the share of rows that have to agree
_SPACES = r"\s+"
_SEPARATORS = {
    ";": "semicolons",
    "\t": "tabs",
    "|": "vertical bars",
    ",": "commas",
    _SPACES: "spaces",
}
# The names that readers give to an empty cell of the header, and to a missing header.
_BLANK_NAME = re.compile(r"\s*|Unnamed: \d+|_duplicated_\d+|__UNNAMED__\d+|column\d+")
_AUTOMATIC_NAME = re.compile(r"(column_|f)?\d+")
_INDEX_NAME = re.compile(r"index|level_\d+|__index_level_\d+__")
# Unlike "weight; kg", "P(a|b)" or the taxon "k__Bacteria;p__Firmicutes".
_JOINED_NAMES = re.compile(r"(?!.*__)[^;\t|]+([;\t|])[^\s;|].*", re.DOTALL)
_MISSING = re.compile(r"[-.?]*|n[./]?[ad]\.?|nan|null|none|missing|#.*|<.*", re.I)

_STRAY_RETURNS = (
    "The last column's name ends in a carriage return, so the file's lines seem to end "
    "in two of them, as when Python's csv module writes on Windows without newline=''. "
    "Read the file again, as with pandas.read_csv(path), which skips the empty lines."
)

# Each library's names for the fields of `ReadOptions`.
_POLARS = {
    "sep": "separator",
    "header": "skip_rows",
    "n_skipped": "skip_rows_after_header",
}
_ARROW = {"header": "skip_rows", "n_skipped": "skip_rows_after_names"}


class ReadOptions(NamedTuple):
    """How to read a file. A field is empty or 0 where the default is right."""

    sep: str = ""
    decimal: str = ""
    thousands: str = ""
    #: The number of rows above the header, and between it and the data.
    header: int = 0
    n_skipped: int = 0


def describe_bad_read(
    table: Table, problems: Sequence[Problem | None] | np.ndarray
) -> str:
    """Say why the table's file looks badly read and how to read it, or return "".

    `problems` has each column's reason for holding no numbers. A table's rows are
    only looked at if these or its names are suspicious.
    """
    if isinstance(table, LazyTable):
        return _from_schema(table)
    if not isinstance(table, FrameTable):
        return ""
    names = table.names
    if names[-1].endswith("\r"):
        return _STRAY_RETURNS
    is_suspicious = (
        all(problems)
        or any(map(needs_converting, problems))
        or _has_separator("".join(names))
        or _is_title(names)
    )
    of_lines = _from_rows(table, problems) if is_suspicious else ""
    return of_lines or ("" if _has_separator("".join(names)) else describe_shift(table))


def _has_separator(name: str) -> bool:
    return ";" in name or "\t" in name or "|" in name


def _is_title(names: Sequence[str]) -> bool:
    """Tell whether the names are one cell of text, and empty cells beside it."""
    return len(names) > 1 and all(map(_BLANK_NAME.fullmatch, names[1:]))


def _from_schema(table: LazyTable) -> str:
    """Say what the names and types show, without running a query."""
    names, library = table.names, table.frame.implementation.value
    if len(names) == 1:
        is_text = not table.is_numeric[0]
        return _from_name(names[0], is_text, table.dtypes[0].is_integer(), library)
    if table.is_numeric.any() or not _is_title(names):
        return ""
    return (
        f"The first column's name, {_quoted(names[:1])}, looks like a title above the "
        "file's header: the other columns have no names, and none is numeric. Read the "
        f"file again, as with {_call(ReadOptions(header=1), library, True)}, and skip "
        "as many rows as there are above the header."
    )


def _from_name(
    name: str, is_text: bool, is_integer: bool, library: str, is_lazy: bool = True
) -> str:
    """Recognise a whole header in the name of a table's only column."""
    match = _JOINED_NAMES.fullmatch(name)
    # Integers are what is left of decimal numbers that were cut at their commas.
    if not match or not (is_text or (is_integer and match[1] != "|")):
        return ""
    options = ReadOptions(match[1], decimal="," * is_integer)
    message = _about_separator(name, options, holds_pieces=is_integer)
    message += f" Read it again, as with {_call(options, library, is_lazy)}."
    if is_text and match[1] == ";":
        option = "decimal_comma=True" if library == "polars" else "decimal=','"
        message += f" Add {option} if its numbers have decimal commas."
    return message


def _from_rows(
    table: FrameTable, problems: Sequence[Problem | None] | np.ndarray
) -> str:
    """Say what the names and first rows show of a badly read file, or return "".

    A reader may have made an index of each line's first fields. Where that is
    plausible, the rows are tried with the index put back, and then without it.
    """
    library = table.frame.implementation.value
    n_index = 0  # of the columns that reset_index made
    while n_index < len(table.names) - 1 and _INDEX_NAME.fullmatch(
        table.names[n_index]
    ):
        n_index += 1
    own = [j for j in range(n_index, len(table.names)) if j not in table.index]
    if not own:
        return ""
    names = [table.names[j] for j in own]
    columns = [table.first_entries(j, _N_ROWS) for j in own]
    # Where the rows have more fields than the header, pandas makes an index of some.
    leading = table.unnamed_index(_N_ROWS) or [
        table.first_entries(j, _N_ROWS) for j in range(len(table.names)) if j not in own
    ]
    is_numeric = [not problems[j] for j in own]
    is_short = len(names) == 1 or _is_title(names) or _has_separator("".join(names))
    readings = [columns]
    if leading and is_short and not are_row_numbers(leading):
        readings.insert(0, leading + columns)
    for fields in readings:
        rows = [list(map(_as_cell, row)) for row in zip(*fields, strict=True)]
        if message := _from_grid([names, *rows], any(is_numeric), library):
            return message
    if len(own) == 1 and is_numeric[0]:
        is_integer = all(isinstance(entry, int | None) for entry in columns[0])
        return _from_name(names[0], False, is_integer, library, is_lazy=False)
    return ""


def _as_cell(entry: Any) -> str:
    if entry is None:
        return ""
    # Integers beside missing values have become floats.
    return str(entry).removesuffix(".0") if isinstance(entry, float) else str(entry)


def _from_grid(grid: Grid, has_numbers: bool, library: str) -> str:
    """Describe the names, in the grid's first row, and the rows under them."""
    names, options, sentences = grid[0], ReadOptions(), []
    has_no_header = all(map(_AUTOMATIC_NAME.fullmatch, names)) and (
        names[0] in ("0", "column_0", "column_1", "f0")
    )
    if has_no_header:
        grid = grid[1:]
    if split := _find_separator(grid):
        options, grid = split
        sentences.append(_about_separator(",".join(names), options, has_numbers))
    if has_no_header:
        grid = [[""] * len(grid[0]), *grid]
    header, first_data = _find_header(grid)
    if header:
        options = options._replace(header=header - has_no_header)
        sentences.append(
            f"{'The first row' if header == 1 else f'Row {header} (counting from 1)'} "
            f"looks like the file's header ({_quoted(grid[header])}), "
            + (
                "but it was read as data."
                if has_no_header
                else "so the column names come from a title above it."
            )
        )
    elif first_data > 1 and not has_no_header:
        options = options._replace(n_skipped=first_data - 1)
        rows = "row holds" if first_data == 2 else f"{first_data - 1} rows hold"
        sentences.append(
            f"The first {rows} units or labels ({_quoted(grid[1])}), so the numbers "
            "below were read as text."
        )
    if not sentences:
        return ""
    sentences.append(f"Read the file again, as with {_call(options, library)}.")
    if header and library == "pyarrow":
        sentences.append("Add 1 to skip_rows for each blank line above the header.")
    if options.n_skipped == 1 and not _are_units(grid[1]):
        as_header = _call(options._replace(header=1, n_skipped=0), library)
        sentences.append(f"If that row is the header itself, use {as_header}.")
    return " ".join(sentences)


# The separator and the decimal mark.


def _find_separator(grid: Grid) -> tuple[ReadOptions, Grid] | None:
    """Return the options that split the lines into columns, and the new grid."""
    n_names = len(grid[0])
    lines = [",".join(row).rstrip(",") for row in grid]
    for sep in _SEPARATORS:
        # A header is cut in several names only if it has commas, as in "weight, kg".
        if n_names > 1 and not (sep in ";\t" and sep in lines[0]):
            continue
        # At commas and spaces, the fields of an index would pass for those of a line.
        if sep in (",", _SPACES) and len(grid[-1]) > 1:
            continue
        rows = [_split(line, sep) for line in lines]
        widths = Counter(len(row) for row in rows[1:] if any(row))
        width, n_rows = widths.most_common(1)[0] if widths else (0, 0)
        if width < 2 or n_rows < max(_MOST * widths.total(), _MIN_DATA_ROWS):
            continue
        numeric = _numeric_columns(rows)
        if not numeric or not (len(rows[0]) == width or _find_header(rows)[0]):
            continue
        cells = [row[j] for row in rows[1:] if len(row) == width for j in numeric]
        options = _number_format(cells, sep)
        if n_names > 1 and not options.decimal:
            continue
        # "Price, USD" over "1,200", or "body weight" over "71.5 kg" or "1 200".
        is_one_value = 2 * sum(map(bool, map(written_number, lines))) > len(lines)
        is_one_value &= not _names_several(lines[0], sep)
        if not (is_one_value or (sep == _SPACES and len(numeric) < 2)):
            return options, rows
    return None


def _names_several(header: str, sep: str) -> bool:
    """Tell "count,age" from "Price, USD". Spaces can be part of any name."""
    return sep != _SPACES and re.search(rf"\S{re.escape(sep)}\S", header) is not None


def _split(line: str, sep: str) -> list[str]:
    cells = line.split() if sep == _SPACES else line.split(sep)
    return [cell.strip(' "') for cell in cells]


def _number_format(cells: list[str], sep: str) -> ReadOptions:
    """Find the decimal mark and the thousands separator of some numbers."""
    digits = [number.digits for number in map(written_number, cells) if number]
    with_comma = [text for text in digits if "," in text]
    if not with_comma:
        return ReadOptions(sep)
    has_point_last = any(text.rfind(".") > text.rfind(",") for text in with_comma)
    # "1,234" can be either. A file has semicolons because its commas are decimal.
    is_decimal = sep == ";" or any(map(DECIMAL_COMMA.fullmatch, with_comma))
    if has_point_last or not is_decimal:
        return ReadOptions(sep, thousands=",")
    marks = re.findall(r"[^0-9,]", "".join(with_comma))
    return ReadOptions(sep, ",", marks[0] if marks else "")


def _about_separator(name: str, options: ReadOptions, holds_pieces: bool) -> str:
    commas = " and has decimal commas" * bool(options.decimal)
    sentence = (
        f"The file seems to separate its fields by {_SEPARATORS[options.sep]}{commas}, "
        f"but it was not read that way: its first line became {_quoted([name])}."
    )
    if holds_pieces:
        sentence += " The values are pieces of numbers, so the results mean nothing."
    return sentence


# The header.


def _is_number(cell: str) -> bool:
    number = written_number(cell)
    return number is not None and not number.suffix


def _is_label(cell: str) -> bool:
    return not (_MISSING.fullmatch(cell.strip()) or written_number(cell))


def _numeric_columns(grid: Grid) -> list[int]:
    """Find the columns that hold mostly numbers in the lower half of the grid."""
    rows = [row for row in grid[max(len(grid) // 2, 1) :] if any(row)]
    numeric = []
    for j in range(max(map(len, rows), default=0)):
        cells = [row[j] for row in rows if j < len(row)]
        n_numbers = sum(map(_is_number, cells))
        if n_numbers >= 2 and n_numbers >= _MOST * (
            n_numbers + sum(map(_is_label, cells))
        ):
            numeric.append(j)
    return numeric


def _find_header(grid: Grid) -> tuple[int, int]:
    """Return the positions of the header and of the first data, usually 0 and 1."""
    width = max(map(len, grid))
    has_gaps = len(grid[0]) < width or any(map(_BLANK_NAME.fullmatch, grid[0][1:]))
    is_title = len(grid[0]) < width or _is_title(grid[0])
    grid = [row + [""] * (width - len(row)) for row in grid]
    numeric = _numeric_columns(grid)
    # A line such as "Year,2024" above the header has a number too, but few cells.
    data = [
        i
        for i, row in enumerate(grid)
        if i and 2 * sum(_is_number(row[j]) for j in numeric) > len(numeric)
    ]
    if len(data) < _MIN_DATA_ROWS or data[0] > _MAX_ABOVE_DATA:
        return 0, 1
    if is_title and _are_years(grid[data[0]]):
        return data[0], data[0] + 1
    below = {row[j] for row in grid[data[0] :] for j in numeric}
    labelled = []
    for i, row in enumerate(grid[1 : data[0]], start=1):
        labels = [row[j] for j in numeric if _is_label(row[j]) and row[j] not in below]
        # One word above one column of numbers may be a marker such as "pending".
        is_enough = len(set(labels)) > 1 or has_gaps or _are_units(labels)
        if is_enough and 2 * len(labels) > len(numeric):
            labelled.append(i)
    complete = [i for i in labelled if all(grid[i][1:]) and len(set(grid[i])) == width]
    if has_gaps and complete:
        with_names = [i for i in complete if not _are_units(grid[i])]
        return (with_names or complete)[-1], data[0]
    return (0, labelled[-1] + 1) if labelled and not is_title else (0, 1)


def _are_years(row: list[str]) -> bool:
    """Recognise a header such as "country,2019,2020,2021"."""
    years = [int(cell) for cell in row if re.fullmatch(r"(19|20)\d\d", cell)]
    steps = {later - earlier for earlier, later in pairwise(years)}
    is_regular = len(steps) == 1 and 0 not in steps
    return is_regular and len(years) == sum(map(_is_number, row))


def _are_units(row: list[str]) -> bool:
    cells = [cell.strip(" ()[]") for cell in row if cell]
    n_units = sum(cell == "%" or is_unit(cell) for cell in cells)
    return n_units > 0 and 2 * n_units >= len(cells)


# The words.


def _quoted(cells: Sequence[str]) -> str:
    shown = [repr(cell[:40] + "..." * (len(cell) > 40)) for cell in cells if cell]
    return ", ".join(shown[:4]) + " and others" * (len(shown) > 4)


def _call(options: ReadOptions, library: str, is_lazy: bool = False) -> str:
    """Write the call in the frame's library, or in pandas if only that can do it."""
    given = {name: value for name, value in options._asdict().items() if value}
    needs_pandas = options.thousands or options.sep == _SPACES
    if library == "polars" and not needs_pandas:
        function = "polars.scan_csv" if is_lazy else "polars.read_csv"
        arguments = [f"{_POLARS[k]}={v!r}" for k, v in given.items() if k in _POLARS]
        arguments += ["decimal_comma=True"] * bool(options.decimal)
    elif library == "pyarrow" and not needs_pandas:
        function, arguments = "pyarrow.csv.read_csv", []
        for kind, settings in [
            ("read", [f"{_ARROW[k]}={v}" for k, v in given.items() if k in _ARROW]),
            ("parse", [f"delimiter={options.sep!r}"] * bool(options.sep)),
            ("convert", ["decimal_point=','"] * bool(options.decimal)),
        ]:
            if settings:
                holder = f"pyarrow.csv.{kind.title()}Options({', '.join(settings)})"
                arguments.append(f"{kind}_options={holder}")
    else:
        # Unlike skiprows, header does not count blank lines, which leave no trace.
        function = f"{'dask.dataframe' if library == 'dask' else 'pandas'}.read_csv"
        if given.pop("n_skipped", 0):
            given["skiprows"] = list(range(1, options.n_skipped + 1))
        arguments = [f"{name}={value!r}" for name, value in given.items()]
    return f"{function}({', '.join(['path', *arguments])})"
