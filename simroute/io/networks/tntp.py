"""A network from the TNTP files of the Transportation Networks for Research collection."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.io.decoding import decode, read_bytes
from simroute.io.limits import MOST_EDGES, check_count
from simroute.io.networks.edges import Links, links_in
from simroute.io.networks.free_flow import Roads, classes_in, road_laws
from simroute.io.nodes import Nodes, nodes_by_id
from simroute.io.options import ReadOptions
from simroute.io.tables.numerals import matches
from simroute.io.tables.reader import from_columns
from simroute.io.tables.table import Table
from simroute.io.tables.units import SECONDS
from simroute.network import Independent, Network
from simroute.network.graph import Graph
from simroute.network.network import RoadClasses, with_zones

_LINK_FIELDS = (
    *("init_node", "term_node", "capacity", "length", "free_flow_time"),
    *("b", "power", "speed", "toll", "link_type"),
)
_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours"}


def _records(
    name: str, data: bytes, options: ReadOptions
) -> tuple[dict[str, int], list[list[str]]]:
    """The counts in the metadata, and each row of numbers with its line's number in front."""
    metadata, records = {}, list[list[str]]()
    check_count(name, data.count(b"\n"), MOST_EDGES, "lines")
    lines = re.split(r"\r\n?|\n", decode(data, name, options.encoding)[0])
    for number, line in enumerate(lines, start=1):
        if count := re.match(r"\s*<([^>]*)>\s*(\d{1,18})\b", line):
            metadata[count[1].upper()] = int(count[2])
        cells = re.sub("~.*|[;:]", " ", line).split()
        is_heading = cells and not records and not cells[0].isdigit()
        if cells and not is_heading:
            records.append([str(number), *cells])
    if not records:
        raise InputError(f"{name} has no rows of numbers. Give a TNTP file that has some.")
    return metadata, records


def _table(
    name: str, records: list[list[str]], fields: dict[str, int], least: int, options: ReadOptions
) -> Table:
    """The `fields` by their positions, in rows that need at `least` so many."""
    for line, *cells in records:
        if len(cells) < least:
            raise InputError(
                f"{name}, line {line}: {len(cells)} fields, where TNTP has {least} or more. "
                "Complete the row, or start it with ~ if it is a remark."
            )
    widest = max(map(len, records))
    columns = {
        field: [record[at] if at < len(record) else "" for record in records]
        for field, at in fields.items()
        if at < widest
    }
    return from_columns(name, columns, lambda row: f"line {records[row][0]}", options)


def node_table(name: str, data: bytes, options: ReadOptions) -> Table:
    return _table(name, _records(name, data, options)[1], {"node": 1, "x": 2, "y": 3}, 3, options)


def _beside(path: Path, part: str) -> Path | None:
    """Anaheim_flow.tntp beside Anaheim_net.tntp, in any case and compressed or not."""
    stem = re.match(r"(.*)net\.(tntp|txt)", path.name, re.IGNORECASE)
    pattern = stem and rf"{re.escape(stem[1])}{part}s?\.(tntp|txt)(\.(gz|bz2|xz|zst|zip))?"
    others = sorted(path.parent.glob("*")) if pattern else []
    return next((p for p in others if re.fullmatch(pattern or "", p.name, re.IGNORECASE)), None)


def _costs(path: Path, links: Links, options: ReadOptions) -> Floats:
    """Each link's cost in a flow file, or NaN. Parallel links are matched in their order."""
    name = str(path)
    records = _records(name, read_bytes(path), options)[1]
    table = _table(name, records, {"from": 1, "to": 2, "cost": -1}, 4, options)
    _, node_ids, tail, head = links
    waiting = defaultdict(list)
    for edge in reversed(range(len(tail))):
        waiting[node_ids[tail[edge]], node_ids[head[edge]]].append(edge)
    flows, costs = links_in(table), np.full(len(tail), np.nan)
    for row, cost in enumerate(table.amounts("cost")):
        ends = flows.node_ids[flows.tail[row]], flows.node_ids[flows.head[row]]
        if not waiting[ends]:
            raise table.error(
                row,
                f"{links.table.name} has no such link from {ends[0]} to {ends[1]}. "
                "Give the flow file of this network.",
            )
        costs[waiting[ends].pop()] = cost
    return costs


def _roads(path: Path, links: Links, options: ReadOptions) -> Roads:
    table, unit = links.table, options.time_unit or "min"
    times, basis = table.amounts("free_flow_time"), "the free-flow time"
    flows = _beside(path, "flow") if options.flows is None else options.flows
    if flows:
        costs = _costs(Path(flows), links, options)
        times, basis = np.where(np.isnan(costs), times, costs), f"the cost in {Path(flows).name}"
        if lacking := np.isnan(costs).sum():
            table.warn(f"Links without a cost keep their free-flow time: {lacking:,}.")
    basis += f" (in {_UNIT_NAMES[unit]})"
    return Roads(*classes_in(table), np.full(len(table), np.nan), times * SECONDS[unit], basis)


def read_tntp(path: Path, data: bytes, nodes: Table | None, options: ReadOptions) -> Network:
    name = str(path)
    metadata, records = _records(name, data, options)
    fields = {field: at for at, field in enumerate(_LINK_FIELDS, start=1)}
    table = _table(name, records, fields, 5, options)
    if metadata.get("NUMBER OF LINKS", len(table)) != len(table):
        raise InputError(
            f"{name} has {len(table):,} links, and declares {metadata['NUMBER OF LINKS']:,}. "
            "Fetch the whole file, or correct its <NUMBER OF LINKS>."
        )
    for end in _LINK_FIELDS[:2]:
        if (wrong := ~matches(table.columns[end], r"^(0|[1-9]\d{0,17})(\.0+)?$")).any():
            raise table.error(
                int(wrong.argmax()), f"{end} is no node's number. Write one such as 7."
            )
    links = links_in(table)
    roads = _roads(path, links, options)
    traffic = Independent(road_laws(table, roads))
    if nodes is None and (found := _beside(path, "node")):
        nodes = node_table(str(found), read_bytes(found), options)
    known = Nodes() if nodes is None else nodes_by_id(nodes, links.node_ids)
    network = Network(
        Graph(len(links.node_ids), links.tail, links.head),
        links.node_ids,
        traffic,
        known.coordinates,
        (*table.warnings, *known.warnings),
        table.further_numbers(table.spent),
        _classes=RoadClasses(roads.class_names, roads.classes),
    )
    first_through = metadata.get("FIRST THRU NODE", 1)
    zones = np.flatnonzero((np.array(links.node_ids) < first_through) & (first_through > 1))
    return with_zones(network, zones) if len(zones) else network
