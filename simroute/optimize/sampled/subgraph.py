"""Part of a network, and the edges in it that a light enough path could use."""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel
from simroute.network.graph import Adjacency, Graph
from simroute.optimize.paths.astar import Tree, Weights, label_of, tree_from, weight_of


@kernel
def _between(
    forward: Adjacency, weights: Weights, outward: Tree, inward: Tree, edges: Ints, through: Floats
) -> int:
    """Fill in the edges from one tree to the other, and the least weight of a path over each.

    No simple path loops, returns to the first root or leaves the second. Returns the count.
    """
    count = 0
    for label in range(outward.size[0]):
        tail = outward.node[label]
        for slot in range(forward.start[tail], forward.start[tail + 1]):
            head, edge = int(forward.neighbour[slot]), int(forward.edge[slot])
            rest = label_of(inward, head)
            if rest >= 0 and head != tail and head != outward.node[0] and tail != inward.node[0]:
                edges[count] = edge
                through[count] = outward.cost[label] + weight_of(weights, edge) + inward.cost[rest]
                count += 1
    return count


class Subgraph(NamedTuple):
    """Part of the network, numbered afresh. `edges` gives the numbers that they had."""

    graph: Graph
    origin: int
    destination: int
    edges: Ints | None

    def original(self, edges: Ints) -> Ints:
        return edges if self.edges is None else self.edges[edges]

    def among(self, *parts: Ints) -> "Subgraph":
        """The subgraph of just these edges, in their order here."""
        whole = self.graph
        edges = _distinct(np.concatenate(parts))
        tail, head = whole.tail[edges], whole.head[edges]
        nodes = _distinct(np.concatenate([(self.origin, self.destination), tail, head]))
        local = np.empty(whole.node_count, np.int64)
        local[nodes] = np.arange(len(nodes))
        graph = Graph(len(nodes), local[tail], local[head])
        origin, destination = local.item(self.origin), local.item(self.destination)
        return Subgraph(graph, origin, destination, self.original(edges))

    def within(self, weights: Weights, inward: Tree, limit: float) -> tuple[Ints, Floats]:
        """The edges on a path of weight at most `limit`, and the least such weight for each.

        `inward` leads into the destination from every node of such a path, and has no goal.
        """
        graph = self.graph
        outward = tree_from(graph, weights, self.origin, limit=limit, guide=inward, guide_scale=1)
        edges, through = np.empty(graph.edge_count, np.int64), np.empty(graph.edge_count)
        count = _between(graph.forward, weights, outward, inward, edges, through)
        useful = (through[:count] <= limit).nonzero()
        return edges[useful], through[useful]


def most_hopeful(edges: Ints, through: Floats, room: int) -> tuple[Ints, float]:
    """Of what `Subgraph.within` gives, at most `room` edges, and the least weight left out."""
    if len(edges) <= room:
        return edges, math.inf
    left_out = float(np.partition(through, room)[room])
    return edges[through < left_out], left_out


def _distinct(values: Ints) -> Ints:
    """`np.unique`, several times quicker on a few hundred numbers. It sorts them in place."""
    values.sort()
    new = np.empty(len(values), np.bool_)
    new[:1], new[1:] = True, values[1:] != values[:-1]
    return values[new]
