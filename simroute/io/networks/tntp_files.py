"""The metadata, headers and rows of a TNTP file of links, nodes or flows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from simroute.errors import InputError
from simroute.io.decoding import decode
from simroute.io.limits import MOST_EDGES, check_count
from simroute.io.networks.tntp_header import Field, fields_in, in_order
from simroute.io.options import ReadOptions
from simroute.io.tables.headers import ROWS_BEFORE_HEADER
from simroute.io.tables.reader import from_columns
from simroute.io.tables.table import Table


class TntpFile(NamedTuple):
    name: str
    #: The counts among the metadata.
    counts: dict[str, int]
    #: The headers above the rows, nearest first. The collection keeps the authors' above its own.
    headers: list[list[Field]]
    lines: list[int]
    rows: list[list[str]]

    @property
    def width(self) -> int:
        return max(map(len, self.rows))


def parse(name: str, data: bytes, options: ReadOptions) -> TntpFile:
    file, above = TntpFile(name, {}, [], [], []), []
    check_count(name, data.count(b"\n"), MOST_EDGES, "lines")
    lines = re.split(r"\r\n?|\n", decode(data, name, options.encoding)[0])
    for number, line in enumerate(lines, start=1):
        if count := re.match(r"\s*<([^>]*)>\s*(\d{1,18})\b", line):
            file.counts[count[1].upper()] = int(count[2])
        cells = re.sub("~.*|[;:]", " ", line).split()
        if cells and (file.rows or cells[0].isdigit()):
            file.lines.append(number)
            file.rows.append(cells)
        elif not file.rows:
            above.append(line)
    if not file.rows:
        raise InputError(f"{name} has no rows of numbers. Give a TNTP file that has some.")
    width, nearest_first = file.width, reversed(above[-ROWS_BEFORE_HEADER:])
    file.headers.extend(filter(None, (fields_in(line, width) for line in nearest_first)))
    return file


def table_of(
    file: TntpFile, names: Sequence[str], needed: Sequence[str], options: ReadOptions
) -> Table:
    """The columns under these names, in rows that reach as far as all the `needed` ones."""
    if lacking := [name for name in needed if name not in names]:
        raise InputError(
            f"{file.name}: the header does not say which column is {lacking[0]}. Name the "
            "columns with one word each, such as init_node, term_node and free_flow_time."
        )
    least = max(map(names.index, needed)) + 1
    for line, cells in zip(file.lines, file.rows, strict=True):
        if len(cells) < least:
            raise InputError(
                f"{file.name}, line {line}: {len(cells)} fields, where TNTP has {least} or more. "
                "Complete the row, or start it with ~ if it is a remark."
            )
    columns = {
        name: [cells[at] if at < len(cells) else "" for cells in file.rows]
        for at, name in enumerate(names[: file.width])
        if at == names.index(name)
    }
    return from_columns(file.name, columns, lambda row: f"line {file.lines[row]}", options)


def names_in(file: TntpFile, usual: Sequence[str], needed: int) -> list[str]:
    return in_order(file.headers[0] if file.headers else [], file.width, usual, needed)
