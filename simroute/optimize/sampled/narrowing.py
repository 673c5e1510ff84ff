"""From a whole city to the few edges that a better route could use.

A cut needs only the scenarios that it weighs, and only for the edges near the trip. It rules out
every edge through which its bound passes the best route known. All scenarios are then drawn for
the edges that remain.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.network.graph import Graph
from simroute.optimize.router import Router
from simroute.optimize.sampled.problem import Limit, Problem, Solution
from simroute.optimize.sampled.risks import Risk
from simroute.optimize.sampled.samples import Sample, Table, mean_times
from simroute.optimize.sampled.weighing import weighed_between, weighed_on_demand
from simroute.optimize.search import Tree, trace, tree_from
from simroute.optimize.weights import plain

#: The most times that a problem may hold. The search needs about 25 bytes for each.
MOST_TIMES = 30_000_000
_FEW_TIMES, _MOST_ROUNDS, _WORTHWHILE_SHRINKING = 200_000, 8, 0.85

#: Improves on a solution, or proves it least.
Method = Callable[[Problem, Solution, Limit], Solution]


class _Region(NamedTuple):
    """Part of the network, numbered afresh. `edges` gives the numbers that they had."""

    graph: Graph
    origin: int
    destination: int
    edges: Ints | None

    def original(self, edges: Ints) -> Ints:
        return edges if self.edges is None else self.edges[edges]

    def among(self, edges: Ints) -> "_Region":
        tail, head = self.graph.tail[edges], self.graph.head[edges]
        ends = np.concatenate([(self.origin, self.destination), tail, head])
        nodes, local = np.unique(ends, return_inverse=True)
        graph = Graph(len(nodes), *local[2:].reshape(2, -1))
        return _Region(graph, local.item(0), local.item(1), self.original(edges))

    def within(self, weights: Floats, inward: Tree, limit: float) -> tuple[Ints, Floats]:
        """The edges on a path of weight at most `limit`, and the least such weight for each."""
        graph = self.graph
        outward = tree_from(
            graph, plain(weights), self.origin, limit=limit, guide=inward, guide_scale=1
        )
        edges = graph.forward.edges_of(outward.reached()[0])
        tail, head = graph.tail[edges], graph.head[edges]
        through = outward.costs()[tail] + weights[edges] + inward.costs()[head]
        useful = (tail != head) & (head != self.origin) & (tail != self.destination)
        useful &= through <= limit
        return edges[useful], through[useful]


def solve_narrowed(
    router: Router, node: int, sample: Sample, risk: Risk, first: Ints, method: Method, limit: Limit
) -> Solution:
    """The best route from `node`. The route `first` stays unless it is beaten."""
    probabilities = sample.probabilities
    average = sample.times(first).sum(axis=0)
    best = Solution(first, risk.of(average, probabilities), 0.0)
    region = _Region(router.graph, node, router.destination, None)
    for turn in range(_MOST_ROUNDS):
        cut = risk.cut(average, probabilities)
        weigh = partial(mean_times, sample, scenarios=cut.scenarios, shares=cut.shares)
        reach = best.to_beat - cut.offset
        if region.edges is not None:
            weights = weigh(region.edges)
            inward = tree_from(region.graph, plain(weights), region.destination, backward=True)
        elif isinstance(sample, Table):
            means = sample.means(cut.scenarios, cut.shares)
            inward, weights = weighed_between(router, node, means, weigh, reach)
        else:
            guess = 0.9 * reach / (router.mean[first].sum() or math.inf)
            inward, weights = weighed_on_demand(router, weigh, guess, limit=reach)
        lightest = trace(inward, region.origin, False)
        if lightest is None:
            return best.bounded(math.inf)
        totals = sample.times(region.original(lightest)).sum(axis=0)
        average += (totals - average) / (turn + 2)
        best = best.offered(region.original(lightest), risk.of(totals, probabilities))
        best = best.bounded(float(weights[lightest].sum()) + cut.offset)
        if best.gap == 0:
            return best

        edges, through = region.within(weights, inward, best.to_beat - cut.offset)
        shrunk = turn == 0 or len(edges) < _WORTHWHILE_SHRINKING * region.graph.edge_count
        if len(edges) * len(probabilities) <= _FEW_TIMES or not shrunk or turn == _MOST_ROUNDS - 1:
            break
        region = region.among(edges)

    # What does not fit in memory is left out, least hopeful first, and counts toward the gap.
    room, left_out = MOST_TIMES // len(probabilities), math.inf
    if len(edges) > room:
        threshold = np.partition(through, room)[room]
        edges, left_out = edges[through < threshold], float(threshold) + cut.offset
    assert lightest is not None
    region = region.among(np.union1d(edges, lightest))
    assert region.edges is not None
    problem = Problem(*region[:3], sample.times(region.edges), probabilities, risk)
    found = method(problem, best, limit)
    if found.risk < best.risk:
        best = best.offered(region.edges[found.route], found.risk)
    return best.bounded(min(found.lower_bound, left_out))
