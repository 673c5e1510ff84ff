"""From ways to edges between junctions."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints, frozen, joined_ranges, offsets
from simroute.io.networks.osm.ways import Ways
from simroute.network.geometry import Shapes
from simroute.network.graph import Graph

#: The further sides of a barrier are this far from its id, and from all that OpenStreetMap has.
_ID_STEP = 10**12


class Edges(NamedTuple):
    """Each edge runs over the points from `low` to `high` of a way; the other way if `against`.

    They are in the order of their points.
    """

    way: Ints
    low: Ints
    high: Ints
    against: Ints

    def only(self, kept: Flags) -> "Edges":
        return Edges(*(values[kept] for values in self))

    def ends(self) -> Ints:
        return np.where(self.against, (self.high, self.low), (self.low, self.high))

    def total(self, values: Floats | Flags) -> Floats:
        """The sum over each edge of a value at every point but its lowest."""
        running = np.cumsum(values, dtype=np.float64)
        return running[self.high] - running[self.low]


def _junctions(ways: Ways, points: Ints) -> Ints:
    """A number below twice their count, the same for the points at which ways meet."""
    return 2 * np.unique(ways.node[points], return_inverse=True)[1] + ways.crossing[points]


def cut(ways: Ways, driven: Flags) -> Edges:
    """Cut the ways at junctions, barriers and missing nodes; shape points stay inside."""
    way = ways.way
    usable = ~np.isnan(ways.position[:, 0]) & driven[way].any(axis=1)
    joined = usable[:-1] & usable[1:] & (way[:-1] == way[1:])
    leaves, enters = np.append(joined, False), np.append(False, joined)
    repeats = enters & (ways.node == np.roll(ways.node, 1))
    points = np.flatnonzero(leaves | enters)
    junction = _junctions(ways, points)
    stop = (leaves != enters) | ways.blocked
    stop[points] |= np.bincount(junction, ~repeats[points])[junction] > 1
    low, high = np.flatnonzero(leaves & stop), np.flatnonzero(enters & stop)
    stutter = (high == low + 1) & repeats[high]
    stretch, against = np.nonzero(driven[way[low]] & ~stutter[:, None])
    return Edges(way[low[stretch]], low[stretch], high[stretch], against)


def graph_between(ways: Ways, edges: Edges) -> tuple[Graph, Ints]:
    """The graph, and a point at each of its nodes. Each side of a barrier is a dead end."""
    ends = edges.ends().ravel()
    side = 2 * ends + (ends == np.tile(edges.low, 2))
    keys = np.where(ways.blocked[ends], 2 * len(ends) + side, _junctions(ways, ends))
    _, first, nodes = np.unique(keys, return_index=True, return_inverse=True)
    return Graph(len(first), *nodes.reshape(2, -1)), ends[first]


def node_ids(ways: Ways, points: Ints) -> tuple[int, ...]:
    """The first node at a point has its id, and each further one a step more."""
    ids: list[int] = ways.node[points].tolist()
    step = max(_ID_STEP, 10 ** len(str(2 * max(map(abs, ids)))))
    seen = Counter[int]()
    for node in np.flatnonzero(np.isin(ids, ways.node[ways.blocked | ways.crossing])).tolist():
        own = ids[node]
        ids[node] += step * seen[own]
        seen[own] += 1
    return tuple(ids)


def shapes(ways: Ways, edges: Edges) -> Shapes:
    sizes = edges.high - edges.low + 1
    steps = joined_ranges(np.zeros_like(sizes), sizes) * np.repeat(1 - 2 * edges.against, sizes)
    return Shapes(offsets(sizes), frozen(ways.position[np.repeat(edges.ends()[0], sizes) + steps]))
