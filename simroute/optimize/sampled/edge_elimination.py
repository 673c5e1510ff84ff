"""From a whole city to the few edges that a better route could use.

A cut needs only the scenarios that it weighs, and only for the edges near the trip. It rules out
every edge through which its bound passes the best route known. All scenarios are then drawn for
the edges that remain.
"""

import math
from collections.abc import Callable

from simroute.compiled import Floats, Ints
from simroute.optimize.paths.astar import Weights, label_of, trace, tree_from
from simroute.optimize.paths.router import Router
from simroute.optimize.paths.weights import plain
from simroute.optimize.sampled.lazy_weights import tree_near_trip
from simroute.optimize.sampled.problem import Limit, Problem, Solution
from simroute.optimize.sampled.risks import Cut, Risk, lift_negative_weights
from simroute.optimize.sampled.samples import Sample, mean_times
from simroute.optimize.sampled.subgraph import Subgraph, most_hopeful

#: The most times that a problem may hold. The search needs about 25 bytes for each.
MOST_TIMES = 30_000_000
_FEW_TIMES, _MOST_ROUNDS, _WORTHWHILE_SHRINKING = 200_000, 8, 0.85

#: Improves on a solution, or proves it least.
Method = Callable[[Problem, Solution, Limit], Solution]


def _weights_of(
    edges: Ints, sample: Sample, risk: Risk, cut: Cut, totals: Floats
) -> tuple[Weights, float]:
    """Those of the cut that is exact for these `totals`, and its offset."""
    weights, offset = mean_times(sample, edges, cut.scenarios, cut.shares), cut.offset
    if risk.price and weights.min() < 0:
        means = sample.times(edges) @ sample.probabilities
        gain = cut.risk - float(totals @ sample.probabilities)
        offset = lift_negative_weights(weights, offset, means, gain)
    return plain(weights), offset


def solve_by_elimination(
    router: Router,
    node: int,
    sample: Sample,
    risk: Risk,
    first: Ints,
    method: Method,
    limit: Limit,
    among: Subgraph | None = None,
) -> Solution:
    """The best route from `node`, in the whole network or `among` some edges.

    The route `first` stays unless it is beaten. A risk with a price on the sd needs `among`.
    """
    probabilities = sample.probabilities
    average = sample.times(first).sum(axis=0)
    best = Solution(first, risk.of(average, probabilities), 0.0)
    subgraph = among or Subgraph(router.graph, node, router.destination, None)
    for turn in range(_MOST_ROUNDS):
        cut = risk.cut(average, probabilities)
        if subgraph.edges is None:
            offset, reach = cut.offset, best.to_beat - cut.offset
            inward, weights = tree_near_trip(router, node, sample, cut, reach, first)
        else:
            weights, offset = _weights_of(subgraph.edges, sample, risk, cut, average)
            inward = tree_from(subgraph.graph, weights, subgraph.destination, backward=True)
        lightest = trace(inward, subgraph.origin, False)
        if lightest is None:
            return best.bounded(math.inf)
        totals = sample.times(subgraph.original(lightest)).sum(axis=0)
        average += (totals - average) / (turn + 2)
        best = best.offered(subgraph.original(lightest), risk.of(totals, probabilities))
        best = best.bounded(inward.cost[label_of(inward, subgraph.origin)] + offset)
        if best.gap == 0:
            return best

        edges, through = subgraph.within(weights, inward, best.to_beat - offset)
        shrunk = turn == 0 or len(edges) < _WORTHWHILE_SHRINKING * subgraph.graph.edge_count
        if len(edges) * len(probabilities) <= _FEW_TIMES or not shrunk or turn == _MOST_ROUNDS - 1:
            break
        subgraph = subgraph.among(edges)

    # What does not fit in memory is left out, least hopeful first, and counts toward the gap.
    edges, left_out = most_hopeful(edges, through, MOST_TIMES // len(probabilities))
    assert lightest is not None
    subgraph = subgraph.among(edges, lightest)
    assert subgraph.edges is not None
    problem = Problem(*subgraph[:3], sample.times(subgraph.edges), probabilities, risk)
    found = method(problem, best, limit)
    if found.risk < best.risk:
        best = best.offered(subgraph.edges[found.route], found.risk)
    return best.bounded(min(found.lower_bound, left_out + offset))
