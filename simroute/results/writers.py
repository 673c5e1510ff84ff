"""Writing frames piece by piece, as Parquet and as CSV."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

import pandas as pd
import pyarrow as pa

_GROUP_BYTES, _GROUP_PIECES = 4_000_000, 1000
#: Where a cell could start, also for a spreadsheet that splits on semicolons or tabs, and what
#: it would take for a formula there.
_FORMULA = re.compile(r"^(?=[\t\r])|(?:^|(?<=[;\t\r\n]))(?= *[-=+@\uff0d\uff1d\uff0b\uff20])")


@contextmanager
def parquet_writer(file: IO[bytes]) -> Iterator[Callable[[pa.Table], None]]:
    """Gives a function that appends rows. Small pieces are gathered into row groups."""
    from pyarrow import parquet

    pieces: list[pa.Table] = []
    writer, size = None, 0

    def flush() -> None:
        nonlocal writer, size
        table = pa.concat_tables(pieces, promote_options="permissive").combine_chunks()
        if writer is None:
            # Looking for a dictionary among numbers takes longer than it takes to write them.
            texts = [field.name for field in table.schema if not pa.types.is_primitive(field.type)]
            options = {"use_dictionary": texts, "compression": "zstd"}
            writer = parquet.ParquetWriter(file, table.schema, **options)
        writer.write_table(table.cast(writer.schema))
        pieces.clear()
        size = 0

    def append(table: pa.Table) -> None:
        nonlocal size
        if size >= _GROUP_BYTES or len(pieces) >= _GROUP_PIECES:
            flush()
        pieces.append(table)
        size += table.nbytes

    try:
        yield append
        flush()
        assert writer is not None
        writer.close()
    finally:
        if writer is not None:
            with suppress(OSError, pa.ArrowException):  # after a failure that is being raised
                writer.close()
            writer.is_open = False


def _inert(value: Any) -> str:
    """Spreadsheets run text that starts like a formula, unless an apostrophe comes first."""
    return _FORMULA.sub("'", value) if isinstance(value, str) else str(value)


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype.kind in "biufM":
        return pa.array(column, from_pandas=True)
    codes, values = pd.factorize(column)
    return pa.array(map(_inert, values), pa.string()).take(pa.array(codes, mask=codes < 0))


def write_csv(pieces: Iterable[pd.DataFrame], file: IO[bytes]) -> None:
    """The one CSV writer: no text in it, headers included, can become a formula."""
    from pyarrow import csv

    for number, piece in enumerate(pieces):
        table = pa.table([_cells(column) for _, column in piece.items()], [*map(_inert, piece)])
        csv.write_csv(table, file, csv.WriteOptions(include_header=number == 0))
