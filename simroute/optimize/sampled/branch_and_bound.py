"""The compiled depth-first search over routes, which re-weights the scenarios at each fork.

A re-weighting is a round of fictitious play. The scenarios answer the route so far, continued by
the *average* of the ways on that were found from its last node. The way on answers the resulting
cut. A node's average outlives the branch, so a later visit needs just one round.
"""

import math

import numpy as np

from simroute.compiled import Floats, kernel, kernel_inner
from simroute.optimize.paths.astar import NO_GOAL, grow_compiled
from simroute.optimize.sampled.risks import ROUNDING, lift_negative_weights, moments, tilt
from simroute.optimize.sampled.state import (
    BEST_LENGTH,
    DEEPER_CUTS,
    ORIGIN_CUTS,
    WAITING,
    WORK,
    State,
    strongest,
)

#: What one node of a tree and one scenario of a tilt cost, in additions of two times.
_NODE_WORK, _SCENARIO_WORK = 300, 40
_ORIGIN_ROUNDS, _LEAST_STEP = 16, 0.05


@kernel_inner
def _mix(out: Floats, own: float, other: Floats, share: float) -> None:
    for index in range(len(out)):
        out[index] = own * out[index] + share * other[index]


@kernel_inner
def _add(out: Floats, one: Floats, other: Floats) -> None:
    for index in range(len(out)):
        out[index] = one[index] + other[index]


@kernel_inner
def _copy(out: Floats, other: Floats) -> None:
    for index in range(len(out)):
        out[index] = other[index]


@kernel_inner
def _on_path(state: State, node: int, depth: int) -> bool:
    return state.depth_of[node] <= depth and state.nodes[state.depth_of[node]] == node


@kernel_inner
def _offer(state: State, length: int, totals: Floats) -> None:
    """Keep the first `length` edges of the path if they beat the best route."""
    risk = tilt(state.risk, totals, state.probabilities, state.order, state.shares)[0]
    state.counts[WORK] += _SCENARIO_WORK * len(totals)
    if risk < state.best_risk[0] * (1 - ROUNDING):
        state.best_risk[0], state.counts[BEST_LENGTH] = risk, length
        for position in range(length):
            state.best_route[position] = state.path[position]


@kernel_inner
def _follow_tree(state: State, depth: int) -> None:
    """Average in the tree's way on from the path's end, and now and then try it as a route."""
    node, tree, trial = state.nodes[depth], state.tree, state.trial
    label, length, simple = np.int64(tree.label[node]), depth, True
    _copy(trial, state.by_edge[tree.via[label]])
    while label:
        simple = simple and not _on_path(state, state.head[tree.via[label]], depth)
        if simple:
            state.path[length] = tree.via[label]
        if length > depth:
            _mix(trial, 1.0, state.by_edge[tree.via[label]], 1.0)
        label, length = tree.parent[label], length + 1
    state.counts[WORK] += (length - depth) * len(trial)
    count = state.averaged[node] = state.averaged[node] + 1
    if count == 1:
        _copy(state.completion[node], trial)
    else:
        step = max(2 / (count + 1), _LEAST_STEP)
        _mix(state.completion[node], 1 - step, trial, step)
    if simple and (depth == 0 or count & (count - 1) == 0):
        _mix(trial, 1.0, state.totals[depth], 1.0)
        _offer(state, length, trial)


@kernel_inner
def _blend_in_tilt(state: State, depth: int, step: float) -> float:
    """Move `blend` toward the scenarios' answer, and return that answer's offset."""
    blend, order, shares = state.blend, state.order, state.shares
    _add(state.trial, state.totals[depth], state.completion[state.nodes[depth]])
    _, offset, count = tilt(state.risk, state.trial, state.probabilities, order, shares)
    for position in range(count):
        own = 1.0 if position else 1 - step
        _mix(blend, own, state.by_scenario[order[position]], step * shares[position])
    state.counts[WORK] += _SCENARIO_WORK * len(order) + count * len(blend)
    return offset


@kernel_inner
def _keep_cut(state: State, cut: int, depth: int, offset: float) -> None:
    """Grow the tree under `blend`, no further than the path's end, and store both."""
    tree, (weights, to_go, spent) = state.tree, state.cuts
    goal = state.nodes[depth] if depth else NO_GOAL
    grow_compiled(
        tree, state.backward, state.readable, state.destination, goal, math.inf, tree, 0.0, math.inf
    )
    state.counts[WORK] += _NODE_WORK * tree.size[0]
    _copy(weights[cut], state.blend)
    for node in range(to_go.shape[1]):
        to_go[cut, node] = tree.radius[0]
    for label in range(tree.size[0]):
        if tree.settled[label]:
            to_go[cut, tree.node[label]] = tree.cost[label]
    spent[cut, 0] = offset
    for position in range(depth):
        spent[cut, position + 1] = spent[cut, position] + weights[cut, state.path[position]]


@kernel_inner
def _reweight(state: State, depth: int, rounds: int) -> None:
    """Make new cuts for the routes that start with the path."""
    node, cuts = state.nodes[depth], state.cuts
    cut = strongest(cuts, depth, node)[1]
    _copy(state.blend, cuts.weights[cut])
    offset = cuts.spent[cut, 0]
    for turn in range(rounds):
        if state.averaged[node]:
            step = 2 / max(turn + 1, 2)
            offset += step * (_blend_in_tilt(state, depth, step) - offset)
            if state.risk.price > 0:
                gain = state.best_risk[0] - moments(state.trial, state.probabilities)[0]
                offset = lift_negative_weights(state.blend, offset, state.means, max(gain, 0.0))
        cut = ORIGIN_CUTS + depth % DEEPER_CUTS if depth else turn % ORIGIN_CUTS
        _keep_cut(state, cut, depth, offset)
        if cuts.spent[cut, depth] + cuts.to_go[cut, node] == math.inf:
            return
        _follow_tree(state, depth)
        if cuts.spent[cut, depth] + cuts.to_go[cut, node] >= state.best_risk[0] * (1 - ROUNDING):
            return


@kernel_inner
def _push_ways_on(state: State, depth: int, target: float) -> int:
    """Stack the edges that no cut rules out, the most hopeful on top; return how many."""
    (weights, to_go, spent), waiting, bounds = state.cuts, state.waiting, state.bounds
    node, bottom = state.nodes[depth], state.counts[WAITING]
    top = bottom
    for slot in range(state.forward.start[node], state.forward.start[node + 1]):
        edge = state.forward.edge[slot]
        head = state.head[edge]
        bound = -math.inf
        for cut in range(len(spent)):
            bound = max(bound, spent[cut, depth] + weights[cut, edge] + to_go[cut, head])
        if bound < target and not _on_path(state, head, depth):
            place = top
            while place > bottom and bounds[place - 1] < bound:
                waiting[place, 0], bounds[place] = waiting[place - 1, 0], bounds[place - 1]
                place -= 1
            waiting[place, 0], bounds[place], waiting[top, 1] = edge, bound, depth
            top += 1
    state.counts[WAITING] = top
    return top - bottom


@kernel_inner
def _take_branch(state: State) -> int:
    """Make the branch on top of the stack the path, and return its depth: 0 if there is none."""
    if not state.counts[WAITING]:
        return 0
    weights, _, spent = state.cuts
    state.counts[WAITING] -= 1
    edge, depth = state.waiting[state.counts[WAITING], 0], state.waiting[state.counts[WAITING], 1]
    node = state.head[edge]
    state.path[depth], state.nodes[depth + 1], state.depth_of[node] = edge, node, depth + 1
    for cut in range(len(spent)):
        spent[cut, depth + 1] = spent[cut, depth] + weights[cut, edge]
    _add(state.totals[depth + 1], state.totals[depth], state.by_edge[edge])
    state.counts[WORK] += _NODE_WORK + len(state.trial)
    return depth + 1


@kernel
def explore(state: State, ceiling: float, most_work: int) -> bool:
    """Try every route whose risk could be under `ceiling`. False means paused: call again.

    The first call also makes the origin's cuts.
    """
    counts = state.counts
    while True:
        depth = _take_branch(state)
        node, below = state.nodes[depth], counts[WAITING]
        target = min(ceiling, state.best_risk[0] * (1 - ROUNDING))
        if node == state.destination:
            _offer(state, depth, state.totals[depth])
        else:
            ways, new = _push_ways_on(state, depth, target), state.averaged[node] == 0
            if ways > 1 if depth else new:
                counts[WAITING] = below
                _reweight(state, depth, 1 + new if depth else _ORIGIN_ROUNDS)
                _push_ways_on(state, depth, target)
        if not counts[WAITING] or counts[WORK] >= most_work:
            return not counts[WAITING]
