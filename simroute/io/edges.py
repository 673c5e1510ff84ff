"""A network from an edge table."""

import pyarrow as pa
import pyarrow.compute as pc

from simroute.io.nodes import ids_in, number_nodes, read_coordinates
from simroute.io.reader import TableSource, read_table
from simroute.io.table import Table
from simroute.io.traffic import further_columns, traffic_from
from simroute.network import Network
from simroute.network.graph import Graph

_EXPECTED = ("source", "target", "mean", "sd", "law", "length", "speed", "free_flow_time")


def read_network(
    edges: TableSource, nodes: TableSource | None = None, *, spread: float | None = None
) -> Network:
    """Read a network from a CSV, Excel or Parquet file, or from a data frame.

    Parameters
    ----------
    edges
        One row per directed edge: ``source``, ``target``, and one of ``mean`` and ``sd`` in
        seconds; ``law`` and its parameters; joint observations in columns starting ``t_``; or
        ``length`` and ``speed``, or ``free_flow_time``.
    nodes
        Coordinates: ``id`` with ``lat`` and ``lon``, or with ``x`` and ``y``.
    spread
        Each edge's sd / mean where the table gives only free-flow times; 0.3 by default.
    """
    network = _network(read_table(edges, _EXPECTED), nodes, spread)
    # Arrow would otherwise keep the memory of the table's text for the life of the process.
    pa.default_memory_pool().release_unused()
    return network


def _network(table: Table, nodes: TableSource | None, spread: float | None) -> Network:
    table.require("source", "target")
    hashed = [pc.starts_with(table.columns[end], "#") for end in ("source", "target")]
    if pc.any(hashed[0]).as_py() and not pc.any(hashed[1]).as_py():
        raise table.error(
            pc.index(hashed[0], True).as_py(),
            "the row starts with # and could be a remark or an edge. Delete the row or the #.",
        )
    node_ids, (tail, head) = number_nodes(ids_in(table, "source"), ids_in(table, "target"))
    traffic = traffic_from(table, spread)
    coordinates, warnings = (None, []) if nodes is None else read_coordinates(nodes, node_ids)
    graph = Graph(len(node_ids), tail, head)
    columns = further_columns(table, "source", "target")
    return Network(graph, node_ids, traffic, coordinates, (*table.warnings, *warnings), columns)
