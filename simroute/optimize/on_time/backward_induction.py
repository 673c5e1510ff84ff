"""The compiled sweep that fills the on-time table, from the deadline back to the start.

It takes the levels in blocks of `LANES`. An edge's long times lead to levels that are filled
already, so those are summed for a whole block at once. Its short times are added level by level,
for `LANES` edges at once.
"""

import math
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, Monomorphic, kernel, kernel_inner
from simroute.network.graph import Adjacency
from simroute.optimize.on_time.lanes import LANES, add_column_sums, add_sliding_sums
from simroute.optimize.on_time.layer import NO_CHOICE, Layer, expected, value_of

#: A later edge replaces an earlier one only if it is better by this much. So a zero-time move
#: leads only to a node whose value was there first, and a vehicle never circles.
TIE = 1e-10
CONVERGED = 1e-14

#: The columns of `_Block.ways`. The cell is the top of the edge's column in the tiles. A row plus
#: a level is an index of the layer's values, as are the head's first and last.
_EDGE, _HEAD, _CELL, _TAIL_ROW, _HEAD_ROW, _HEAD_FIRST, _HEAD_LAST, _STEPS = range(8)
_TILE = LANES * LANES


class _Block(NamedTuple):
    """The edges that matter to a block of levels, in the order in which they are tried.

    The next three arrays are tiles of `LANES` rows, with a column for each edge.
    """

    ways: Ints
    #: By level, an edge's value but for its first point; −∞ where its tail has no such level.
    later: Floats
    #: By level, the value at which its first point arrives.
    soonest: Floats
    #: Its first masses.
    early: Floats
    #: Which edges may take no time.
    instant: Ints
    # Scratch space.
    window: Floats
    sums: Floats


def _aligned(size: int) -> Floats:
    """On a boundary of 64 bytes, so that no vector straddles two lines of the cache."""
    space = np.empty(size + 8)
    return space[-space.ctypes.data % 64 // 8 :][:size]


@kernel_inner
def _add_arrivals(
    sums: Floats, mass: Floats, values: Floats, early: int, unfilled: int, window: Floats
) -> None:
    """Add `expected` at `LANES` levels, of which the lowest is `early` levels before the values.

    The lowest `unfilled` levels count as 0.
    """
    end = min(early + len(values), len(mass) + LANES)
    if end > unfilled and len(values):
        stored = max(min(early, end), unfilled)
        for k in range(LANES):
            window[k] = window[np.uint64(end + k)] = 0.0
        for k in range(np.uint64(unfilled), np.uint64(stored)):
            window[k] = values[0]
        for k in range(np.uint64(end - stored)):
            window[np.uint64(stored) + k] = values[np.uint64(stored - early) + k]
        add_sliding_sums(sums, 0, mass, 0, window, 0, min(len(mass), end))


@kernel_inner
def _settle(
    block: _Block, count: int, instant: int, layer: Layer, other: Layer, level: int, lane: int
) -> None:
    """Edges that may take no time tie a level to itself: iterate up from 0 to the fixed point."""
    ways, value, choice = block.ways, layer.value, layer.choice
    best, chosen, previous = 0.0, NO_CHOICE, np.uint64(len(value))
    changed = is_first = True
    while changed:
        changed = False
        for position in range(count if is_first else instant):
            way = np.uint64(position if is_first else block.instant[position])
            arrival = max(ways[way, _HEAD_ROW] + level, ways[way, _HEAD_FIRST])
            at_head = value[np.uint64(arrival)] if arrival <= ways[way, _HEAD_LAST] else 0.0
            cell = np.uint64(ways[way, _CELL] + lane * LANES)
            if not is_first and at_head == block.soonest[cell]:
                continue
            block.soonest[cell] = at_head
            offer = block.later[cell] + block.early[np.uint64(ways[way, _CELL])] * at_head
            if offer > 0:
                state, edge = np.uint64(ways[way, _TAIL_ROW] + level), ways[way, _EDGE]
                if not is_first:
                    best, chosen = value[state], int(choice[state])
                elif state != previous:  # It is blank, and reading it would miss the cache.
                    best, chosen, previous = 0.0, NO_CHOICE, state
                to_beat = best + (CONVERGED if edge == chosen else TIE)
                # An edge is worth no more than its head, so it waits until that has a value.
                if offer > to_beat and (
                    at_head > to_beat
                    or value_of(other, ways[way, _HEAD], level + ways[way, _STEPS]) > to_beat
                ):
                    value[state], choice[state] = best, chosen = offer, edge
                    changed = True
        is_first = False


@kernel
def _fill_block(
    block: _Block,
    layer: Layer,
    adjacency: Adjacency,
    order: Ints,
    first_point: Ints,
    start: Ints,
    mass: Floats,
    other: Layer,
    mass_to_other: Floats,
    top: int,
    bottom: int,
) -> None:
    """List the edges that matter to these levels with their long times, then settle each level."""
    lowest, count, instant, ways = top - LANES + 1, 0, 0, block.ways
    sums, window = block.sums, block.window
    for node in order:
        if layer.first[node] > top or layer.last[node] < bottom:
            continue
        for slot in range(adjacency.start[node], adjacency.start[node + 1]):
            edge, head = adjacency.edge[slot], int(adjacency.neighbour[slot])
            steps, begin, end = first_point[edge], start[edge], start[edge + 1]
            if bottom + steps > max(layer.last[head], other.last[head]):
                continue
            cell, row = count // LANES * _TILE + count % LANES, layer.origin[head]
            head_first, head_last = layer.first[head], layer.last[head]
            own, leaving = mass[begin:end], mass_to_other[begin:end]
            if top == bottom:  # as under a profile, where each level has masses of its own
                later = expected(layer, head, top + steps + 1, own[1:])
                later += expected(other, head, top + steps, leaving)
                block.later[cell + _TILE - LANES], block.early[cell] = later, own[0]
            else:
                for lane in range(LANES):
                    sums[lane] = 0.0
                early, stored = head_first - lowest - steps, max(head_last - head_first + 1, 0)
                values = layer.value[row + head_first :][:stored]
                _add_arrivals(sums, own, values, early, LANES, window)
                if other.last[head] >= 0:
                    values = other.value[other.origin[head] + head_first :]
                    values = values[: other.last[head] - head_first + 1]
                    _add_arrivals(sums, leaving, values, early, 0, window)
                first, last = layer.first[node] - lowest, layer.last[node] - lowest
                for lane in range(LANES):
                    at = np.uint64(cell + lane * LANES)
                    block.later[at] = sums[lane] if first <= lane <= last else -math.inf
                    block.early[at] = own[lane] if lane < len(own) else 0.0
            ways[count, _EDGE], ways[count, _HEAD], ways[count, _CELL] = edge, head, cell
            ways[count, _TAIL_ROW], ways[count, _HEAD_ROW] = layer.origin[node], row + steps
            ways[count, _HEAD_FIRST] = row + head_first
            ways[count, _HEAD_LAST], ways[count, _STEPS] = row + head_last, steps
            block.instant[instant] = count
            count, instant = count + 1, instant + (steps == 0)

    for level in range(top, bottom - 1, -1):
        lane = level - lowest
        for tile in range(0, count * LANES, _TILE):
            here = tile + lane * LANES
            add_column_sums(
                block.later,
                here,
                block.early,
                tile + LANES,
                block.soonest,
                here + LANES,
                top - level,
            )
        _settle(block, count, instant, layer, other, level, lane)


_fill_one_block = Monomorphic(_fill_block)


class Sweep:
    """Fills layers, in working space that serves any masses with these starts."""

    def __init__(self, start: Ints) -> None:
        edges, longest = len(start) + LANES, int(np.diff(start).max())
        later, soonest, early = _aligned(3 * edges * LANES).reshape(3, -1)
        ways, instant = np.empty((edges, 8), np.int64), np.empty(edges, np.int64)
        window, sums = np.empty(longest + 2 * LANES), np.empty(LANES)
        self._block = _Block(ways, later, soonest, early, instant, window, sums)

    def fill(
        self,
        layer: Layer,
        adjacency: Adjacency,
        order: Ints,
        first_point: Ints,
        start: Ints,
        mass: Floats,
        other: Layer,
        mass_to_other: Floats,
        top: int,
        bottom: int,
    ) -> None:
        """Fill `layer` for the nodes in `order`, from level `top` down to `bottom`.

        `mass_to_other` leads to a layer that is filled already.
        """
        given = layer, adjacency, order, first_point, start, mass, other, mass_to_other
        for high in range(top, bottom - 1, -LANES) if len(order) else ():
            _fill_one_block(self._block, *given, high, max(high - LANES + 1, bottom))
