"""The columns that tables of stations, hospitals and calls have beside their places."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Floats, Ints
from simroute.io.tables.table import Table
from simroute.io.tables.units import SECONDS, find_quantity
from simroute.study.values import law_of

_BRIEF_HANDOVER = 90


class Hospitals(NamedTuple):
    """Each handover is a time as a scenario writes it, or None if the hospital has none."""

    nodes: list[int]
    names: Sequence[str]
    shares: Floats | None
    handovers: Sequence[Any]


def names_in(table: Table, kind: str, columns: Sequence[str]) -> list[str]:
    column = table.first_of(*columns)
    given: list[str] = table.columns[column].to_pylist() if column else []
    if all(given) and len(set(given)) == len(table):
        return given
    if any(given):
        table.warn(f"{table.name}: a {column} is empty or repeated, so the {kind}s are numbered.")
    return [f"{kind} {row + 1}" for row in range(len(table))]


def capacities_in(table: Table) -> Floats:
    if "capacity" not in table:
        return np.full(len(table), np.inf)
    return np.floor(np.nan_to_num(table.amounts("capacity", required=False), nan=np.inf))


def handovers_in(table: Table) -> list[Any]:
    """Numbers in the header's unit, durations such as 12min, or laws written out."""
    if (quantity := find_quantity(table, ("handover", "handover_time"), SECONDS)) is None:
        return []
    column, unit = quantity
    cells, filled = table.columns[column].to_pylist(), table.filled(column)
    worded = filled & [bool(re.search(r"[a-df-z:]", cell, re.IGNORECASE)) for cell in cells]
    times: list[Any] = [
        cell if is_worded else None for cell, is_worded in zip(cells, worded, strict=True)
    ]
    for row in np.flatnonzero(worded).tolist():
        try:
            law_of(cells[row])
        except ValueError as error:
            raise table.error(row, f"{column}: {error}") from None
    if len(plain := np.flatnonzero(filled & ~worded)):
        seconds = table.rows(plain).amounts(column) * (unit or 1)
        if unit is None and 0 < seconds.max() < _BRIEF_HANDOVER:
            table.warn(f"{table.name}: {column} is in seconds. For minutes, name it {column}_min.")
        for row, time in zip(plain.tolist(), seconds.tolist(), strict=True):
            times[row] = time
    return times


def areas_in(cells: Any) -> tuple[Ints, list[str]]:
    """Names that differ only in case are one area, and numbers in them sort by size."""
    names = cells.to_pandas().replace("", "(none)")
    rows, keys = pd.factorize(names.str.casefold())
    order = sorted(
        range(len(keys)), key=lambda at: re.sub(r"\d+", lambda n: n[0].zfill(20), keys[at])
    )
    spellings = names.groupby(rows).min()
    return np.argsort(order)[rows], spellings.iloc[order].tolist()
