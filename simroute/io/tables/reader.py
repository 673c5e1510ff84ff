"""The one table reader: delimited text, Excel, Parquet and data frames."""

import io
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import pyarrow as pa

from simroute.errors import InputError
from simroute.io.compression import ZIP
from simroute.io.decoding import decode, read_bytes
from simroute.io.gis.layers import feature_at
from simroute.io.limits import MOST_BYTES, MOST_CELLS, MOST_ROWS, check_count, too_large
from simroute.io.options import ReadOptions
from simroute.io.tables.cells import as_text, laws_as_text, text_column
from simroute.io.tables.delimited import delimited_rows, delimiter_of, regular_body
from simroute.io.tables.features import places_layer
from simroute.io.tables.formulas import check_formulas
from simroute.io.tables.headers import ROWS_BEFORE_HEADER, Headers, column_name
from simroute.io.tables.rows import Body, EmptyTable, Header, Rows, find_header, gather
from simroute.io.tables.table import Table
from simroute.laws.families import LawError

TableSource: TypeAlias = str | PathLike[str] | pd.DataFrame

_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def _table(
    name: str,
    columns: Iterable[tuple[object, Any]],
    place: Callable[[int], str],
    headers: Headers,
    **settings: Any,
) -> Table:
    named: dict[str, Any] = {}
    written = {}
    columns = list(columns)
    exact = {column_name(header) for header, _ in columns}
    for header, cells in columns:
        if (column := headers.name(header)) in exact or column in named:
            column = column_name(header)
        if column in named:
            raise InputError(f"{name}: two columns are named {column!r}. Rename or remove one.")
        if column:
            named[column], written[column] = cells, str(header)
    return Table(name, named, place, written=written, **settings)


def from_columns(
    name: str,
    columns: Mapping[Any, Any],
    place: Callable[[int], str],
    options: ReadOptions | None = None,
    expected: Collection[str] = (),
) -> Table:
    headers = Headers(expected)
    try:
        texts = [
            (header, text_column(laws_as_text(cells) if headers.name(header) == "law" else cells))
            for header, cells in columns.items()
        ]
    except LawError as error:
        raise InputError(f"{name}, {place(error.index)}: {error}") from None
    return _table(name, texts, place, headers, options=options)


def _from_body(
    name: str, header: Header, body: Body, headers: Headers, unit: str, **settings: Any
) -> Table:
    columns, lines, remarks = body
    named = zip(header.cells, columns, strict=False)
    table = _table(name, named, lambda row: f"{unit} {lines[row]}", headers, **settings)
    if above := header.passed_over:
        table.warn(
            f"{name}, {unit} {above[0]}: skipped as a title above the header ({len(above):,} such "
            "rows). If they are data, move the header to the top."
        )
    if remarks:
        table.warn(f"{name}, {unit} {remarks[0]}: skipped as a # remark ({len(remarks):,} in all).")
    return table


def _from_workbook(name: str, data: bytes, headers: Headers, options: ReadOptions) -> Table:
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
            # If no sheet has a header, formulas may be what hides it.
            for sheet in best[:1] if max(scores) > 0 else sheets:
                check_formulas(name, data, sheet)
            header, below = find_header(name, rows(best[0]), headers)
            body = gather(name, header.cells, below, "row")
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} is not a workbook ({error}). Save it as .xlsx or CSV.") from None
    table = _from_body(name, header, body, headers, "row", options=options)
    if len(best) > 1:
        table.warn(f"{name}: the sheet {best[0].title!r} was read, and {best[1].title!r} was not.")
    return table


def _from_parquet(name: str, data: bytes, headers: Headers, options: ReadOptions) -> Table:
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
            raise too_large(name, decompressed=True)
        stored = file.read()
        columns = [
            (header, text_column(cells.combine_chunks()))
            for header, cells in zip(stored.column_names, stored.columns, strict=True)
            if not header.startswith("__index_level_")
        ]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{name} is damaged ({error}). Save it again.") from None
    return _table(name, columns, lambda row: f"row {row + 1}", headers, options=options)


def _from_text(name: str, data: bytes, headers: Headers, options: ReadOptions) -> Table:
    if len(data) > MOST_ROWS:
        check_count(name, max(data.count(b"\n"), data.count(b"\r")), MOST_ROWS, "rows")
    text, guesses = decode(data, name, options.encoding)
    delimiter = delimiter_of(name, text, headers)
    # Most files are UTF-8 as they stand, and a large one should not be held three times.
    data = data if text.isascii() and len(text) == len(data) else text.encode()
    del text
    header, below = find_header(name, delimited_rows(name, data, delimiter), headers)
    body = regular_body(name, data, delimiter, header) or gather(name, header.cells, below, "line")
    commas = delimiter == ","
    table = _from_body(name, header, body, headers, "line", options=options, commas_separate=commas)
    for guess in guesses:
        table.warn(guess)
    return table


def _not_empty(table: Table) -> Table:
    if not len(table):
        raise EmptyTable(f"{table.name} has no rows of data. Add them under a header row.")
    return table


def table_from(name: str, data: bytes, expected: Collection[str], options: ReadOptions) -> Table:
    """The table in a file's content."""
    if data.startswith(_OLD_WORKBOOK):
        raise InputError(f"{name} is an old or encrypted workbook. Save it as .xlsx or CSV.")
    if layer := places_layer(name, data, expected, options):
        table = from_columns(name, layer.columns, feature_at, options, expected)
        for warning in layer.warnings:
            table.warn(warning)
        return _not_empty(table)
    read = {b"PAR1": _from_parquet, ZIP: _from_workbook}.get(data[:4], _from_text)
    return _not_empty(read(name, data, Headers(expected), options))


def read_table(
    source: TableSource, expected: Collection[str], options: ReadOptions | None = None
) -> Table:
    """Read a file or a data frame. The header is the row with the most `expected` names."""
    if not isinstance(source, pd.DataFrame):
        return table_from(str(source), read_bytes(Path(source)), expected, options or ReadOptions())
    labels = source.index
    # OSMnx keeps the ids of nodes and edges in the index.
    if named := [level for level in labels.names if level and level not in source]:
        source = source.reset_index(named)
    return _not_empty(
        from_columns("the data frame", source, lambda row: f"row {labels[row]}", options, expected)
    )
