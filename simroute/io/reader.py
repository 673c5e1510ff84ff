"""The one table reader: delimited text, Excel, Parquet and data frames."""

import csv
import io
import re
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simroute.errors import InputError
from simroute.io.decoding import decode, read_bytes
from simroute.io.reading import Reading
from simroute.io.table import Table, column_name
from simroute.laws import Laws
from simroute.laws.text import describe

TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame
_Rows = Iterator[tuple[int, list[str]]]

_ROWS_BEFORE_HEADER = 50
_CELLS_PER_CHUNK = 50_000
_INVISIBLE = " \t\r\n\xa0\u200b\u202f\u3000\ufeff"


def _as_text(value: Any) -> str:
    if isinstance(value, Laws):
        return describe(value, 0)
    if isinstance(value, list | tuple | np.ndarray):
        return " ".join(map(str, value))
    return "" if pd.isna(value) else str(value)


def _trimmed(cells: Any) -> Any:
    return pc.utf8_trim(cells, _INVISIBLE)


def _by_name(name: str, headers: Iterable[object], columns: Iterable[Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for header, cells in zip(map(column_name, headers), columns, strict=True):
        if header in named:
            raise InputError(f"{name}: two columns are named {header!r}. Rename or remove one.")
        if header:
            named[header] = cells
    return named


def from_columns(name: str, columns: Mapping[Any, Any], place: Callable[[int], str]) -> Table:
    def as_text(values: Any) -> Any:
        if getattr(values, "dtype", np.dtype(object)).kind in "iuf":
            return pc.fill_null(pc.cast(pa.array(values, from_pandas=True), pa.string()), "")
        return _trimmed(pa.array([_as_text(value) for value in values], pa.string()))

    headers, cells = zip(*columns.items(), strict=True) if len(list(columns)) else ((), ())
    return Table(name, _by_name(name, headers, map(as_text, cells)), place)


def _header_score(cells: Sequence[str], expected: Collection[str]) -> tuple[int, int]:
    names = [column_name(cell.strip(_INVISIBLE)) for cell in cells]
    return sum(name in expected for name in names), sum(map(str.isidentifier, names))


def _from_rows(name: str, rows: _Rows, expected: Collection[str], unit: str, commas: bool) -> Table:
    """Find the header under any title rows, and gather the cells below it."""
    opening = list(islice(rows, _ROWS_BEFORE_HEADER))
    if not any(cell.strip() for _, cells in opening for cell in cells):
        raise InputError(f"{name} is empty. Give it a header row and data.")
    scores = [_header_score(cells, expected) for _, cells in opening]
    at = max(range(len(opening)), key=lambda row: (scores[row][0], scores[row][1] > 1))
    header = [cell.strip(_INVISIBLE) for cell in opening[at][1]]
    while header and not header[-1]:
        header.pop()
    width, lines, waiting = max(len(header), 1), array("q"), list[str]()
    chunks: list[list[Any]] = [[] for _ in header]

    def pack() -> None:
        # Python's strings take ten times the room of Arrow's, so few are kept at a time.
        for position, column in enumerate(chunks):
            column.append(_trimmed(pa.array(waiting[position::width], pa.string())))
        waiting.clear()

    for line, cells in chain(opening[at + 1 :], rows):
        if len(cells) != width or not cells[-1].strip():
            is_comment = len(cells) != width and cells[:1] and cells[0].startswith("#")
            if is_comment or not any(cell.strip(_INVISIBLE) for cell in cells):
                continue
            if any(cell.strip() for cell in cells[width:]):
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
    columns = _by_name(name, header, map(pa.concat_arrays, chunks))
    return Table(name, columns, lambda row: f"{unit} {lines[row]}", commas_separate=commas)


def _delimited_rows(name: str, text: str, delimiter: str, strict: bool = True) -> _Rows:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start, unpaired_quote = 1, strict and text.count('"') % 2
    try:
        for cells in reader:
            # A quote that is never closed would silently swallow the rows below it.
            if unpaired_quote and reader.line_num > start:
                raise csv.Error("a quote is never closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {start}: {error}. Close or remove the quote.") from None


def _delimiter(name: str, text: str, expected: Collection[str]) -> str:
    if declared := re.match(r'"?sep=(.)', text):
        return declared[1]

    def score(delimiter: str) -> tuple[int, int]:
        rows = islice(_delimited_rows(name, text[:100_000], delimiter, False), _ROWS_BEFORE_HEADER)
        return max((_header_score(cells, expected) for _, cells in rows), default=(0, 0))

    best = max(",;\t|", key=score)
    return " " if score(" ")[0] > score(best)[0] + 1 else best


def _sheet_rows(name: str, data: bytes, expected: Collection[str]) -> _Rows:
    from openpyxl import load_workbook

    try:
        sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        books = [[list(map(_as_text, row)) for row in sheet.values] for sheet in sheets]
    except Exception as error:
        raise InputError(f"{name} is not a workbook ({error}). Save it as .xlsx or CSV.") from None

    def score(rows: list[list[str]]) -> int:
        return max(
            (_header_score(row, expected)[0] for row in rows[:_ROWS_BEFORE_HEADER]), default=0
        )

    return enumerate(max(books, key=score), start=1)


def _read_file(path: Path, expected: Collection[str], reading: Reading) -> Table:
    name, data = str(path), read_bytes(path)
    if data.startswith(b"PAR1"):
        try:
            frame = pd.read_parquet(io.BytesIO(data))
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{name} is damaged ({error}). Save it again.") from None
        return from_columns(name, frame, lambda row: f"row {row + 1}")
    if data.startswith(b"PK\x03\x04"):
        return _from_rows(name, _sheet_rows(name, data, expected), expected, "row", commas=True)
    text, warnings = decode(data, name, reading.encoding)
    delimiter = _delimiter(name, text, expected)
    rows = _delimited_rows(name, text, delimiter)
    table = _from_rows(name, rows, expected, "line", commas=delimiter == ",")
    table.warnings += warnings
    return table


def read_table(
    source: TableSource, expected: Collection[str], reading: Reading | None = None
) -> Table:
    """Read a file or a data frame. The header is the row with the most `expected` names."""
    reading = reading or Reading()
    if isinstance(source, pd.DataFrame):
        table = from_columns("the data frame", source, lambda row: f"row {source.index[row]}")
    else:
        table = _read_file(Path(source), expected, reading)
    table.reading = reading
    if not len(table):
        raise InputError(f"{table.name} has no rows of data. Add them under a header row.")
    return table
