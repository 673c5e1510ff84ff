"""Which way a turn goes, from the headings of its two edges."""

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.network.geometry import Shapes
from simroute.network.graph import Graph
from simroute.network.turns import every_turn

#: In degrees. Up to the first, a vehicle keeps straight on; from the second, it turns round.
_STRAIGHT, _ROUND = 45, 160


def _headings(lines: Shapes, geographic: bool) -> tuple[Floats, Floats]:
    """Degrees anticlockwise from east as each line starts, and as it ends; NaN if unknown."""
    steps = np.diff(lines.points, axis=0)
    if geographic:
        steps[:, 0] = ((steps[:, 0] + 180) % 360 - 180) * np.cos(np.radians(lines.points[1:, 1]))
    steps[lines.start[1:-1] - 1] = 0
    moving = np.flatnonzero(steps.any(axis=1))
    degrees = np.append(np.degrees(np.arctan2(steps[moving, 1], steps[moving, 0])), np.nan)
    first, end = (np.searchsorted(moving, own) for own in (lines.start[:-1], lines.start[1:]))
    return degrees[np.where(first < end, first, -1)], degrees[np.where(first < end, end - 1, -1)]


def _arms(graph: Graph) -> Ints:
    """How many roads meet at each node. Two opposite edges are one."""
    pairs = graph.tail * graph.node_count + graph.head
    distinct, counts = np.unique(pairs, return_counts=True)
    tail, head = np.divmod(distinct, graph.node_count)
    sides, side = np.unique(np.sort([tail, head], axis=0), axis=1, return_inverse=True)
    roads = np.zeros(sides.shape[1])
    np.maximum.at(roads, side.ravel(), counts)
    return np.bincount(sides.ravel(), np.tile(roads, 2), graph.node_count).astype(np.int64)


def crossing_turns(
    graph: Graph, drawn: tuple[Shapes, bool] | None, drives_on_left: bool
) -> tuple[tuple[Ints, Ints], tuple[Ints, Ints]]:
    """The turns across oncoming traffic, and the U-turns, each as edges before and after.

    `drawn` is the edges' lines, and whether they are in degrees. A mere bend is no turn.
    """
    before, after = every_turn(graph)
    leftward = np.full(len(before), np.nan)
    if drawn:
        starting, ending = _headings(*drawn)
        leftward = (starting[after] - ending[before] + 180) % 360 - 180
    at_junction = _arms(graph)[graph.head[before]] > 2
    returns = (graph.head[after] == graph.tail[before]) & (before != after)
    is_back = np.where(
        np.isnan(leftward), returns, (abs(leftward) >= _ROUND) & (returns | at_junction)
    )
    crosses = ((-leftward if drives_on_left else leftward) > _STRAIGHT) & at_junction & ~is_back
    return (before[crosses], after[crosses]), (before[is_back], after[is_back])
