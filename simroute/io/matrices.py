"""A matrix with a row for each edge, from NumPy's .npy or from delimited text."""

import io
import re
from pathlib import Path

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.io.compression import ZIP
from simroute.io.decoding import decode, read_bytes
from simroute.io.limits import MOST_CELLS, check_count
from simroute.io.options import ReadOptions
from simroute.io.tables.cells import text_column
from simroute.io.tables.delimited import delimited_rows
from simroute.io.tables.table import Table

_NUMBER = re.compile(r"[+−-]?[.,]?\d[\d.,' ]*(?:[eE][+−-]?\d+)?|[+-]?(?:nan|inf)", re.IGNORECASE)
_NOT_A_ROW = re.compile(r'^(?:[ \t]*#|"?sep=).*|^[ \t,;|]+(?=\r?$)', re.MULTILINE)
_MEND = "Save plain numbers, with numpy.save or as CSV."

_Rows = list[tuple[int, list[str]]]


def _from_npy(name: str, data: bytes) -> Floats:
    try:
        array = np.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except Exception:  # A damaged header fails in many ways.
        problem = "is damaged, or holds Python objects, which are never loaded"
        raise InputError(f"{name} {problem}. {_MEND}") from None
    if array.dtype.kind not in "iuf" or array.ndim not in (1, 2):
        raise InputError(f"{name} holds {array.dtype} in the shape {array.shape}. {_MEND}")
    for place in np.argwhere(~np.isfinite(array))[:1].tolist():
        raise InputError(f"{name}: the entry {place} is not a finite number. Correct it.")
    return array.astype(np.float64)


def _is_header(cells: list[str]) -> bool:
    """Names, or the numbers that pandas and R give to columns without one."""
    counts = ([str(start + place) for place in range(len(cells))] for start in (0, 1))
    return not any(map(_NUMBER.fullmatch, cells)) or not cells[0] or cells in counts


def _without_labels(name: str, rows: _Rows, edges: int) -> _Rows:
    header = rows[0][1] if len(rows) in (edges + 1, 2) and len(rows) != edges else []
    header = header if header and _is_header(header) else []
    body = rows[bool(header) :]
    labels = [cells[0] for _, cells in body]
    has_corner = bool(header) and (not header[0] or len(header) == len(body[0][1]) - 1)
    if not has_corner and (len(body[0][1]) == 1 or any(map(_NUMBER.fullmatch, labels))):
        return body
    names = header[-len(labels) :]
    if names != labels and sorted(names) == sorted(labels):
        raise InputError(f"{name}: its rows and columns are in different orders. Sort them alike.")
    return [(line, cells[1:]) for line, cells in body]


def _from_text(name: str, data: bytes, edges: int, options: ReadOptions) -> Floats:
    text = _NOT_A_ROW.sub("", decode(data, name, options.encoding)[0].replace("\r\n", "\n"))
    marks = "\t;|" if options.decimal == "," else "\t;|,"
    delimiter = next((mark for mark in marks if mark in text), " ")
    check_count(name, text.count(delimiter), MOST_CELLS, "cells")
    rows: _Rows = []
    for line, cells in delimited_rows(name, text.encode(), delimiter):
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows += [(line, cells)] * bool(cells)
    if not rows:
        raise InputError(f"{name} is empty. {_MEND}")
    lines, body = zip(*_without_labels(name, rows, edges), strict=True)
    for line, cells in zip(lines, body, strict=True):
        if len(cells) != len(body[0]):
            raise InputError(
                f"{name}, line {line}: {len(cells)} cells, where line {lines[0]} has "
                f"{len(body[0])}. Give every row in full, with at most one header above them."
            )
    columns = zip(*body, strict=True)
    table = Table(
        name,
        {f"column {place}": text_column(list(own)) for place, own in enumerate(columns, start=1)},
        lambda row: f"line {lines[row]}",
        commas_separate=delimiter == ",",
        options=options,
    )
    return np.column_stack([table.numbers(column) for column in table.columns])


def read_matrix(path: Path, edges: int, columns: int | None, options: ReadOptions) -> Floats:
    """It must have so many rows, and so many `columns` unless that is None.

    Text may have a header and a column of labels. One column may also be written as one row.
    """
    name, data = str(path), read_bytes(path)
    if data.startswith((ZIP, b"\x80", b"PAR1")):
        raise InputError(f"{name} is neither a .npy file nor text. {_MEND}")
    is_npy = data.startswith(np.lib.format.MAGIC_PREFIX)
    matrix = np.atleast_2d(
        _from_npy(name, data) if is_npy else _from_text(name, data, edges, options)
    )
    matrix = matrix.T if matrix.shape == (1, edges) else matrix
    if matrix.shape != (edges, columns or matrix.shape[1]):
        each = "a row and a column" if columns == edges else "one number" if columns else "a row"
        raise InputError(
            f"{name} has {len(matrix):,} × {matrix.shape[1]:,} numbers, and the network has "
            f"{edges:,} edges. Give {each} for each edge, in the order of the edge table."
        )
    return matrix
