"""Which (node, elapsed time) states can be reached and can still succeed, and what they cost.

Whatever a policy does, exp(−t × elapsed) shrinks on average at least as fast as along the path
that is shortest under `LowerTail` weights. That caps the chance of reaching a node, or of finishing
from it, in less than a given time. States are left out where that cap is negligible. Picking the
quickest of several edges raises it by at most their number.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.laws import Laws
from simroute.laws.grid import grid_points, likely_range
from simroute.laws.piles import PILE_STEPS, piles_at_deadline, postponed
from simroute.laws.table import arrays
from simroute.network.graph import Subgraph
from simroute.optimize.on_time.plazas import Plazas
from simroute.optimize.paths.astar import Tree, corridor
from simroute.optimize.paths.router import Router
from simroute.optimize.paths.weights import LowerTail

_LOG_NEGLIGIBLE = math.log(1e8)
_T_TIMES_SD = (3.0, 8.0, 24.0)
# Two layers of a value and a choice; the exact, smeared and total mass of a grid point.
_BYTES_PER_STATE, _BYTES_PER_POINT = 24, 24


class States(NamedTuple):
    """Node ``v`` of `graph` matters from grid point ``first[v]`` to ``last[v]`` of elapsed time."""

    step: float
    graph: Subgraph
    laws: Laws
    first: Ints
    last: Ints
    reach: Floats
    """For each edge, the longest time to cross it that could still end well."""
    megabytes: float
    work: float
    """An upper bound on the multiplications that fill the table."""


def _holds(tree: Tree, nodes: Ints) -> Flags:
    """Which nodes are in a tree that was grown to its limit."""
    labels = np.minimum(tree.label[nodes], tree.size[0] - 1)
    return tree.node[labels] == nodes


def _windows(
    router: Router, laws: Laws, deadline: float, step: float, choices: Floats
) -> tuple[Ints, Floats, Floats]:
    """The nodes that matter, each with the least time to get there and the least time to go."""
    route = router.least_mean(router.origin)
    sd = math.sqrt(laws.variance[route].sum() + len(route) * step**2 / 4)
    nodes = np.empty(0, np.int64)
    least = np.empty((2, 0))
    for t in (multiple / sd for multiple in _T_TIMES_SD):
        # By Hoeffding's lemma, smearing a time onto the grid adds at most this to its cgf.
        weights = LowerTail(*arrays(laws), t, (t * step) ** 2 / 8, choices)
        limit = t * (deadline + step) + _LOG_NEGLIGIBLE
        outward, inward = corridor(router.graph, weights, router.origin, router.destination, limit)
        if t == _T_TIMES_SD[0] / sd:
            nodes = outward.reached()[0]
            least = np.zeros((2, len(nodes)))
        kept = _holds(outward, nodes) & _holds(inward, nodes)
        nodes = nodes[kept]
        costs = np.array([tree.cost[tree.label[nodes]] for tree in (outward, inward)])
        least = np.maximum(least[:, kept], (costs - _LOG_NEGLIGIBLE) / t)
    order = np.argsort(nodes)
    return nodes[order], least[0, order], least[1, order]


def _choices(router: Router, laws: Laws) -> Floats:
    graph = router.graph
    plaza = Plazas(graph, laws.mean == 0, router.destination).of_node[graph.tail]
    return np.bincount(plaza)[plaza].astype(np.float64)


def find_states(
    router: Router,
    laws: Laws,
    deadline: float,
    step: float,
    sees_next: bool = False,
    without: Sequence[int] = (),
) -> States | None:
    """The states that matter at this step, or None if the trip has no real chance."""
    choices = _choices(router, laws) if sees_next else np.empty(0)
    nodes, to_get_there, to_go = _windows(router, laws, deadline, step, choices)
    first = np.floor(to_get_there / step).astype(np.int64)
    last = np.floor((deadline - to_go) / step).astype(np.int64) + 1
    alive = first <= last
    if not np.isin([router.origin, router.destination], nodes[alive]).all():
        return None
    # A loop is a way to wait for another look.
    graph = Subgraph(router.graph, nodes[alive], self_loops=sees_next, without=without)
    first, last = first[alive], last[alive]
    if graph.edge_count == 0:
        return None
    near, ends = laws[graph.edges], (graph.local(router.origin), graph.local(router.destination))
    if piles_at_deadline(near, graph.tail, graph.head, *ends, deadline):
        near = postponed(near, PILE_STEPS * step)
    low, high = likely_range(near)
    reach = np.maximum((last[graph.head] - first[graph.tail]) * step - low, 0)
    points, levels = grid_points(low, high, step, reach)[1], (last - first + 1).astype(np.float64)
    size = _BYTES_PER_STATE * levels.sum() + _BYTES_PER_POINT * points.sum(dtype=np.float64)
    work = float(levels[graph.tail] @ (points + 20))
    return States(step, graph, near, first, last, reach, float(size) / 1e6, work)
