"""From the edges that a layer's lines make to a network, by way of an edge table."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import shapely

from simroute.compiled import Floats, Ints, frozen
from simroute.io.networks.centre_lines import classes, times
from simroute.io.networks.centre_lines.lines import Lines, Pieces
from simroute.io.networks.edges import Links, network_from
from simroute.io.nodes import Nodes, nodes_by_id
from simroute.io.tables.cells import text_column
from simroute.io.tables.table import Table
from simroute.network import Network
from simroute.network.geometry import Coordinates
from simroute.notices import Kind, Notice, as_notice

_MOST_LISTED = 12


def _edge_table(table: Table, timing: Table, lines: Lines, edges: Pieces) -> Table:
    feature, metres = lines.feature[edges.start], edges.total(lines.metres)
    whole = np.bincount(lines.feature, lines.metres)[feature]
    share = np.divide(metres, whole, out=np.ones(len(whole)), where=~np.isclose(metres, whole))
    roads = timing.rows(feature)
    times.share_out(roads, share)
    times.use_true_lengths(roads, metres, edges.total(lines.on_the_map))
    start, points = edges.shapes(lines)
    drawn = shapely.linestrings(points, indices=np.arange(len(feature)).repeat(np.diff(start)))
    facts = {
        "geometry": pa.array(shapely.to_wkt(drawn, rounding_precision=10), pa.string()),
        # This tells a motorway for one, whatever the file calls it.
        "link_type_name": classes.equivalents(roads.columns["road_class"]),
    }
    for name in filter(table.__contains__, ("bridge", "tunnel", "osmid")):
        facts[name] = table.columns[name].take(feature)
    roads.columns |= {**facts, "feature": text_column(feature + 1)}
    roads.spent.update(facts)
    return roads


def _further_columns(table: Table, feature: Ints) -> dict[str, Floats | str]:
    used, of_edge = np.unique(feature, return_inverse=True)
    columns = table.rows(used).further_numbers({*table.spent, "mean", "sd"})
    return {n: own if isinstance(own, str) else frozen(own[of_edge]) for n, own in columns.items()}


def _naming_speeds(warning: str, assumed: dict[str, float]) -> str:
    if not assumed or as_notice(warning).kind != Kind.SPEEDS:
        return warning
    listed = [f"{kmh:g} on {name}" for name, kmh in assumed.items()]
    listed[_MOST_LISTED:] = ["..."] * (len(listed) > _MOST_LISTED)
    advice = f"The defaults in km/h are {', '.join(listed)}. Set speeds to change them."
    return Notice(f"{warning} {advice}", Kind.SPEEDS)


def assemble(
    table: Table,
    timing: Table,
    lines: Lines,
    edges: Pieces,
    node_ids: tuple[Hashable, ...],
    nodes: Table | None,
) -> Network:
    """`table` has each feature's attributes, and `timing` its class and what gives its time."""
    feature = lines.feature[edges.start]
    roads = _edge_table(table, timing, lines, edges)
    names, untimed = roads.columns["road_class"], times.untimed(timing)[feature]
    roads.options, assumed = classes.with_class_speeds(table.options, names, untimed)
    used, first, ends = np.unique(
        np.r_[edges.tail, edges.head], return_index=True, return_inverse=True
    )
    node_ids = tuple(node_ids[node] for node in used.tolist())
    x, y = lines.degrees[np.r_[edges.start, edges.end][first]].T.copy()
    known = Nodes() if nodes is None else nodes_by_id(nodes, node_ids)
    known = known._replace(coordinates=Coordinates(x, y, geographic=True))
    network = network_from(Links(roads, node_ids, *ends.reshape(2, -1)), known)
    feature = network.column("feature").astype(np.int64) - 1
    return replace(
        network,
        warnings=tuple(_naming_speeds(warning, assumed) for warning in network.warnings),
        _columns={**_further_columns(table, feature), **network._columns},
    )
