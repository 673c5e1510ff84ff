"""The arrays that the compiled search works in."""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel
from simroute.network.graph import Adjacency
from simroute.optimize.paths.astar import Tree
from simroute.optimize.paths.weights import Linear, plain
from simroute.optimize.sampled.problem import Problem
from simroute.optimize.sampled.risks import Risk

#: The origin's latest cuts are kept for good, and one per depth for the latest depths.
ORIGIN_CUTS, DEEPER_CUTS = 8, 24
#: The entries of `State.counts`.
WAITING, WORK, BEST_LENGTH = range(3)


class Cuts(NamedTuple):
    """One row per cut. ``spent[cut, depth]`` is its offset plus the weights of the path so far."""

    weights: Floats
    to_go: Floats
    spent: Floats


@kernel
def strongest(cuts: Cuts, depth: int, node: int) -> tuple[float, int]:
    """The greatest bound on the routes that go on from the path's node at `depth`, and its cut."""
    bound, best = -math.inf, 0
    for cut in range(len(cuts.spent)):
        if cuts.spent[cut, depth] + cuts.to_go[cut, node] > bound:
            bound, best = cuts.spent[cut, depth] + cuts.to_go[cut, node], cut
    return bound, best


class State(NamedTuple):
    """All that the search knows, so that it can pause and go on."""

    risk: Risk
    forward: Adjacency
    backward: Adjacency
    head: Ints
    origin: int
    destination: int
    by_edge: Floats
    by_scenario: Floats
    probabilities: Floats
    means: Floats
    cuts: Cuts
    #: The path's edges, and by depth its nodes and times; by node, its depth when last met.
    path: Ints
    nodes: Ints
    totals: Floats
    depth_of: Ints
    #: By node, the average times of the ways on from it, and how many were averaged.
    completion: Floats
    averaged: Ints
    #: The stack of branches, as rows of (edge, depth).
    waiting: Ints
    counts: Ints
    best_route: Ints
    best_risk: Floats
    # Scratch space. `readable` is a view of `blend`.
    tree: Tree
    blend: Floats
    readable: Linear
    trial: Floats
    order: Ints
    shares: Floats
    bounds: Floats


def new_state(problem: Problem, best_risk: float) -> State:
    graph, (edges, scenarios) = problem.graph, problem.times.shape
    nodes, cuts, blend = graph.node_count, ORIGIN_CUTS + DEEPER_CUTS, np.empty(edges)
    state = State(
        problem.risk,
        graph.forward,
        graph.backward,
        graph.head,
        problem.origin,
        problem.destination,
        np.ascontiguousarray(problem.times),
        np.ascontiguousarray(problem.times.T),
        problem.probabilities,
        problem.times @ problem.probabilities,
        Cuts(np.zeros((cuts, edges)), np.zeros((cuts, nodes)), np.zeros((cuts, nodes + 1))),
        path=np.empty(nodes, np.int64),
        nodes=np.full(nodes + 1, problem.origin),
        totals=np.empty((nodes + 1, scenarios)),
        depth_of=np.zeros(nodes, np.int64),
        completion=np.empty((nodes, scenarios)),
        averaged=np.zeros(nodes, np.int64),
        waiting=np.empty((edges, 2), np.int64),
        counts=np.zeros(3, np.int64),
        best_route=np.empty(nodes, np.int64),
        best_risk=np.array([best_risk]),
        tree=Tree.empty(nodes, edges),
        blend=blend,
        readable=plain(blend),
        trial=np.empty(scenarios),
        order=np.arange(scenarios),
        shares=np.empty(scenarios),
        bounds=np.empty(edges),
    )
    state.totals[0], state.cuts.weights[0] = 0, state.means
    return state
