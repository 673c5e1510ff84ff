"""Networks from and to networkx graphs."""

import sys
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from simroute.errors import InputError
from simroute.io.networks.edge_traffic import LAW_COLUMNS
from simroute.io.networks.edges import Links
from simroute.io.networks.stored_turns import (
    NUMBERS_COLUMN,
    TURNS_ATTRIBUTE,
    as_text,
    network_with_turns,
)
from simroute.io.networks.turn_rules import with_turn_options
from simroute.io.nodes import NODE_FACTS, nodes_in_rows
from simroute.io.options import check_options, read_options
from simroute.io.tables.headers import column_name
from simroute.io.tables.reader import from_columns
from simroute.laws.text import describe
from simroute.network import Copula, Network, Observed
from simroute.network.network import (
    coordinates_of,
    numeric_columns,
    own_network,
    turns_of,
    zones_of,
)


def _columns(rows: Sequence[dict[Any, Any]]) -> dict[Any, list[Any]]:
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: [row.get(key) for row in rows] for key in keys}


def is_graph(value: object) -> bool:
    """Whoever has a graph has imported networkx, so nobody else need wait for that."""
    return "networkx" in sys.modules and isinstance(value, sys.modules["networkx"].Graph)


def as_network(value: object) -> Network:
    """A network as it is, or that of a networkx graph."""
    if isinstance(value, Network):
        return value
    if not is_graph(value):
        raise InputError(
            f"the type {type(value).__name__} is no network. Read it with simroute.read_network, "
            "or give a networkx graph."
        )
    return from_networkx(value)


def from_networkx(graph: Any, **options: Any) -> Network:
    """A network from any networkx graph whose edge attributes are an edge table's columns.

    ``law`` may also hold a law from `simroute.laws` or `scipy.stats`, and ``values`` a list of
    observed times. An undirected edge becomes two directed ones with the same law. Nodes may have
    any hashable id, and ``lat`` and ``lon``, or ``x`` and ``y``. Graphs from OSMnx are read as they
    are. The `options` are those of `read_network`.
    """
    if not is_graph(graph):
        raise InputError(f"the type {type(graph).__name__} is no networkx graph. Use read_network.")
    checked = read_options(options)
    check_options("the graph", "graph", checked)
    edges = list(graph.edges(data=True))
    if not edges:
        raise InputError("the graph has no edges. Add some, with mean and sd in seconds.")
    if not graph.is_directed():
        edges += [(head, tail, data) for tail, head, data in edges if tail != head]
    table = from_columns(
        "the graph",
        _columns([data for _, _, data in edges]),
        lambda row: f"edge {edges[row][0]!r} to {edges[row][1]!r}",
        checked,
    )
    # The graph's class, and not an attribute, says which way its edges lead.
    table.columns.pop("directed", None)
    node_ids, crs = tuple(graph.nodes), str(graph.graph.get("crs") or "")
    attributes = _columns([data for _, data in graph.nodes(data=True)])
    facts = {key: cells for key, cells in attributes.items() if column_name(key) in NODE_FACTS}
    own = from_columns("the graph", facts, lambda row: f"node {node_ids[row]!r}")
    nodes = nodes_in_rows(own, np.arange(len(node_ids)), projected=bool(crs))
    nodes = nodes._replace(from_openstreetmap="OSMnx" in str(graph.graph.get("created_with")))
    index = {node: position for position, node in enumerate(node_ids)}
    tail, head = np.array([(index[tail], index[head]) for tail, head, _ in edges]).T
    links, turns = Links(table, node_ids, tail, head), graph.graph.get(TURNS_ATTRIBUTE)
    return with_turn_options(network_with_turns(links, nodes, crs, turns), checked)


def _edge_attributes(network: Network, edge: int) -> dict[str, Any]:
    traffic = network.traffic
    attributes: dict[str, Any] = {
        "mean": traffic.laws.mean.item(edge),
        "sd": traffic.laws.sd.item(edge),
    }
    if isinstance(traffic, Observed):
        names = (name if name.startswith("t_") else f"t_{name}" for name in traffic.names)
        return attributes | dict(zip(names, traffic.times[edge].tolist(), strict=True))
    attributes["law"] = describe(traffic.laws, edge)
    if isinstance(traffic, Copula):
        loadings = enumerate(traffic.loadings[edge].tolist(), start=1)
        attributes |= {f"factor_{number}": loading for number, loading in loadings}
    return attributes


def to_networkx(network: Network, create_using: Any = None) -> Any:
    """A networkx graph that `from_networkx` reads back; a ``MultiDiGraph`` by default.

    Another class, given as `create_using`, is refused if it would lose an edge: a plain graph
    has no room for parallel edges, and an undirected one needs a twin for each edge. Turns are
    kept as text in the graph's attribute ``simroute_turns``, which networkx's searches ignore.
    """
    import networkx as nx

    network = own_network(as_network(network))
    if isinstance(network.traffic, Observed) and np.ptp(network.traffic.probabilities):
        raise InputError(
            "a graph cannot hold the weights of observations. Drop them with "
            "network.with_traffic(Observed(network.traffic.times, network.traffic.names))."
        )
    graph = nx.empty_graph(0, create_using, default=nx.MultiDiGraph)
    graph.add_nodes_from(network.node_ids)
    if (coordinates := coordinates_of(network)) is not None:
        east, north = ("lon", "lat") if coordinates.geographic else ("x", "y")
        for node in np.flatnonzero(~np.isnan(coordinates.x)):
            position = {east: coordinates.x.item(node), north: coordinates.y.item(node)}
            graph.nodes[network.node_ids[node]].update(position)

    for zone in zones_of(network):
        graph.nodes[network.node_ids[zone]]["node_type"] = "centroid"

    # Beside a law, a column with a parameter's name would be read as that parameter.
    columns: dict[str, Any] = {
        name: own for name, own in numeric_columns(network).items() if name not in LAW_COLUMNS
    }
    if len((turns := turns_of(network)).delay):
        if not graph.is_directed():
            raise InputError("an undirected graph cannot hold turns. Use a directed one.")
        graph.graph[TURNS_ATTRIBUTE], columns[NUMBERS_COLUMN] = as_text(turns), network.road
    awaiting_twin: Counter[tuple[Any, ...]] = Counter()
    for edge, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
        source, target = network.node_ids[tail], network.node_ids[head]
        attributes = _edge_attributes(network, edge)
        attributes |= {name: own.item(edge) for name, own in columns.items()}
        if not graph.is_directed() and tail != head:
            if awaiting_twin[twin := (target, source, *attributes.values())]:
                awaiting_twin[twin] -= 1
                continue
            awaiting_twin[source, target, *attributes.values()] += 1
        if not graph.is_multigraph() and graph.has_edge(source, target):
            raise InputError(
                f"a {type(graph).__name__} cannot hold every edge between {source!r} and "
                f"{target!r}. Use a MultiDiGraph."
            )
        graph.add_edge(source, target, **attributes)
    for source, target, *_ in +awaiting_twin:
        raise InputError(
            f"the edge from {source!r} to {target!r} has no twin with the same law in the other "
            "direction. Use a directed graph."
        )
    return graph
