"""Trees under weights that are costly to compute, and so are computed only near the trip."""

import math
from collections.abc import Callable

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.optimize.router import Router
from simroute.optimize.search import NO_GOAL, Tree, Weights, tree_from
from simroute.optimize.weights import plain


def weighed_on_demand(
    router: Router,
    weigh: Callable[[Ints], Floats],
    guess: float,
    *,
    goal: int = NO_GOAL,
    limit: float = math.inf,
) -> tuple[Tree, Floats]:
    """A tree into the destination, and weights that are true for the edges into its nodes.

    An edge counts as `guess` × its mean until it is weighed, and the tree is regrown until it
    has met no such edge. Weighing in batches is far quicker than one edge at a time.
    """
    graph, root = router.graph, router.destination
    weights, known = guess * router.mean, np.zeros(graph.edge_count, np.bool_)
    while True:
        tree = tree_from(graph, plain(weights), root, backward=True, goal=goal, limit=limit)
        edges = graph.backward.edges_of(tree.reached()[0])
        new = edges[~known[edges]]
        if not len(new):
            return tree, weights
        weights[new], known[new] = weigh(new), True


def weighed_between(
    router: Router, node: int, compiled: Weights, weigh: Callable[[Ints], Floats], limit: float
) -> tuple[Tree, Floats]:
    """Likewise, where compiled code can weigh, for just the paths from `node` within `limit`.

    A tree of half the radius from each end meets far fewer edges than a whole one from either.
    """
    graph, root = router.graph, router.destination
    half = tree_from(graph, compiled, root, backward=True, limit=limit / 2)
    outward = tree_from(graph, compiled, node, limit=limit, guide=half, guide_scale=1)
    tree = tree_from(
        graph, compiled, root, backward=True, limit=limit, guide=outward, guide_scale=1
    )
    weights, edges = np.full(graph.edge_count, math.inf), graph.backward.edges_of(tree.reached()[0])
    if len(edges):
        weights[edges] = weigh(edges)
    return tree, weights
