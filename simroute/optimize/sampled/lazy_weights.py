"""Trees under weights that are costly to compute, and so are computed only near the trip."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.optimize.paths.astar import NO_GOAL, Tree, Weights, tree_from
from simroute.optimize.paths.router import Router
from simroute.optimize.paths.weights import plain
from simroute.optimize.sampled.risks import Cut
from simroute.optimize.sampled.samples import Sample, Table, mean_times


def lazily_weighted_tree(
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


def inward_between(router: Router, node: int, weights: Weights, limit: float) -> Tree:
    """A tree into the destination that holds every path from `node` within `limit`.

    Half the radius from each end covers far fewer edges than all of it from either.
    """
    grown = partial(tree_from, router.graph, weights)
    half = grown(node, limit=limit / 2)
    return grown(router.destination, backward=True, limit=limit, guide=half, guide_scale=1)


def tree_near_trip(
    router: Router, node: int, sample: Sample, cut: Cut, reach: float, known: Ints
) -> tuple[Tree, Weights]:
    """A cut's weights, and a tree into the destination with every path from `node` within `reach`.

    `known` is a route that weighs about that much.
    """
    if isinstance(sample, Table):
        weights = sample.means(cut.scenarios, cut.shares)
        return inward_between(router, node, weights, reach), weights
    weigh = partial(mean_times, sample, scenarios=cut.scenarios, shares=cut.shares)
    guess = 0.9 * reach / (router.mean[known].sum() or math.inf)
    tree, weighed = lazily_weighted_tree(router, weigh, guess, limit=reach)
    return tree, plain(weighed)
