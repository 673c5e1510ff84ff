"""The attributes that give a road its time.

Only these go into the table of edges. Any other could be mistaken there for what it is not, such
as a police district in ``law`` or the elevation of a line's end in ``t_elev``.
"""

import re
from typing import Any

import numpy as np
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats
from simroute.io.networks.centre_lines.columns import named_column, usual_column
from simroute.io.networks.edge_traffic import LAW_COLUMNS
from simroute.io.networks.free_flow import FREE_FLOW_TIMES, each_distinct
from simroute.io.networks.speed_limits import speed_limit
from simroute.io.options import refuse, setting
from simroute.io.tables.cells import text_column
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import Table
from simroute.io.tables.units import METRES, METRES_PER_SECOND, SECONDS, SPEEDS, find_quantity

#: Some of these names are as a shapefile cuts them.
_SPEEDS = (
    *(*SPEEDS, "speed_limit", "speed_limi", "speed_lim", "spd_limit", "spd_lim"),
    *("posted_speed", "posted_spe", "posted_spd", "mph", "kph", "kmh", "maxspeed"),
)
_TIMES = (*FREE_FLOW_TIMES, "free_flow", "travel_tim")
_LENGTHS = ("length",)


def _speed_unit(table: Table, column: str) -> str:
    """The unit in a header such as ``SPD_MPH`` or ``LimitKmh``, or ''."""
    last = column.rpartition("_")[2]
    return last if last in METRES_PER_SECOND else "".join(re.findall("mph|kph|kmh", column)[:1])


def _warn_if_miles(table: Table, column: str, speeds: Floats) -> None:
    """Limits such as 25 and 35 are usual in mph, and rare in km/h."""
    known = speeds[speeds > 0]
    if len(known) and known.max() <= 85 and (known % 10 == 5).mean() >= 0.5:
        table.warn(
            f"{table.name}: {table.written[column]} was read as km/h, but its values look like "
            f"miles per hour. If they are, give {setting('speed_unit', 'mph')}."
        )


def _limits(cells: Any) -> Floats:
    limits, codes = each_distinct(cells, speed_limit)
    return np.array(limits)[codes]


def _speeds(table: Table) -> dict[str, Any]:
    found = find_quantity(table, _SPEEDS, METRES_PER_SECOND)
    column = named_column(table, "speed_column") or (found and found.column)
    if not column:
        return {}
    cells, unit = table.columns[column], _speed_unit(table, column)
    # Such as "25 mph", or OpenStreetMap's "DE:urban" and lists.
    worded = matches(cells, r"(?i)[a-df-z]" if column != "maxspeed" else r"[^\d.]")
    limits = pc.if_else(worded, cells, "")
    unread = worded & table.filled(column) & np.isnan(_limits(limits))
    if unread.any() and column != "maxspeed":
        problem = (
            f"{table.written[column]} is {cells[unread.argmax()].as_py()!r}, which is no speed. "
            f"Such features take that of their class: {unread.sum():,}."
        )
        table.warn(table.error(int(unread.argmax()), problem))
    speeds = np.full(len(table), np.nan)
    speeds[~worded] = table.rows(~worded).numbers(column, required=False)
    # A field of numbers often cannot be left empty, and holds one of these instead.
    speeds[(speeds <= 0) | np.isin(speeds, (999, 9999))] = np.nan
    if not (unit or table.options.speed_unit):
        _warn_if_miles(table, column, speeds)
    table.spent.add(column)
    columns = {f"speed_{unit}".rstrip("_"): text_column(speeds)} if (speeds > 0).any() else {}
    return columns | ({"maxspeed": limits} if worded.any() else {})


def _laws(table: Table, whole: bool) -> list[str]:
    """The columns of an edge table's own laws. Only a mean and an sd can be cut into pieces."""
    moments = [find_quantity(table, [name], SECONDS) for name in ("mean", "sd")]
    columns = [found.column for found in moments if found] if all(moments) else []
    if not whole:
        return columns
    observed = [n for n in table.columns if n.startswith("t_") and n not in table.spent]
    if len(observed := [n for n in observed if f"f{n[1:]}" not in table]) > 1:
        return observed
    parameters = [name for name in LAW_COLUMNS if name in table]
    if "law" in table and (parameters or matches(table.columns["law"], r"\(").all()):
        columns += ["law", *parameters]
    return columns + [name for name in table.columns if columns and name.startswith("factor_")]


def timing_columns(table: Table, *, whole: bool) -> dict[str, Any]:
    """Under the names of an edge table. Features are `whole` if they will not be cut."""
    columns = _speeds(table)
    taken = {name: name for name in _laws(table, whole)}
    if length := find_quantity(table, _LENGTHS, METRES):
        taken[length.column] = length.column
    if time := find_quantity(table, _TIMES, SECONDS):
        taken[time.column] = time.column if time.unit else "free_flow_time"
    elif counted := usual_column(table, ("minutes", "seconds")):
        taken[counted] = f"free_flow_time_{counted}"
    for column, name in taken.items():
        cells = table.columns[column]
        zero = matches(cells, r"^0([.,]0*)?$")
        if name.startswith(("length", "free_flow", "travel_tim")) and zero.mean() > 0.5:
            cells = pc.if_else(zero, "", cells)  # The field was made, and never filled in.
        if matches(cells, r"\w").any():
            columns[name] = cells
    table.spent.update(taken)
    return columns


def untimed(roads: Table) -> Flags:
    """The rows of the `timing_columns` that have neither a time nor a speed."""
    lacking = np.ones(len(roads), np.bool_)
    for column in roads.columns:
        if column == "maxspeed":
            lacking &= np.isnan(_limits(roads.columns[column]))
        elif not column.startswith(("length", "road_class")):
            lacking &= ~roads.filled(column)
    return lacking


def share_out(roads: Table, share: Floats) -> None:
    """Give each piece its share of its feature's length and time.

    Shares of the variance keep both the mean and the sd of the whole feature.
    """
    if (share == 1).all():
        return
    for column in [name for name in roads.columns if not re.match("(max)?speed|road_class", name)]:
        factor = np.sqrt(share) if column.startswith("sd") else share
        roads.columns[column] = text_column(roads.amounts(column, required=False) * factor)


def use_true_lengths(roads: Table, metres: Floats, on_the_map: Floats) -> None:
    """Where a road has no length of its own, or one that a GIS measured in the file's projection.

    That may be in degrees, or a third too long, as in Web Mercator.
    """
    if length := find_quantity(roads, _LENGTHS, METRES):
        own = roads.amounts(length.column, required=False)
        measured = np.isclose(own, on_the_map, rtol=1e-3) & ~np.isclose(own, metres, rtol=0.01)
        if measured.mean() < 0.9 or roads.options.length_unit:
            return
        del roads.columns[length.column]
    refuse(roads.options, f"the lengths in {roads.name} come from its shapes", "length_unit")
    roads.columns["length_m"] = text_column(metres)
