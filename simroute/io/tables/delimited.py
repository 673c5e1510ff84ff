"""The rows of a text file with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from simroute.errors import InputError
from simroute.io.limits import MOST_CELLS, check_count
from simroute.io.tables.cells import tidied
from simroute.io.tables.headers import ROWS_BEFORE_HEADER, Headers
from simroute.io.tables.rows import Body, Header, Rows

#: A road's geometry can fill a cell far beyond the csv module's own limit.
_LONGEST_CELL = 10_000_000
#: Large blocks go back to the system when freed, so that a large table is not held twice.
_BLOCK = 1 << 24


def delimited_rows(name: str, data: bytes, delimiter: str, strict: bool = True) -> Rows:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start, unpaired_quote = 1, strict and data.count(b'"') % 2
    try:
        for cells in reader:
            # A quote that is never closed would silently swallow the rows below it.
            if (
                reader.line_num > start
                and strict
                and (unpaired_quote or _swallows(cells, delimiter))
            ):
                raise csv.Error("a quote is never closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {start}: {error}. Close or remove the quote.") from None


def _swallows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds what looks like a row: two stray quotes do that."""
    below = (line for cell in cells for line in cell.splitlines()[1:])
    return len(cells) > 3 and any(
        line.count(delimiter) >= len(cells) - 1 and f"{delimiter} " not in line for line in below
    )


def delimiter_of(name: str, text: str, headers: Headers) -> str:
    if declared := re.match(r'"?sep=([^"\r\n])', text):
        return declared[1]

    opening = text[:100_000].encode()

    def score(delimiter: str) -> tuple[int, int]:
        rows = islice(delimited_rows(name, opening, delimiter, False), ROWS_BEFORE_HEADER)
        return max((headers.score(cells) for _, cells in rows), default=(0, 0))

    best = max(",;\t|", key=score)
    return " " if score(" ")[0] > score(best)[0] + 1 and score(best)[1] < 2 else best


def _plainly_quoted(data: bytes, header: Header) -> bool:
    """Whether Arrow takes the quotes as the csv module does, which skips spaces before one."""
    opening = islice(io.BytesIO(data), header.line)
    return not (
        any(line.count(b'"') % 2 for line in opening)
        or data.count(b'"') % 2
        or b' "' in data
        or data.count(b"\r") != data.count(b"\r\n")
    )


def regular_body(name: str, data: bytes, delimiter: str, header: Header) -> Body | None:
    """What `gather` gives, several times as fast, if every line below the header is a full row."""
    if delimiter == " " or not header.cells[-1]:
        return None
    if (quoted := b'"' in data) and not _plainly_quoted(data, header):
        return None
    check_count(name, data.count(delimiter.encode()), MOST_CELLS, "cells")
    names = [str(position) for position in range(len(header.cells))]
    try:
        read = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(
                use_threads=False, block_size=_BLOCK, skip_rows=header.line, column_names=names
            ),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=quoted, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except ValueError:
        return None
    # Fewer rows than lines mean a cell of several lines, or a quote that is never closed.
    if quoted and header.line + len(read) != data.count(b"\n") + (not data.endswith(b"\n")):
        return None
    columns = read.columns
    del read
    for position, cells in enumerate(columns):
        columns[position] = tidied(cells.combine_chunks())
        if len(data) > _BLOCK:
            pa.default_memory_pool().release_unused()
    if pc.any(pc.match_substring_regex(columns[0], "^(#|$)")).as_py():
        return None
    return Body(columns, range(header.line + 1, header.line + 1 + len(columns[0])))
