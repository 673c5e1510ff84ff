"""Trees of routes into one destination, made small enough to keep many for later trips."""

import numpy as np

from simroute.compiled import Floats
from simroute.network.graph import Graph
from simroute.optimize.search import Tree, tree_from
from simroute.optimize.weights import plain

#: The most that an approach takes for each node of the graph.
BYTES_PER_NODE = 25


class Approach:
    """The lightest routes to `destination` from the nodes within `radius` of it."""

    def __init__(self, graph: Graph, weights: Floats, destination: int, radius: float) -> None:
        grown = tree_from(graph, plain(weights), destination, backward=True, limit=radius)
        size = int(grown.size[0])
        # Nodes that were not reached get the label after the last, whose cost is infinite.
        label = np.full(graph.node_count, size, np.uint32)
        label[grown.node[:size]] = np.arange(size)
        self.radius, self.tree = (
            radius,
            Tree.empty(0, 0)._replace(
                label=label,
                cost=np.append(grown.cost[:size], np.inf),
                size=grown.size,
                radius=grown.radius,
                **{
                    name: getattr(grown, name)[:size].copy()
                    for name in ("node", "via", "parent", "settled")
                },
            ),
        )
        self._label, self._cost = label.data, self.tree.cost.data

    def cost(self, node: int) -> float:
        """Infinite beyond the radius."""
        return self._cost[self._label[node]]
