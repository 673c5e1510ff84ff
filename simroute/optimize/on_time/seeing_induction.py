"""The sweep for a vehicle that sees the times of the edges out of each node.

A state is worth the mean of the best of its edges' outcomes (Polychronopoulos and Tsitsiklis;
Provan's "with reset"). An edge's outcomes fall in value as its time grows, so merging the edges'
lists from the top finds the best. Each counts by the chance that no other edge has done better.
"""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel_allocating, kernel_inner
from simroute.network.graph import Adjacency
from simroute.optimize.on_time.backward_induction import Layer, value_of


class _Lists(NamedTuple):
    """A node's lists of outcomes, three for each edge: no time, this layer, and the other layer.

    A list's top has the value `top` and the chance `lump`. The rest has the chances
    ``mass[next:end]``, and its values lie `offset` further on in its layer.
    """

    top: Floats
    lump: Floats
    next: Ints
    end: Ints
    offset: Ints
    #: For each edge, the chance that its outcome is still to come.
    left: Floats


@kernel_inner
def _open(
    lists: _Lists, at: int, layer: Layer, head: int, level: int, mass: Floats, begin: int, end: int
) -> None:
    """List the outcomes ``mass[begin:end]``, of which the first reaches `head` at `level`."""
    end = min(end, begin + layer.last[head] - level + 1)
    after = min(begin + max(layer.first[head] - level, 0) + 1, end)
    lump = 0.0
    for point in range(begin, after):
        lump += mass[point]
    lists.top[at] = value_of(layer, head, level) if begin < end else 0.0
    lists.lump[at], lists.next[at], lists.end[at] = lump, after, end
    lists.offset[at] = layer.origin[head] + level - begin


@kernel_inner
def _take(
    lists: _Lists, at: int, values: Floats, mass: Floats, rival: float, least: float
) -> float:
    """Take a list's outcomes down to the value `rival`, and return their part of the mean.

    It stops early once the edge has a chance of less than `least` left.
    """
    point, end, offset = lists.next[at], lists.end[at], lists.offset[at]
    total, left, top = lists.lump[at] * lists.top[at], lists.left[at // 3] - lists.lump[at], 0.0
    while point < end:
        value, chance = values[np.uint64(offset + point)], mass[np.uint64(point)]
        point += 1
        if chance > 0 and (value < rival or left < least):
            top, lists.lump[at] = value, chance
            break
        total, left = total + chance * value, left - chance
    lists.top[at], lists.next[at], lists.left[at // 3] = top, point, left
    return total


@kernel_inner
def _mean_of_best(
    lists: _Lists,
    edges: int,
    values: Floats,
    mass: Floats,
    other_values: Floats,
    mass_to_other: Floats,
    negligible: float,
    pull: Floats,
) -> float:
    """`pull` gets each edge's chance of being taken for no time."""
    total = 0.0
    while True:
        at, best, rival = 0, 0.0, 0.0
        for each in range(3 * edges):
            top = lists.top[each]
            rival = max(rival, min(top, best))
            if top > best:
                at, best = each, top
        others = 1.0
        for edge in range(edges):
            others *= lists.left[edge] if edge != at // 3 else 1.0
        at_most = best * others * lists.left[at // 3]
        if at_most < negligible:
            return total + max(at_most, 0.0)
        least = negligible / (best * others)
        if at % 3 == 0:
            pull[at // 3] = others * lists.lump[at]
        if at % 3 == 2:
            total += others * _take(lists, at, other_values, mass_to_other, rival, least)
        else:
            total += others * _take(lists, at, values, mass, rival, least)


@kernel_allocating
def fill_seeing(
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
    negligible: float,
) -> None:
    """As `fill`. What can change a state's value by less than `negligible` is left out."""
    most = 3 * np.diff(adjacency.start).max()
    indices = np.empty((3, most), np.int64)
    lists = _Lists(
        np.empty(most), np.empty(most), indices[0], indices[1], indices[2], np.empty(most)
    )
    # For each way out of a node: the value at its head that went into the node's, and how much.
    used, pull = np.zeros(len(adjacency.edge)), np.zeros(len(adjacency.edge))
    pending = np.empty(len(order), np.int64)

    for level in range(top, bottom - 1, -1):
        count = 0
        for node in order:
            if layer.first[node] <= level <= layer.last[node]:
                # More time is never worse, so the next level is where this one starts from.
                layer.value[layer.origin[node] + level] = later = value_of(layer, node, level + 1)
                if later < 1 - negligible / 1000:
                    pending[count] = node
                    count += 1
        changed = is_first = True
        while changed:
            changed, coupled = False, 0
            for position in range(count):
                node = pending[position]
                state = layer.origin[node] + level
                first_slot, end_slot = adjacency.start[node], adjacency.start[node + 1]
                # Edges that may take no time tie a level to itself. A small rise at their heads
                # is passed on in proportion, and a large one can change which edge is best.
                rise, is_coupled, afresh = 0.0, False, is_first
                for slot in range(first_slot, end_slot):
                    edge, head = adjacency.edge[slot], int(adjacency.neighbour[slot])
                    if first_point[edge] == 0 and mass[start[edge]] > 0:
                        at_head, is_coupled = value_of(layer, head, level), True
                        more, used[slot] = at_head - used[slot], at_head
                        rise += pull[slot] * more
                        afresh |= mass[start[edge]] * more * more > negligible * negligible**0.5
                value = layer.value[state] + rise
                if afresh:
                    for slot in range(first_slot, end_slot):
                        edge, head = adjacency.edge[slot], int(adjacency.neighbour[slot])
                        at, soonest = 3 * (slot - first_slot), level + first_point[edge]
                        begin, end, instant = start[edge], start[edge + 1], int(soonest == level)
                        later_begin = begin + instant
                        _open(lists, at, layer, head, soonest, mass, begin, later_begin)
                        _open(lists, at + 1, layer, head, soonest + instant, mass, later_begin, end)
                        _open(lists, at + 2, other, head, soonest, mass_to_other, begin, end)
                        lists.left[slot - first_slot], pull[slot] = 1.0, 0.0
                    value = _mean_of_best(
                        lists,
                        end_slot - first_slot,
                        layer.value,
                        mass,
                        other.value,
                        mass_to_other,
                        negligible,
                        pull[first_slot:end_slot],
                    )
                changed |= value > layer.value[state] + negligible / 100
                layer.value[state] = min(max(value, layer.value[state]), 1.0)
                if is_coupled:
                    pending[coupled] = node
                    coupled += 1
            count, is_first = coupled, False
