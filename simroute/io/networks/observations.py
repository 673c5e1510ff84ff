"""A network from a long table of observations: one row per edge and moment."""

import re

import numpy as np
import pandas as pd

from simroute.compiled import Flags, Floats, Ints, frozen
from simroute.errors import InputError
from simroute.io.limits import MOST_EDGES, check_count
from simroute.io.networks.car_roads import not_for_cars, passing_by
from simroute.io.networks.edge_traffic import has_own_spread
from simroute.io.networks.edges import Links, as_directed, without
from simroute.io.networks.fitting import fitted_laws, hourly_profiles
from simroute.io.networks.free_flow import KMH, classes_in, metres_in
from simroute.io.networks.lengths import Drawn, drawn_lengths
from simroute.io.networks.replay import recording_in
from simroute.io.networks.unit_checks import check_own_times, settle_units
from simroute.io.networks.unit_fits import Measure
from simroute.io.networks.unit_notices import measure
from simroute.io.nodes import Nodes
from simroute.io.options import refuse
from simroute.io.tables.table import Table
from simroute.io.tables.timestamps import Timestamps, join_date_and_time, timestamps_in
from simroute.io.tables.units import (
    KILOMETRES_AN_HOUR,
    LENGTH,
    LENGTHS,
    METRE,
    METRES,
    METRES_PER_SECOND,
    SECONDS,
    SPEED,
    SPEEDS,
    Quantity,
    find_quantity,
)
from simroute.network import Independent, Network, Traffic
from simroute.network.geometry import in_space
from simroute.network.graph import Graph
from simroute.traffic.calendar import read_moment, wall_text
from simroute.traffic.recording import Recording

MOMENTS = ("timestamp", "datetime", "observed_at", "date", "time")

_TIMES = ("travel_time", "duration", "seconds", "time")
#: The columns that tell parallel edges apart.
_KEYS = ("key", "edge_id", "link_id")


def _moment_column(table: Table) -> str | None:
    join_date_and_time(table)
    column = table.first_of(*MOMENTS)
    # A moment has a time of day, or is Unix time.
    is_duration = column == "time" and not re.search(r":|^\d{9}", table.columns["time"][0].as_py())
    return None if is_duration else column


def _observed_column(table: Table) -> tuple[Quantity | None, Quantity | None]:
    names = [name for name in _TIMES if name != _moment_column(table)]
    return find_quantity(table, names, SECONDS), find_quantity(table, SPEEDS, METRES_PER_SECOND)


def holds_observations(table: Table) -> bool:
    if has_own_spread(table):
        return False
    return bool(table.options.fit or _moment_column(table)) and any(_observed_column(table))


def _means(values: Floats, edge: Ints) -> Floats:
    return pd.Series(values).groupby(edge).mean().to_numpy(copy=True)


def _settle_units(table: Table, drawn: Drawn | None) -> Measure | None:
    """The units of the lengths, and of the speeds if times rest on those; and the lengths."""
    refuse(table.options, f"{table.name} is observed, and has no free-flow times", "time_unit")
    time, speed = _observed_column(table)
    needed = bool(speed and not (time and table.filled(time.column).all()))
    measures = (
        measure(table, LENGTH, find_quantity(table, LENGTHS, METRES), METRE),
        measure(table, SPEED, speed if needed else None, KILOMETRES_AN_HOUR),
        None,
    )
    return settle_units(table, measures, drawn, needed=needed)


def _seconds(links: Links, edge: Ints, nodes: Nodes) -> Floats:
    """Each row's time, or NaN for a gap."""
    table = links.table
    time, speed = _observed_column(table)
    seconds = np.full(len(table), np.nan)
    if time:
        seconds = table.amounts(time.column, required=False) * (time.unit or 1)
    if time and speed and time.column == "time" and _moment_column(table) == "date":
        table.warn(
            f"{table.name}: time is read as the travel time, ahead of {speed.column}. "
            "If it is the time of day, write it as 08:00."
        )
    if speed is None or not np.isnan(seconds).any():
        return seconds
    if (metres := metres_in(table)) is not None:
        metres = np.where(np.isnan(metres), _means(metres, edge)[edge], metres)
    elif time:
        return seconds
    elif nodes.coordinates and nodes.coordinates.geographic:
        points = in_space(*nodes.coordinates)
        metres = np.linalg.norm(points[links.tail] - points[links.head], axis=1)
        table.warn("Lengths are taken as straight lines. Add a length column for bends.")
    else:
        raise table.missing("length", hint="Speeds need it, or the nodes' lat and lon.")
    speeds = table.amounts(speed.column, required=False) * (speed.unit or KMH)
    return np.divide(metres, speeds, out=seconds, where=np.isnan(seconds) & (speeds > 0))


def _edge_of_each_row(links: Links) -> Ints:
    edge = pd.factorize(links.tail * len(links.node_ids) + links.head)[0]
    if key := links.table.first_of(*_KEYS):
        keys = pd.factorize(links.table.columns[key].to_pandas())[0]
        edge = pd.factorize(edge * len(edge) + keys)[0]
    return edge


def _moments(table: Table) -> Timestamps:
    if (column := _moment_column(table)) is None:
        use = "Hourly profiles need" if table.options.fit == "hourly" else "Replays and dates need"
        raise table.missing("timestamp", hint=f"{use} it.")
    return timestamps_in(table, column)


def _in_window(table: Table, edge: Ints, wall: Floats) -> Flags:
    """The rows from `since` on and before `until`, among which every edge must have one."""
    since, until = table.options.since, table.options.until
    inside = (wall >= read_moment(since).wall) if since else np.ones(len(wall), np.bool_)
    inside &= (wall < read_moment(until).wall) if until else True
    window = " and ".join([f"since {since}"] * bool(since) + [f"before {until}"] * bool(until))
    if not inside.any():
        span = f"from {wall_text(wall.min())} to {wall_text(wall.max())}"
        raise InputError(f"{table.name} has no observation {window}. Choose dates {span}.")
    if (lacking := np.bincount(edge, inside) == 0).any():
        raise table.error(
            int(lacking[edge].argmax()),
            f"this edge has no observation {window} ({lacking.sum():,} such edges). "
            "Allow more days, or remove its rows.",
        )
    return inside


def _traffic(table: Table, edge: Ints, seconds: Floats) -> tuple[Traffic, Recording | None]:
    options = table.options
    if options.fit != "replay":
        refuse(options, f"{table.name} is not replayed", "max_gap")
    if not (options.fit in ("hourly", "replay") or options.since or options.until):
        return Independent(fitted_laws(table, edge, seconds)), None
    moments = _moments(table)
    if not (inside := _in_window(table, edge, moments.wall)).all():
        table, edge, seconds = table.rows(inside), edge[inside], seconds[inside]
        moments = Timestamps(moments.instant[inside], moments.wall[inside], moments.zoned)
    if options.fit == "hourly":
        return hourly_profiles(table, edge, seconds, moments.wall), None
    recording = recording_in(table, edge, seconds, moments) if options.fit == "replay" else None
    return Independent(fitted_laws(table, edge, seconds)), recording


def network_observed(links: Links, nodes: Nodes) -> Network:
    """One edge for each pair of ends, in the order in which they first have an observation."""
    links, nodes = without(links, nodes, not_for_cars(links.table, observed=True))
    links = as_directed(links)
    table = links.table
    refuse(table.options, f"{table.name} is observed", "speeds", "override_speeds", "signal_delay")
    edge = _edge_of_each_row(links)
    drawn = drawn_lengths(table, links.tail, links.head, nodes.coordinates, None)
    length = _settle_units(table, drawn)
    seconds = _seconds(links, edge, nodes)
    if _observed_column(table)[0]:
        check_own_times(table, length, seconds)
    seen = np.flatnonzero(~np.isnan(seconds))
    if not len(seen):
        raise InputError(f"{table.name} has no row with a time or a speed. Fill them in.")
    kept, distinct = pd.factorize(edge[seen])
    check_count(table.name, len(distinct), MOST_EDGES, "edges")
    if len(seen) < len(table):
        lost = edge.max() + 1 - len(distinct)
        gaps = (
            f"a gap, with no time or no speed above 0. Such rows: {len(table) - len(seen):,}."
            + f" Edges left out, as they have no other rows: {lost:,}." * bool(lost)
        )
        table.warn(table.error(int(np.isnan(seconds).argmax()), gaps))
    traffic, recording = _traffic(table.rows(seen), kept, seconds[seen])
    rows = seen[np.unique(kept, return_index=True)[1]]
    metres = metres_in(table)
    return Network(
        Graph(len(links.node_ids), links.tail[rows], links.head[rows]),
        links.node_ids,
        traffic,
        nodes.coordinates,
        (*table.warnings, *nodes.warnings),
        table.rows(rows).further_numbers({*table.spent, *MOMENTS, *_TIMES, *SPEEDS})
        | ({} if metres is None else _lengths(_means(metres, edge)[distinct])),
        _passing_by=passing_by(table.rows(rows)),
        _classes=classes_in(table.rows(rows)),
        _recording=recording,
    )


def _lengths(metres: Floats) -> dict[str, Floats | str]:
    return {} if np.isnan(metres).any() else {"length": frozen(metres)}
