"""From rows of cells to a header and the columns below it."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import pyarrow as pa

from simroute.errors import InputError
from simroute.io.limits import MOST_CELLS, MOST_ROWS, check_count
from simroute.io.tables.cells import tidied
from simroute.io.tables.headers import INVISIBLE, ROWS_BEFORE_HEADER, Headers

#: Each row's cells, with the number of the line on which it starts.
Rows = Iterator[tuple[int, list[str]]]

_CELLS_PER_CHUNK = 50_000


class EmptyTable(InputError):
    """A table without rows, which is no fault in a file that is optional."""


class Header(NamedTuple):
    """The header's line and cells, and the lines above it that look more like data than a title."""

    line: int
    cells: list[str]
    passed_over: list[int]


class Body(NamedTuple):
    """The columns under a header, the line of each of their rows, and the lines of remarks."""

    columns: list[Any]
    lines: Sequence[int]
    remarks: Sequence[int] = ()


def _is_filled(cells: list[str]) -> bool:
    return any(cell.strip(INVISIBLE) for cell in cells)


def _could_be_data(cells: list[str], width: int) -> bool:
    filled = [text for cell in cells if (text := cell.strip(INVISIBLE))]
    has_number = any(re.fullmatch(r"-?\d[\d.,]*", text) for text in filled)
    return not cells[0].startswith("#") and (has_number or len(filled) >= width > 1)


def find_header(name: str, rows: Rows, headers: Headers) -> tuple[Header, Rows]:
    """The header under any title rows, and the rows below it."""
    opening = list(islice((row for row in rows if _is_filled(row[1])), ROWS_BEFORE_HEADER))
    if not opening:
        raise EmptyTable(f"{name} is empty. Give it a header row and data.")
    scores = [headers.score(cells) for _, cells in opening]
    at = max(range(len(opening)), key=lambda row: (scores[row][0], scores[row][1] > 1))
    names = [cell.strip(INVISIBLE) for cell in opening[at][1]]
    width = sum(map(bool, names))
    passed_over = [line for line, cells in opening[:at] if _could_be_data(cells, width)]
    return Header(opening[at][0], names, passed_over), chain(opening[at + 1 :], rows)


def gather(name: str, header: list[str], rows: Rows, unit: str) -> Body:
    """The columns up to the last that has a name, without blank rows and remarks."""
    width = max(position for position, cell in enumerate(header, start=1) if cell)
    lines, remarks, waiting = array("q"), array("q"), list[str]()
    chunks: list[list[Any]] = [[] for _ in range(width)]

    def pack() -> None:
        check_count(name, len(lines), MOST_ROWS, "rows")
        check_count(name, len(lines) * width, MOST_CELLS, "cells")
        # Python's strings take ten times the room of Arrow's, so few are kept at a time.
        for position, column in enumerate(chunks):
            column.append(tidied(pa.array(waiting[position::width], pa.string())))
        waiting.clear()

    for line, cells in rows:
        if len(cells) != width or not cells[-1].strip(INVISIBLE):
            if not _is_filled(cells):
                continue
            if cells[0].startswith("#") and (len(cells) < width or not any(cells[1:])):
                remarks.append(line)
                continue
            # Words in a column without a name are notes; digits may be the rest of a number.
            if _is_filled(cells[len(header) :]) or any(map(str.isdigit, cells[width:])):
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
    # Each column's pieces are let go once they are joined, so that no table is held twice.
    return Body([pa.concat_arrays(chunks.pop(0)) for _ in range(width)], lines, remarks)
