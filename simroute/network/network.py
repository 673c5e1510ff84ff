"""The road network: who is joined to whom, where they lie, and the traffic on them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.errors import InputError, unknown
from simroute.network.graph import Graph, largest_component, reachable
from simroute.network.places import as_place, could_be_tuple_id, lat_lon, node_named, unknown_node
from simroute.network.snapping import Coordinates, Shapes, Snapper
from simroute.network.turns import Turns
from simroute.traffic.joint import Traffic
from simroute.traffic.recording import Recording


class RoadClasses(NamedTuple):
    names: Sequence[str]
    of_edge: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An immutable road network, from `read_network`, `from_networkx` or a generator.

    Nodes and edges are integer indices; an edge's index is its row in the edge table.

    Attributes
    ----------
    node_ids
        The user's id of each node. A zone, which no route may pass through, is two nodes with one
        id: edges leave the first and enter the second, which comes after all other nodes.
    traffic
        The joint law of the edges' times. For a recording, it is one gamma per edge, fitted to it.
    warnings
        What was assumed or found odd while reading.
    """

    _graph: Graph
    node_ids: tuple[Hashable, ...]
    traffic: Traffic
    _coordinates: Coordinates | None = None
    warnings: tuple[str, ...] = ()
    #: A column that is not all numbers holds the message that says so.
    _columns: Mapping[str, Floats | str] = field(default_factory=dict)
    _shapes: Shapes | None = None
    _zones: tuple[int, ...] = ()
    #: The edges that nobody joins from the roadside: motorways, tunnels, bridges and ferries.
    _passing_by: Flags | None = None
    _classes: RoadClasses | None = None
    _recording: Recording | None = None
    _turns: Turns | None = None
    #: The lines of the roads that were left out, so that a place on one can be told so.
    _dropped: Shapes | None = None
    _from_openstreetmap: bool = False

    def __repr__(self) -> str:
        size = f"{_own_nodes(self)} nodes and {len(self.tail)} edges"
        return f"<Network of {size}: {self._recording or self.traffic}>"

    @property
    def tail(self) -> Ints:
        """The node that each edge leaves."""
        return self._graph.tail

    @property
    def head(self) -> Ints:
        """The node that each edge enters."""
        return self._graph.head

    def out_edges(self, node: int) -> list[int]:
        """The edges that leave a node."""
        start, edge, _ = self._graph.forward
        return edge[start[node] : start[node + 1]].tolist()

    def column(self, name: str) -> Floats:
        """A further column of numbers in the edge table, such as a toll or a length.

        ``mean`` and ``sd`` are those of the edges' times.
        """
        columns = {"mean": self.traffic.laws.mean, "sd": self.traffic.laws.sd, **self._columns}
        values = columns.get(name, columns.get(name.lower()))
        if values is None:
            raise InputError(unknown("column", name, columns))
        if isinstance(values, str):
            raise InputError(values)
        return values

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {node_id: index for index, node_id in enumerate(self.node_ids[: _own_nodes(self)])}

    @cached_property
    def _arrivals(self) -> dict[int, int]:
        return {zone: twin for twin, zone in enumerate(self._zones, start=_own_nodes(self))}

    @cached_property
    def _snapper(self) -> Snapper:
        return snapper(self, np.arange(_own_nodes(self)))

    def locate(self, place: Hashable) -> int:
        """The index of a node given by its id, or of the node nearest to ``"lat,lon"``."""
        place = as_place(place)
        if (node := node_named(place, self._index)) is not None:
            return node
        if (position := lat_lon(place)) is None or could_be_tuple_id(place, self._index):
            raise unknown_node(place, self._index, on_map=self._shapes is not None)
        lat, lon = position
        if self._coordinates is None or not self._coordinates.geographic:
            raise InputError(
                f"the place {lat},{lon} needs the nodes' latitudes and longitudes. "
                "Give them with --nodes, or name a node id."
            )
        return self._snapper.nearest(np.array([lon]), np.array([lat]))[0].item()

    def with_traffic(self, traffic: Traffic) -> "Network":
        """The same roads under other traffic, which also takes the place of any recording."""
        if len(traffic.laws) != len(self.tail):
            raise InputError(
                f"the traffic has {len(traffic.laws)} laws but the network has "
                f"{len(self.tail)} edges. Give one law per edge."
            )
        is_same = traffic is self.traffic and self._recording is None
        return self if is_same else replace(self, traffic=traffic, _recording=None)

    def inspect(self) -> dict[str, Any]:
        """The network's size, its total mean time in seconds, and anything odd about it."""
        return inspection_of(self)._asdict()


class Inspection(NamedTuple):
    nodes: int
    edges: int
    total_mean_time: float
    traffic: str
    coordinates: bool
    warnings: list[str]


def inspection_of(network: Network) -> Inspection:
    return Inspection(
        _own_nodes(network),
        len(network.tail),
        float(network.traffic.laws.mean.sum()),
        str(network._recording or network.traffic),
        network._coordinates is not None,
        [*map(str, network.warnings), *_oddities(network)],
    )


def graph_of(network: Network) -> Graph:
    if not isinstance(network, Network):
        raise InputError(
            f"the type {type(network).__name__} is no Network. Make one with "
            "simroute.read_network, which also takes a networkx graph."
        )
    return network._graph


def coordinates_of(network: Network) -> Coordinates | None:
    return network._coordinates


def classes_of(network: Network) -> RoadClasses | None:
    return network._classes


def recording_of(network: Network) -> Recording | None:
    return network._recording


def route_nodes(network: Network, origin: int, route: Sequence[int] | Ints) -> list[int]:
    return [origin, *network.head[np.asarray(route, dtype=np.int64)].tolist()]


def _own_nodes(network: Network) -> int:
    """How many nodes there are without the zones' twins."""
    return len(network.node_ids) - len(network._zones)


def snapper(network: Network, among: Ints | None = None) -> Snapper:
    """What snaps coordinates to these nodes, or to any."""
    if among is None:
        return network._snapper
    if network._coordinates is None:
        raise InputError("the network's nodes have no coordinates. Give them with --nodes.")
    if network._passing_by is not None:
        streets = ~network._passing_by
        beside = among[np.isin(among, [network.tail[streets], network.head[streets]])]
        among = beside if len(beside) else among
    return Snapper(network._graph, network._coordinates, network._shapes, among)


def edge_shape(network: Network, edge: int) -> Floats:
    """The points along an edge, ends included, as rows of x and y; NaN where they are unknown."""
    if network._shapes is not None:
        start, points = network._shapes
        if start[edge] < start[edge + 1]:
            return points[start[edge] : start[edge + 1]]
    if network._coordinates is None:
        return np.full((2, 2), np.nan)
    ends = [network.tail[edge], network.head[edge]]
    return np.column_stack([network._coordinates.x[ends], network._coordinates.y[ends]])


def with_zones(network: Network, zones: Ints) -> Network:
    """The network in which routes may start and end at these nodes, but not pass through them.

    Each gets a twin that takes over its incoming edges, so the rule binds every policy.
    """
    count = len(network.node_ids)
    entered, original = np.arange(count), np.concatenate([np.arange(count), zones])
    entered[zones] = count + np.arange(len(zones))
    placed = network._coordinates
    return replace(
        network,
        _graph=Graph(len(original), network.tail, entered[network.head]),
        node_ids=tuple(network.node_ids[node] for node in original.tolist()),
        _coordinates=placed and placed._replace(x=placed.x[original], y=placed.y[original]),
        _zones=tuple(zones.tolist()),
    )


def zones_of(network: Network) -> tuple[int, ...]:
    return network._zones


def arrival_node(network: Network, node: int) -> int:
    """Where a trip to `node` ends: the node itself, or a zone's twin."""
    return network._arrivals.get(node, node)


def numeric_columns(network: Network) -> dict[str, Floats]:
    return {name: own for name, own in network._columns.items() if not isinstance(own, str)}


def is_from_openstreetmap(network: Network) -> bool:
    return network._from_openstreetmap


def main_part(network: Network) -> Ints:
    """The most nodes that can all reach one another, with zones but not their twins."""
    graph, own = network._graph, _own_nodes(network)
    inside = largest_component(graph)
    if network._zones:
        zones, hub = np.array(network._zones), int(inside.argmax())
        entered = np.isin(np.arange(own, graph.node_count), reachable(graph, hub))
        inside[zones] |= entered & np.isin(zones, reachable(graph, hub, backward=True))
    return np.flatnonzero(inside[:own])


def _oddities(network: Network) -> list[str]:
    tail, head, nodes = network.tail, network.head, len(network.node_ids)
    counts = {
        "Edges that always take no time": np.count_nonzero(network.traffic.laws.greatest == 0),
        "Edges that end where they start": np.count_nonzero(tail == head),
        "Edges parallel to an earlier one": len(tail) - len(np.unique(tail * nodes + head)),
        "Nodes that cannot both reach and be reached from the main part": (
            _own_nodes(network) - len(main_part(network))
        ),
    }
    return [f"{what}: {count:,}." for what, count in counts.items() if count]
