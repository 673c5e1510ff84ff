"""The rows of a text file with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from simroute.errors import InputError
from simroute.io.headers import ROWS_BEFORE_HEADER, Headers

#: Each row's cells, with the number of the line on which it starts.
Rows = Iterator[tuple[int, list[str]]]

#: A road's geometry can fill a cell far beyond the csv module's own limit.
_LONGEST_CELL = 10_000_000


def delimited_rows(name: str, text: str, delimiter: str, strict: bool = True) -> Rows:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start, unpaired_quote = 1, strict and text.count('"') % 2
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

    def score(delimiter: str) -> tuple[int, int]:
        rows = islice(delimited_rows(name, text[:100_000], delimiter, False), ROWS_BEFORE_HEADER)
        return max((headers.score(cells) for _, cells in rows), default=(0, 0))

    best = max(",;\t|", key=score)
    return " " if score(" ")[0] > score(best)[0] + 1 and score(best)[1] < 2 else best
