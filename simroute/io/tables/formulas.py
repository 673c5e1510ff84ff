"""Formulas in a workbook that no spreadsheet program has calculated.

openpyxl gives either a sheet's formulas or their values, and an absent value as an empty cell. A
search of the sheet's XML is far quicker than to have it read the sheet twice.
"""

import io
import re
from collections.abc import Iterator
from typing import Any
from zipfile import ZipFile

from simroute.errors import InputError

_PIECE = 1 << 22
_FORMULA_CELL = re.compile(
    rb"<(?:\w+:)?c(?P<attributes>\s[^<>]*|)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[\w:]+>)\s*"
    rb"(?P<stored><(?:\w+:)?(?:v|(?P<inline>is))\b[^<>]*>(?P<value>[^<]*))?"
)


def _formula_cells(sheet: Any) -> Iterator[re.Match[bytes]]:
    with sheet._get_source() as source:
        rest = b""
        while piece := source.read(_PIECE):
            rows, _, rest = (rest + piece).rpartition(b"row>")
            if b"<f" in rows or b":f" in rows:
                yield from _FORMULA_CELL.finditer(rows)


def _has_value(cell: re.Match[bytes]) -> bool:
    if cell["inline"] or (cell["value"] or b"").strip():
        return True
    # Only a formula that gives text can have an empty result.
    return bool(cell["stored"] and re.search(rb"""\bt=["']str["']""", cell["attributes"]))


def _awaits_calculation(data: bytes) -> bool:
    with ZipFile(io.BytesIO(data)) as archive:
        books = (archive.read(name) for name in archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", book) for book in books)


def check_formulas(name: str, data: bytes, sheet: Any) -> None:
    """Stop at the first formula on this sheet of the workbook `data` that has no stored value."""
    first, all_zero = None, True
    for cell in _formula_cells(sheet):
        if not _has_value(cell):
            raise _uncalculated(name, sheet, cell)
        first, all_zero = first or cell, all_zero and cell["value"] == b"0"
    # XlsxWriter stores 0 for every formula, and asks whoever opens the file to calculate them.
    if first and all_zero and _awaits_calculation(data):
        raise _uncalculated(name, sheet, first)


def _uncalculated(name: str, sheet: Any, cell: re.Match[bytes]) -> InputError:
    address = re.search(rb"""\br=["'](\w+)""", cell["attributes"])
    place = f"cell {address[1].decode()}" if address else "a cell"
    return InputError(
        f"{name}: {place} of the sheet {sheet.title!r} is a formula with no stored value. "
        "Open the workbook in a spreadsheet program and save it, or write values in its place."
    )
