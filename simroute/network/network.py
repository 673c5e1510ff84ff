"""The road network: who is joined to whom, where they lie, and the traffic on them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints, frozen
from simroute.errors import InputError, unknown
from simroute.network.geometry import Coordinates, Shapes
from simroute.network.graph import Graph
from simroute.network.layout import Layout, layout_of
from simroute.network.lines import part_of
from simroute.network.locator import Locator
from simroute.network.spots import Spots
from simroute.network.turns import Turns
from simroute.traffic.draws import Portions
from simroute.traffic.joint import Traffic
from simroute.traffic.portions import traffic_on
from simroute.traffic.recording import Recording


class RoadClasses(NamedTuple):
    names: Sequence[str]
    of_edge: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An immutable road network, from `read_network`, `from_networkx` or a generator.

    Nodes and edges are integer indices; an edge's index is its row among those that were kept of
    the edge table. Turns and places between junctions add nodes and edges after those, so that
    every route obeys them.

    Attributes
    ----------
    node_ids
        The user's id of each node. A zone, which no route may pass through, is two nodes with one
        id: edges leave the first and enter the second. A junction with turns has several too.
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
    #: Metres a second from the road to a place, if that takes time.
    _door_speed: float | None = None
    #: If turns or places are built in: the network without them, and how they are.
    _own: "Network | None" = None
    _layout: Layout | None = None
    #: The destination of the trip that is shown this network.
    _bound_for: int | None = None

    def __repr__(self) -> str:
        size = f"{_own_nodes(self)} nodes and {len(own_network(self).tail)} edges"
        return f"<Network of {size}: {self._recording or self.traffic}>"

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached."""
        return {own.name: getattr(self, own.name) for own in fields(self)}

    @property
    def tail(self) -> Ints:
        """The node that each edge leaves."""
        return self._graph.tail

    @property
    def head(self) -> Ints:
        """The node that each edge enters."""
        return self._graph.head

    @property
    def road(self) -> Ints:
        """For each edge, the one in the edge table that it is, or is a copy or a part of."""
        return portions_of(self).road

    def out_edges(self, node: int) -> list[int]:
        """The edges that leave a node; in a trip's network, those that the trip may take."""
        start, edge, _ = self._graph.forward
        edges = edge[start[node] : start[node + 1]].tolist()
        if self._layout is None or self._bound_for is None:
            return edges
        return self._layout.on_offer(edges, self._bound_for)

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
    def _zone_ends(self) -> dict[int, int]:
        return {zone: twin for twin, zone in enumerate(self._zones, start=_own_nodes(self))}

    @cached_property
    def _whole(self) -> Portions:
        return Portions.whole(len(self.tail))

    @cached_property
    def _turn_layout(self) -> Layout:
        return layout_of(self._graph, self._zone_ends, turns_of(self))

    @cached_property
    def _with_turns(self) -> "Network":
        return self if self._turns is None else laid_out(self, self._turn_layout)

    @cached_property
    def _locator(self) -> Locator:
        ids, roadside = self.node_ids[: _own_nodes(self)], (self._passing_by, self._dropped)
        drawn = self._coordinates, self._shapes, *roadside, self._door_speed
        return Locator(self._graph, ids, self._zones, lambda: self._turn_layout, *drawn)

    def locate(self, place: Hashable) -> int:
        """The index of a node given by its id, or of the nearer end of the road at ``lat,lon``."""
        return locator_of(self).find([place], "any")[0].node.item()

    def with_traffic(self, traffic: Traffic) -> "Network":
        """The same roads under other traffic, which also takes the place of any recording.

        It needs a law for each edge of the edge table. Those that turns add follow their `road`.
        """
        own, given = own_network(self), len(traffic.laws)
        if given not in (len(self.tail), len(own.tail)):
            raise InputError(
                f"the traffic has {given} laws but the network has {len(own.tail)} edges. "
                "Give one law per edge."
            )
        if self._layout is None or (traffic is self.traffic and self._recording is None):
            return under(self, traffic)
        if given != len(own.tail):
            traffic = traffic_on(traffic, own._whole)
        return laid_out(under(own, traffic), self._layout)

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
    network = own_network(network)
    return Inspection(
        _own_nodes(network),
        len(network.tail),
        float(network.traffic.laws.mean.sum()),
        str(network._recording or network.traffic),
        network._coordinates is not None,
        [*map(str, network.warnings), *_oddities(network)],
    )


def _checked(network: Network) -> Network:
    if not isinstance(network, Network):
        raise InputError(
            f"the type {type(network).__name__} is no Network. Make one with "
            "simroute.read_network, which also takes a networkx graph."
        )
    return network


def graph_of(network: Network) -> Graph:
    return _checked(network)._graph


def coordinates_of(network: Network) -> Coordinates | None:
    return network._coordinates


def locator_of(network: Network) -> Locator:
    return (network._own or network)._locator


def turns_of(network: Network) -> Turns:
    return Turns.along([]) if network._turns is None else network._turns


def classes_of(network: Network) -> RoadClasses | None:
    return network._classes


def recording_of(network: Network) -> Recording | None:
    return network._recording


def own_network(network: Network) -> Network:
    """With only the nodes and edges that the user gave, and the twins of zones."""
    if (own := _checked(network)._own) is None:
        return network
    return own if own.warnings is network.warnings else replace(own, warnings=network.warnings)


def with_turns(network: Network) -> Network:
    """The network's own, with its turns built in."""
    return own_network(network)._with_turns


def laid_out(own: Network, layout: Layout) -> Network:
    portions, placed = layout.portions, own._coordinates
    columns = {
        name: values if isinstance(values, str) else frozen(values[portions.road])
        for name, values in own._columns.items()
    }
    if isinstance(length := columns.get("length"), np.ndarray):
        columns["length"] = frozen(length * portions.share)
    added = layout.junction[len(own.node_ids) :].tolist()
    return replace(
        own,
        _graph=layout.graph,
        node_ids=own.node_ids + tuple(own.node_ids[node] for node in added),
        traffic=traffic_on(own.traffic, portions),
        _coordinates=placed and layout.coordinates(placed),
        _columns=columns,
        _own=own,
        _layout=layout,
    )


def with_places(network: Network, spots: Spots, paired: bool = False) -> tuple[Network, Ints]:
    """The network with its turns and these places built in, and each place's node.

    If they are `paired`, trips go from each of the first half to its match in the second.
    """
    own, nodes, rows = own_network(network), spots.node.copy(), np.flatnonzero(~spots.are_nodes)
    if not len(rows):
        return own._with_turns, nodes
    places, numbers = spots.rows(rows).distinct()
    place = np.full(len(nodes), -1)
    place[rows] = numbers
    pairs = np.unique(place.reshape(2, -1), axis=1) if paired else None
    layout = own._turn_layout.with_places(own._graph, own._locator.streets, places, pairs)
    nodes[rows] = layout.first_place + numbers
    # A copy leaves behind the index of the roads, which a long run has no more use for.
    return laid_out(replace(own), layout), nodes


def under(network: Network, traffic: Traffic) -> Network:
    """With traffic that has a law for every one of its edges, and is taken as it is."""
    is_same = traffic is network.traffic and network._recording is None
    return network if is_same else replace(network, traffic=traffic, _recording=None)


def bound_for(network: Network, destination: int) -> Network:
    """As one trip is shown it, without the edges that end at other places."""
    if network._layout is None or network._bound_for == destination:
        return network
    shown = object.__new__(Network)
    vars(shown).update(vars(network), _bound_for=destination)
    return shown


def layout_in(network: Network) -> Layout | None:
    return network._layout


def portions_of(network: Network) -> Portions:
    return network._whole if network._layout is None else network._layout.portions


def route_nodes(network: Network, origin: int, route: Sequence[int] | Ints) -> list[int]:
    """The ends of its roads, even of one that is driven only in part."""
    own, roads = network._own or network, network.road[np.asarray(route, dtype=np.int64)]
    return [own.tail.item(roads[0]) if len(roads) else origin, *own.head[roads].tolist()]


def junctions_of(network: Network, nodes: Ints) -> Ints:
    """The own nodes whose ids these bear."""
    return nodes if network._layout is None else network._layout.junction[nodes]


def _own_nodes(network: Network) -> int:
    """How many nodes there are without any twins."""
    return len((network._own or network).node_ids) - len(network._zones)


def edge_shape(network: Network, edge: int) -> Floats:
    """The points along an edge, ends included, as rows of x and y; NaN where they are unknown."""
    if (placed := network._coordinates) is None:
        return np.full((2, 2), np.nan)
    if network._own is not None and network._layout is not None:
        edges = network._layout.edges
        begin, end = edges.begin.item(edge), edges.end.item(edge)
        whole = edge_shape(network._own, edges.road.item(edge))
        return whole if end - begin == 1 else part_of(whole, placed.geographic, begin, end)
    if network._shapes is not None:
        start, points = network._shapes
        if start[edge] < start[edge + 1]:
            return points[start[edge] : start[edge + 1]]
    ends = [network.tail[edge], network.head[edge]]
    return np.column_stack([placed.x[ends], placed.y[ends]])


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
    """Where a trip to `node` ends: the node itself, or a twin that no edge leaves."""
    if network._layout is None:
        return network._zone_ends.get(node, node)
    return network._layout.arrival.item(node)


def numeric_columns(network: Network) -> dict[str, Floats]:
    return {name: own for name, own in network._columns.items() if not isinstance(own, str)}


def is_from_openstreetmap(network: Network) -> bool:
    return network._from_openstreetmap


def _oddities(network: Network) -> list[str]:
    tail, head, nodes = network.tail, network.head, len(network.node_ids)
    counts = {
        "Edges that always take no time": np.count_nonzero(network.traffic.laws.greatest == 0),
        "Edges that end where they start": np.count_nonzero(tail == head),
        "Edges parallel to an earlier one": len(tail) - len(np.unique(tail * nodes + head)),
        "Nodes that cannot both reach and be reached from the main part": (
            _own_nodes(network) - len(locator_of(network).main_part)
        ),
    }
    return [f"{what}: {count:,}." for what, count in counts.items() if count]
