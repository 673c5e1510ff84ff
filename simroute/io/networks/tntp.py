"""A network from the TNTP files of the Transportation Networks for Research collection."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from simroute.compiled import Flags, Floats
from simroute.errors import InputError
from simroute.io.decoding import read_bytes
from simroute.io.networks.edges import Links, links_in, without
from simroute.io.networks.free_flow import Roads, classes_in, road_laws
from simroute.io.networks.lengths import drawn_lengths
from simroute.io.networks.tntp_files import TntpFile, names_in, parse, table_of
from simroute.io.networks.tntp_header import MEASURES
from simroute.io.networks.unit_checks import settle_units
from simroute.io.networks.unit_notices import measure
from simroute.io.nodes import Nodes, nodes_by_id
from simroute.io.options import ReadOptions
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import Table, Unit
from simroute.io.tables.units import LENGTH, MINUTE, SPEED, TIME, Quantity
from simroute.network import Independent, Network
from simroute.network.graph import Graph
from simroute.network.network import RoadClasses, with_zones

_LINK_FIELDS = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)
_FLOW_FIELDS = ("init_node", "term_node", "volume", "cost")
_NODE_FIELDS = ("node", "x", "y")
_ENDLESS = r"(?i)^\+?(inf|infinity|1\.#inf0*)$"


def node_table(name: str, data: bytes, options: ReadOptions) -> Table:
    file = parse(name, data, options)
    return table_of(file, names_in(file, _NODE_FIELDS, 3), _NODE_FIELDS, options)


def _times(table: Table, column: str) -> Floats:
    """A column of times, among which a closed link has ``inf``."""
    times, finite = np.full(len(table), np.inf), ~matches(table.columns[column], _ENDLESS)
    times[finite] = table.rows(finite).amounts(column)
    return times


def _beside(path: Path, part: str) -> Path | None:
    """Anaheim_flow.tntp beside Anaheim_net.tntp, in any case and compressed or not."""
    stem = re.match(r"(.*)net\.(tntp|txt)", path.name, re.IGNORECASE)
    pattern = stem and rf"{re.escape(stem[1])}{part}s?\.(tntp|txt)(\.(gz|bz2|xz|zst|zip))?"
    others = sorted(path.parent.glob("*")) if pattern else []
    return next((p for p in others if re.fullmatch(pattern or "", p.name, re.IGNORECASE)), None)


def _costs(path: Path, links: Links, options: ReadOptions) -> Floats:
    """Each link's cost in a flow file, or NaN. Parallel links are matched in their order."""
    file = parse(str(path), read_bytes(path), options)
    names = names_in(file, _FLOW_FIELDS, 2)
    if len(names) != file.width or "cost" not in names:
        # Some of the collection's headers name a column that the rows lack. The cost comes last.
        names = [*_FLOW_FIELDS[:3], *["volume"] * (file.width - 4), "cost"]
    table = table_of(file, names, (*_FLOW_FIELDS[:2], "cost"), options)
    _, node_ids, tail, head = links
    waiting = defaultdict(list)
    for edge in reversed(range(len(tail))):
        waiting[node_ids[tail[edge]], node_ids[head[edge]]].append(edge)
    flows, costs = links_in(table), np.full(len(tail), np.nan)
    for row, cost in enumerate(_times(table, "cost")):
        ends = flows.node_ids[flows.tail[row]], flows.node_ids[flows.head[row]]
        if not waiting[ends]:
            raise table.error(
                row,
                f"{links.table.name} has no such link from {ends[0]} to {ends[1]}. "
                "Give the flow file of this network.",
            )
        costs[waiting[ends].pop()] = cost
    return costs


def _means(path: Path, links: Links, options: ReadOptions) -> tuple[Floats, str]:
    """Each link's time in the file's unit, and where that came from."""
    times = _times(links.table, "free_flow_time")
    flows = _beside(path, "flow") if options.flows is None else options.flows
    if not flows:
        return times, "the free-flow time"
    costs = _costs(Path(flows), links, options)
    if lacking := (np.isnan(costs) & np.isfinite(times)).sum():
        links.table.warn(f"Links without a cost keep their free-flow time: {lacking:,}.")
    means = np.where(np.isnan(costs) | np.isinf(times), times, costs)
    return means, f"the cost in {Path(flows).name}"


def _closed(table: Table, times: Floats) -> Flags:
    closed = np.isinf(times)
    if closed.all():
        raise InputError(f"{table.name} has no link with a finite time. Give some links one.")
    if closed.any():
        problem = f"the time is infinite. Such links left out: {closed.sum():,}."
        table.warn(table.error(int(closed.argmax()), problem))
    return closed


def _time_unit(file: TntpFile, links: Links, nodes: Nodes) -> Unit:
    """The unit of the free-flow times. Costs share it, but congestion makes them poor evidence."""
    table, _, tail, head = links

    def quantity(name: str) -> Quantity | None:
        said = (field.unit for header in file.headers for field in header if field.name == name)
        size = next(filter(None, map(MEASURES[name].get, said)), None)
        return Quantity(name, size) if name in table else None

    length, speed = (
        measure(table, dimension, quantity(name), None)
        for dimension, name in ((LENGTH, "length"), (SPEED, "speed"))
    )
    time = measure(table, TIME, quantity("free_flow_time"), MINUTE)
    assert time and time.unit
    drawn = drawn_lengths(table, tail, head, nodes.coordinates, None)
    settle_units(table, (length, speed, time), drawn, needed=False)
    return table.units.get(time.column, time.unit)


def _links(file: TntpFile, options: ReadOptions) -> Links:
    needed = (*_LINK_FIELDS[:2], "free_flow_time")
    table = table_of(file, names_in(file, _LINK_FIELDS, 5), needed, options)
    if (declared := file.counts.get("NUMBER OF LINKS", len(table))) != len(table):
        raise InputError(
            f"{file.name} has {len(table):,} links, and declares {declared:,}. "
            "Fetch the whole file, or correct its <NUMBER OF LINKS>."
        )
    for end in _LINK_FIELDS[:2]:
        if (wrong := ~matches(table.columns[end], r"^(0|[1-9]\d{0,17})(\.0+)?$")).any():
            raise table.error(
                int(wrong.argmax()), f"{end} is no node's number. Write one such as 7."
            )
    return links_in(table)


def read_tntp(path: Path, data: bytes, nodes: Table | None, options: ReadOptions) -> Network:
    file = parse(str(path), data, options)
    links = _links(file, options)
    means, basis = _means(path, links, options)
    if nodes is None and (found := _beside(path, "node")):
        nodes = node_table(str(found), read_bytes(found), options)
    known = Nodes() if nodes is None else nodes_by_id(nodes, links.node_ids)
    closed = _closed(links.table, means)
    links, known = without(links, known, closed)
    table, unit = links.table, _time_unit(file, links, known)
    seconds, basis = means[~closed] * unit.size, f"{basis} (in {unit.word})"
    roads = Roads(*classes_in(table), np.full(len(table), np.nan), seconds, basis)
    traffic = Independent(road_laws(table, roads))
    network = Network(
        Graph(len(links.node_ids), links.tail, links.head),
        links.node_ids,
        traffic,
        known.coordinates,
        (*table.warnings, *known.warnings),
        table.further_numbers(table.spent),
        _classes=RoadClasses(roads.class_names, roads.classes),
    )
    first_through = file.counts.get("FIRST THRU NODE", 1)
    zones = np.flatnonzero((np.array(links.node_ids) < first_through) & (first_through > 1))
    return with_zones(network, zones) if len(zones) else network
