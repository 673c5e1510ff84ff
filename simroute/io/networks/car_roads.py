"""Which rows of a table of links are roads for cars, and which of those only pass places by."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from simroute.compiled import Flags
from simroute.errors import InputError
from simroute.io.networks.edge_traffic import gives_own_times
from simroute.io.networks.free_flow import CLASS_COLUMNS, each_distinct
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import NO, Table

_NOT_ROADS = re.compile(
    r"(foot|walk|bike|cycle|bicycle|bridle|stair|rail|tram|path)(ways?)?|steps|stairs|pedestrian"
    r"|(foot|bike|cycle|bicycle|pedestrian|walking|shared_use|multi_?use)_?(path|trail|bridge)"
    r"|sidewalk|crosswalk|corridor|elevator|escalator|platform|via_ferrata"
    r"|railroad|(light|heavy|commuter)_rail|monorail|subway|funicular|narrow_gauge|bus_guideway"
    r"|aeroway|aerialway|raceway|proposed|planned|construction|abandoned|razed"
)
_PASSING = re.compile(r"(motorway|freeway|interstate)(_(link|ramp))?|((on|off)_?)?ramp|ferry")
_OTHER_USES = (
    r"(?i)^(none|((walk|ped|pedestrian|foot|bike|bicycle|bus|transit|rail|railway|train|tram"
    r"|subway|aeroway)[,;| ]*)+)$"
)


def _classes(column: str, cell: str) -> list[str]:
    # OSMnx lists the classes of the ways that it merged into one edge.
    if column == "highway" or cell.startswith("["):
        return re.findall(r"\w+", cell.lower())
    return [re.sub(r"[\s-]+", "_", cell.lower())]


def _by_classes(table: Table, test: Callable[[list[str]], bool]) -> Flags:
    """The rows whose classes pass the test in any of the columns that hold classes."""
    found = np.zeros(len(table), dtype=np.bool_)
    for column in (name for name in CLASS_COLUMNS if name in table):
        cells, codes = each_distinct(table.columns[column], str)
        found |= np.array([test(_classes(column, cell)) for cell in cells], np.bool_)[codes]
    return found


def _tagged(table: Table, column: str, *but: str) -> Flags:
    """The rows in which a column such as ``bridge`` says anything but no."""
    if column not in table:
        return np.zeros(len(table), dtype=np.bool_)
    denials = "|".join((*NO, r"0[.,]0+", *but))
    return table.filled(column) & ~matches(table.columns[column], f"(?i)^({denials})$")


def closed_by_uses(table: Table) -> Flags:
    """The rows whose GMNS ``allowed_uses`` leave cars out."""
    if "allowed_uses" not in table:
        return np.zeros(len(table), dtype=np.bool_)
    return matches(table.columns["allowed_uses"], _OTHER_USES)


def not_for_cars(table: Table, *, observed: bool = False) -> Flags:
    """The rows to leave out, by their uses or else by their class; a warning counts them."""
    speeds = table.options.speeds
    # Whoever gives a class a speed means to travel on it.
    wanted = {_classes("", name)[0] for name in speeds} if isinstance(speeds, Mapping) else set()
    closed = _by_classes(table, lambda names: any(map(_NOT_ROADS.fullmatch, {*names} - wanted)))
    # A street with tram lines has both tags.
    closed |= _tagged(table, "railway") & ~_by_classes(table, any)
    if "allowed_uses" in table:
        closed = np.where(_tagged(table, "allowed_uses"), False, closed) | closed_by_uses(table)
    if closed.all() and (observed or gives_own_times(table)):
        return ~closed  # It is a network of something else, such as trains, with its own times.
    if closed.all():
        columns = [name for name in ("allowed_uses", *CLASS_COLUMNS, "railway") if name in table]
        raise InputError(f"{table.name} has no link that cars may use. Check its {columns[0]}.")
    if closed.any():
        table.warn(f"Dropped from {table.name}: links not for cars: {closed.sum():,}.")
    return closed


def passing_by(table: Table) -> Flags | None:
    """The motorways, ferries, tunnels and bridges, if the table tells of any."""
    apart = _tagged(table, "bridge") | _tagged(table, "tunnel", "building_passage")
    if "osmid" in table:
        # An edge merged from several ways has the tag if any has, and is mostly plain road.
        apart &= ~matches(table.columns["osmid"], r"\d[,; ]+\D*\d")
    apart |= _by_classes(table, lambda names: any(map(_PASSING.fullmatch, names[:1])))
    return apart if apart.any() or "highway" in table else None
