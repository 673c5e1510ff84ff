"""The one table reader: delimited text, Excel, Parquet and data frames."""

import io
import warnings
from array import array
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa

from simroute.errors import InputError
from simroute.io.cells import as_text, text_column, tidied
from simroute.io.decoding import decode, read_bytes
from simroute.io.delimited import Rows, delimited_rows, delimiter_of
from simroute.io.headers import INVISIBLE, ROWS_BEFORE_HEADER, Headers
from simroute.io.limits import MOST_BYTES, MOST_CELLS, MOST_ROWS, check_count, too_large
from simroute.io.reading import Reading
from simroute.io.table import Table
from simroute.io.unpacking import ZIP

TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame

_CELLS_PER_CHUNK = 50_000
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def _table(
    name: str,
    columns: Iterable[tuple[object, Any]],
    place: Callable[[int], str],
    headers: Headers,
    **options: Any,
) -> Table:
    named: dict[str, Any] = {}
    written = {}
    for header, cells in columns:
        if (column := headers.name(header)) in named:
            raise InputError(f"{name}: two columns are named {column!r}. Rename or remove one.")
        if column:
            named[column], written[column] = cells, str(header)
    return Table(name, named, place, written=written, **options)


def from_columns(
    name: str,
    columns: Mapping[Any, Any],
    place: Callable[[int], str],
    reading: Reading | None = None,
    expected: Collection[str] = (),
) -> Table:
    texts = ((header, text_column(values)) for header, values in columns.items())
    return _table(name, texts, place, Headers(expected), reading=reading)


def _from_rows(name: str, rows: Rows, headers: Headers, unit: str, **options: Any) -> Table:
    """Find the header under any title rows, and gather the cells below it."""
    filled = (row for row in rows if any(cell.strip(INVISIBLE) for cell in row[1]))
    opening = list(islice(filled, ROWS_BEFORE_HEADER))
    if not opening:
        raise InputError(f"{name} is empty. Give it a header row and data.")
    scores = [headers.score(cells) for _, cells in opening]
    at = max(range(len(opening)), key=lambda row: (scores[row][0], scores[row][1] > 1))
    header = [cell.strip(INVISIBLE) for cell in opening[at][1]]
    padded = len(header)
    while not header[-1]:
        header.pop()
    width, lines, waiting = len(header), array("q"), list[str]()
    chunks: list[list[Any]] = [[] for _ in header]
    remarks = array("q")

    def pack() -> None:
        check_count(name, len(lines) * width, MOST_CELLS, "cells")
        # Python's strings take ten times the room of Arrow's, so few are kept at a time.
        for position, column in enumerate(chunks):
            column.append(tidied(pa.array(waiting[position::width], pa.string())))
        waiting.clear()

    for line, cells in chain(opening[at + 1 :], rows):
        if len(cells) != width or not cells[-1].strip(INVISIBLE):
            if not any(cell.strip(INVISIBLE) for cell in cells):
                continue
            if cells[0].startswith("#") and (len(cells) < width or not any(cells[1:])):
                remarks.append(line)
                continue
            # Words in a column without a name are notes; digits may be the rest of a number.
            if any(map(str.strip, cells[padded:])) or any(map(str.isdigit, cells[width:])):
                raise InputError(
                    f"{name}, {unit} {line}: {len(cells)} cells under {width} headers. "
                    "Write decimals with a point, and put quotes around text with separators."
                )
            cells = (cells + [""] * width)[:width]
        waiting += cells
        lines.append(line)
        if len(waiting) >= _CELLS_PER_CHUNK:
            pack()
    pack()
    columns = zip(header, map(pa.concat_arrays, chunks), strict=True)
    table = _table(name, columns, lambda row: f"{unit} {lines[row]}", headers, **options)
    if remarks:
        table.warnings.append(
            f"{name}, {unit} {remarks[0]}: skipped as a # remark ({len(remarks):,} in all)."
        )
    return table


def _from_workbook(name: str, data: bytes, headers: Headers, reading: Reading) -> Table:
    """The sheet with the most expected names."""
    from openpyxl import load_workbook

    def rows(sheet: Any) -> Rows:
        # Some programs state too small a size, and the rows beyond it would be lost.
        sheet.reset_dimensions()
        return enumerate((list(map(as_text, row)) for row in sheet.values), start=1)

    def score(sheet: Any) -> int:
        opening = islice(rows(sheet), ROWS_BEFORE_HEADER)
        return max((headers.score(cells)[0] for _, cells in opening), default=-1)

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
            scores = list(map(score, sheets))
            best = [sheet for sheet, own in zip(sheets, scores, strict=True) if own == max(scores)]
            table = _from_rows(name, rows(best[0]), headers, "row", reading=reading)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} is not a workbook ({error}). Save it as .xlsx or CSV.") from None
    if len(best) > 1:
        table.warnings.append(
            f"{name}: the sheet {best[0].title!r} was read, and {best[1].title!r} was not."
        )
    return table


def _from_parquet(name: str, data: bytes, headers: Headers, reading: Reading) -> Table:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(pa.BufferReader(data))
        facts = file.metadata
        check_count(name, facts.num_rows, MOST_ROWS, "rows")
        check_count(name, facts.num_rows * facts.num_columns, MOST_CELLS, "cells")
        if (
            sum(facts.row_group(k).total_byte_size for k in range(facts.num_row_groups))
            > MOST_BYTES
        ):
            raise too_large(name, unpacked=True)
        stored = file.read()
        columns = [
            (header, text_column(cells.combine_chunks()))
            for header, cells in zip(stored.column_names, stored.columns, strict=True)
            if not header.startswith("__index_level_")
        ]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is damaged ({error}). Save it again.") from None
    return _table(name, columns, lambda row: f"row {row + 1}", headers, reading=reading)


def _from_text(name: str, data: bytes, headers: Headers, reading: Reading) -> Table:
    if len(data) > MOST_ROWS:
        check_count(name, max(data.count(b"\n"), data.count(b"\r")), MOST_ROWS, "rows")
    text, doubts = decode(data, name, reading.encoding)
    delimiter = delimiter_of(name, text, headers)
    rows = delimited_rows(name, text, delimiter)
    table = _from_rows(
        name, rows, headers, "line", reading=reading, commas_separate=delimiter == ","
    )
    table.warnings += doubts
    return table


def _not_empty(table: Table) -> Table:
    if not len(table):
        raise InputError(f"{table.name} has no rows of data. Add them under a header row.")
    return table


def table_from(name: str, data: bytes, expected: Collection[str], reading: Reading) -> Table:
    """The table in a file's content."""
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{name} is an old or encrypted workbook. Save it as .xlsx or CSV.")
    read = {b"PAR1": _from_parquet, ZIP: _from_workbook}.get(data[:4], _from_text)
    return _not_empty(read(name, data, Headers(expected), reading))


def read_table(
    source: TableSource, expected: Collection[str], reading: Reading | None = None
) -> Table:
    """Read a file or a data frame. The header is the row with the most `expected` names."""
    if not isinstance(source, pd.DataFrame):
        return table_from(str(source), read_bytes(Path(source)), expected, reading or Reading())
    labels = source.index
    # OSMnx keeps the ids of nodes and edges in the index.
    if named := [level for level in labels.names if level and level not in source]:
        source = source.reset_index(named)
    return _not_empty(
        from_columns("the data frame", source, lambda row: f"row {labels[row]}", reading, expected)
    )
