"""The ids of a log's calls, however a spreadsheet has spelt them, and the rows that repeat."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags, Ints
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import Table
from simroute.study.fleets.logs.columns import Column

NO_ID = -1
_EXPONENT = r"^\d([.,]\d+)?[eE]\+\d\d$"
_GROUPED = r"^[1-9]\d{0,2}(([,. ]\d{3}){2,}|[, ]\d{3})$"
_FULL_WIDTH = "[\uff01-\uff5e]"


class Ids(NamedTuple):
    """For each row of a file: its id's number or `NO_ID`, and whether it copies an earlier row."""

    numbers: Ints
    copied: Flags


def shared(ids: Ints) -> Flags:
    return (ids != NO_ID) & (np.bincount(ids + 1)[ids + 1] > 1)


def _written_out(text: str) -> str:
    text = unicodedata.normalize("NFKC", text)
    if re.match(_EXPONENT, text):
        return f"{Decimal(text.replace(',', '.')):f}"
    return re.sub("[,. ]", "", text) if re.match(_GROUPED, text) else text


def _numbers(columns: Sequence[Column]) -> list[Ints]:
    cells = pa.concat_arrays([own.cells for own in columns])
    if (odd := matches(cells, f"{_EXPONENT}|{_GROUPED}|{_FULL_WIDTH}")).any():
        written = pa.array(map(_written_out, cells.filter(odd).to_pylist()), cells.type)
        cells = pc.replace_with_mask(cells, pa.array(odd), written)
    cells = pc.replace_substring_regex(cells, r"^(\d+)\.0$", r"\1")
    if len(columns) > 1:  # Only one of the files may have been through a spreadsheet.
        cells = pc.replace_substring_regex(pc.utf8_lower(cells), r"^0*(\d+?)([.,]0+)?$", r"\1")
    numbers = np.asarray(pc.dictionary_encode(cells).indices, np.int64)
    parts = np.split(numbers, np.cumsum([len(own.cells) for own in columns])[:-1])
    return [np.where(own.filled, part, NO_ID) for own, part in zip(columns, parts, strict=True)]


def _check_digits(column: Column, ids: Ints, among: Flags) -> None:
    """Ids that a spreadsheet has rounded would join calls that have nothing in common."""
    short = matches(column.cells, _EXPONENT)
    texts = pc.unique(column.cells.filter(short)).to_pylist()
    if any(Decimal(text.replace(",", ".")).as_tuple().exponent == 0 for text in texts):
        return  # Where one id shows its last digit, the others have only lost zeros.
    if (rounded := short & among & shared(ids)).any():
        row = int(rounded.argmax())
        raise column.table.error(
            row,
            f"{column.header} {column.cells[row].as_py()} is a long id that lost digits when it "
            'was stored as a number. Export the ids again as text, or set them aside with id = "".',
        )


def _copies(ids: Ints, table: Table) -> Flags:
    """A row without an id is never a copy, since two calls can be alike."""
    rows = np.flatnonzero(shared(ids))
    groups = ids[rows]
    for cells in table.columns.values():
        own = np.asarray(pc.dictionary_encode(cells.take(rows)).indices, np.int64)
        groups = pd.factorize(groups * len(rows) + own)[0]
        rows, groups = rows[shared(groups)], groups[shared(groups)]
    found = np.zeros(len(ids), np.bool_)
    found[rows[pd.Series(groups).duplicated().to_numpy()]] = True
    return found


def ids_of(
    tables: Sequence[Table], columns: Mapping[str, Column], passing: Sequence[Flags]
) -> list[Ids]:
    """Those of each file, with the same numbers in both."""
    if "id" not in columns:
        return [Ids(np.full(len(tables[0]), NO_ID), np.zeros(len(tables[0]), np.bool_))]
    named = [columns[role] for role in ("id", "id_in_units") if role in columns]
    numbers = _numbers(named)
    for column, own, among in zip(named, numbers, passing, strict=True):
        _check_digits(column, own, among)
    return [Ids(own, _copies(own, table)) for own, table in zip(numbers, tables, strict=True)]
