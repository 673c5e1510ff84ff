"""Depth-first listing of the simple paths that no lower bound rules out."""

import numpy as np

from simroute.compiled import Flags, Floats, Ints, kernel_allocating
from simroute.network.graph import Adjacency


@kernel_allocating
def paths_below(
    adjacency: Adjacency,
    weights: Floats,
    to_go: Floats,
    spent: Floats,
    visited: Flags,
    start: int,
    goal: int,
    ceiling: float,
    most_steps: int,
    paths: Ints,
) -> tuple[int, bool]:
    """Fill rows of `paths`, padded with −1; return how many, and whether that is all of them.

    Each column of `weights` (edges × bounds), `to_go` (nodes × bounds) and `spent` is one
    additive lower bound. A path is listed if it stays under `ceiling` in every one of them.
    """
    nodes, bounds = to_go.shape
    node_at, slot_at = np.empty(nodes, np.int64), np.empty(nodes, np.int64)
    spent_at = np.empty((nodes + 1, bounds))
    node_at[0], slot_at[0] = start, adjacency.start[start]
    for bound in range(bounds):
        spent_at[0, bound] = spent[bound]
    depth = found = 0
    for _ in range(most_steps):
        node, slot = node_at[depth], slot_at[depth]
        if slot == adjacency.start[node + 1]:
            if depth == 0:
                return found, True
            visited[node] = False
            depth -= 1
            continue
        slot_at[depth] += 1
        edge, head = adjacency.edge[slot], adjacency.neighbour[slot]
        hopeful = not visited[head]
        for bound in range(bounds):
            if not hopeful:
                break
            spent_at[depth + 1, bound] = spent_at[depth, bound] + weights[edge, bound]
            hopeful = spent_at[depth + 1, bound] + to_go[head, bound] < ceiling
        if hopeful and head == goal:
            if found == len(paths):
                break
            for step in range(paths.shape[1]):
                paths[found, step] = adjacency.edge[slot_at[step] - 1] if step <= depth else -1
            found += 1
        elif hopeful:
            depth += 1
            node_at[depth], slot_at[depth], visited[head] = head, adjacency.start[head], True
    return found, False
