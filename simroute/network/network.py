"""The road network: who is joined to whom, where they lie, and the traffic on them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.errors import InputError, unknown
from simroute.network.graph import Graph
from simroute.network.places import Coordinates, locate
from simroute.network.traffic import Traffic


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An immutable road network, from `read_network`, `from_networkx` or a generator.

    Nodes and edges are integer indices; an edge's index is its row in the edge table.

    Attributes
    ----------
    node_ids
        The user's id of each node.
    traffic
        The joint law of the edges' times.
    warnings
        What was assumed or found odd while reading.
    """

    _graph: Graph
    node_ids: tuple[Hashable, ...]
    traffic: Traffic
    _coordinates: Coordinates | None = None
    warnings: tuple[str, ...] = ()
    _columns: Mapping[str, Floats] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Network of {len(self.node_ids)} nodes and {len(self.tail)} edges: {self.traffic}>"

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
        """A further column of numbers in the edge table, such as a toll or a length."""
        if name not in self._columns:
            raise InputError(unknown("column", name, self._columns))
        return self._columns[name]

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {node_id: index for index, node_id in enumerate(self.node_ids)}

    def locate(self, place: Hashable) -> int:
        """The index of a node given by its id, or of the node nearest to ``"lat,lon"``."""
        return locate(place, self._index, self._coordinates)

    def with_traffic(self, traffic: Traffic) -> "Network":
        """The same roads under other traffic."""
        if len(traffic.laws) != len(self.tail):
            raise InputError(
                f"the traffic has {len(traffic.laws)} laws but the network has "
                f"{len(self.tail)} edges. Give one law per edge."
            )
        return self if traffic is self.traffic else replace(self, traffic=traffic)

    def inspect(self) -> dict[str, Any]:
        """The network's size, its total mean time in seconds, and anything odd about it."""
        return {
            "nodes": len(self.node_ids),
            "edges": len(self.tail),
            "total_mean_time": float(self.traffic.laws.mean.sum()),
            "traffic": str(self.traffic),
            "coordinates": self._coordinates is not None,
            "warnings": [*self.warnings, *_oddities(self)],
        }


def graph_of(network: Network) -> Graph:
    return network._graph


def coordinates_of(network: Network) -> Coordinates | None:
    return network._coordinates


def route_nodes(network: Network, origin: int, route: Sequence[int] | Ints) -> list[int]:
    return [origin, *network.head[np.asarray(route, dtype=np.int64)].tolist()]


def _largest_component(network: Network) -> Ints:
    """The most nodes that can all reach one another."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    size = len(network.node_ids)
    joined = csr_array((np.ones(len(network.tail)), (network.tail, network.head)), (size, size))
    labels = connected_components(joined, connection="strong")[1]
    return np.flatnonzero(labels == np.bincount(labels).argmax())


def _oddities(network: Network) -> list[str]:
    tail, head, nodes = network.tail, network.head, len(network.node_ids)
    counts = {
        "Edges that always take no time": np.count_nonzero(network.traffic.laws.greatest == 0),
        "Edges that end where they start": np.count_nonzero(tail == head),
        "Edges parallel to an earlier one": len(tail) - len(np.unique(tail * nodes + head)),
        "Nodes that cannot both reach and be reached from the main part": (
            nodes - len(_largest_component(network))
        ),
    }
    return [f"{what}: {count:,}." for what, count in counts.items() if count]
