"""The route that is on time in the most scenarios.

A better route than the best known must be on time in a scenario where that one is late, which
leaves few edges. Among those, a depth-first search gives up on a prefix when too few scenarios
remain in which even the scenario's own quickest way on would be in time.
"""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel, kernel_allocating
from simroute.network.graph import Adjacency
from simroute.optimize.joint.levels import Highest
from simroute.optimize.joint.scenarios import Scenarios
from simroute.optimize.paths.astar import NO_GOAL, Tree, grow_compiled, trace
from simroute.optimize.paths.weights import Linear, plain
from simroute.optimize.sampled.edge_elimination import MOST_TIMES
from simroute.optimize.sampled.lazy_weights import tree_near_trip
from simroute.optimize.sampled.risks import Cut
from simroute.optimize.sampled.subgraph import Subgraph
from simroute.units import GRACE

#: Work is counted in the times that are added up.
_MOST_WORK = 5_000_000_000
_ROUNDING = 1e-12
_PREFIXES_KEPT = 4


class _Count(NamedTuple):
    """`times` is edges × scenarios, and `latest` is the last hopeful arrival at each node."""

    forward: Adjacency
    origin: int
    destination: int
    times: Floats
    latest: Floats
    probabilities: Floats


@kernel_allocating
def _times_to_go(
    backward: Adjacency,
    destination: int,
    times: Floats,
    scratch: Floats,
    weights: Linear,
    tree: Tree,
) -> Floats:
    """As nodes × scenarios. `weights` reads `scratch`."""
    to_go = np.full((len(tree.node), times.shape[1]), math.inf)
    for scenario in range(times.shape[1]):
        for edge in range(len(times)):
            scratch[edge] = times[edge, scenario]
        grow_compiled(tree, backward, weights, destination, NO_GOAL, math.inf, tree, 0.0, math.inf)
        for label in range(tree.size[0]):
            to_go[tree.node[label], scenario] = tree.cost[label]
    return to_go


@kernel
def _is_dominated(totals: Floats, latest: Floats, earlier: Floats) -> bool:
    """A prefix that was no later in any hopeful scenario has tried all the ways on."""
    for rival in range(len(earlier)):
        for scenario in range(len(totals)):
            if totals[scenario] < earlier[rival, scenario] and totals[scenario] <= latest[scenario]:
                break
        else:
            return True
    return False


@kernel_allocating
def _explore(count: _Count, best: float, comfort: float, most_work: float) -> tuple[Ints, float]:
    """A route that is on time with more than the probability `best`, or no edges; and a ceiling.

    Ways on are tried in the order of their scenarios' slack, of which `comfort` counts half.
    """
    forward, origin, destination, times, latest, probabilities = count
    nodes, scenarios = latest.shape
    totals, path = np.zeros((nodes + 1, scenarios)), np.empty(nodes, np.int64)
    visited, depth_of = np.full(nodes + 1, origin), np.zeros(nodes, np.int64)
    earlier, kept = np.empty((nodes, _PREFIXES_KEPT, scenarios)), np.zeros(nodes, np.int64)
    # Rows of a slot in `forward`, a depth, the hopeful scenarios' probability, and their slack.
    waiting, top = np.empty((len(times), 4)), 0
    route, node, depth, work = path[:0].copy(), origin, 0, 0
    while True:
        bottom = top
        for slot in range(forward.start[node], forward.start[node + 1]):
            edge, head = forward.edge[slot], forward.neighbour[slot]
            if depth_of[head] <= depth and visited[depth_of[head]] == head:
                continue
            hopeful = ease = 0.0
            for scenario in range(scenarios):
                slack = latest[head, scenario] - totals[depth, scenario] - times[edge, scenario]
                hopeful += probabilities[scenario] * (slack >= 0)
                ease += probabilities[scenario] * max(slack, 0.0) / (max(slack, 0.0) + comfort)
            work += scenarios
            if hopeful > best + _ROUNDING:
                place, top = top, top + 1
                while place > bottom and waiting[place - 1, 3] > ease:
                    for column in range(4):
                        waiting[place, column] = waiting[place - 1, column]
                    place -= 1
                waiting[place, 0], waiting[place, 1] = slot, depth
                waiting[place, 2], waiting[place, 3] = hopeful, ease
        while True:
            if top == 0 or work > most_work:
                for row in range(top):
                    best = max(best, waiting[row, 2])
                return route, best
            top -= 1
            slot, depth, hopeful = int(waiting[top, 0]), int(waiting[top, 1]) + 1, waiting[top, 2]
            if hopeful <= best + _ROUNDING:
                continue
            edge, node = forward.edge[slot], int(forward.neighbour[slot])
            path[depth - 1], visited[depth], depth_of[node] = edge, node, depth
            if node == destination:
                route, best = path[:depth].copy(), hopeful
                continue
            for scenario in range(scenarios):
                totals[depth, scenario] = totals[depth - 1, scenario] + times[edge, scenario]
            work += scenarios
            if not _is_dominated(totals[depth], latest[node], earlier[node, : kept[node]]):
                for scenario in range(scenarios):
                    earlier[node, kept[node] % _PREFIXES_KEPT, scenario] = totals[depth, scenario]
                kept[node] += 1
                break


def most_on_time(
    scenarios: Scenarios, node: int, budget: float, first: Ints, effort: float
) -> Highest:
    """The levels are probabilities. `first` stays unless it is beaten."""
    router, sample, reach = scenarios.router, scenarios.sample, budget + GRACE
    whole, probabilities = (
        Subgraph(router.graph, node, router.destination, None),
        sample.probabilities,
    )
    totals = scenarios.totals(first)
    route, best = first, totals.on_time(budget)
    possible, uses = totals.times <= reach, np.zeros(router.graph.edge_count, np.int64)
    for late in np.flatnonzero(~possible).tolist():
        alone = Cut(0.0, np.array([late]), np.ones(1), 0.0)
        inward, weights = tree_near_trip(router, node, sample, alone, reach, first)
        if (quickest := trace(inward, node, False)) is not None:
            possible[late] = True
            uses[whole.within(weights, inward, reach)[0]] += 1
            if (chance := scenarios.totals(quickest).on_time(budget)) > best + _ROUNDING:
                route, best = quickest, chance
    ceiling, columns = float(probabilities @ possible), np.flatnonzero(possible)
    if ceiling <= best + _ROUNDING:
        return Highest(route, best, best)

    edges, room = np.flatnonzero(uses), MOST_TIMES // _PREFIXES_KEPT // len(columns)
    among = whole.among(edges[np.argsort(-uses[edges], kind="stable")[:room]])
    assert among.edges is not None
    graph, times = among.graph, sample.times(among.edges, columns)
    scratch, tree = np.empty(len(times)), Tree.empty(graph.node_count, graph.edge_count)
    to_go = _times_to_go(graph.backward, among.destination, times, scratch, plain(scratch), tree)
    count = _Count(graph.forward, *among[1:3], times, reach - to_go, probabilities[columns])
    better, proven = _explore(count, best, reach / 100, effort * _MOST_WORK)
    if len(better):
        route = among.edges[better]
        best = scenarios.totals(route).on_time(budget)
    ceiling = proven if len(edges) <= room else ceiling
    return Highest(route, best, ceiling if ceiling > best + 2 * _ROUNDING else best)
