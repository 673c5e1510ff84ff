"""The sweep for a vehicle that sees the times of the edges out of each node.

A state is worth the mean of the best of its edges' outcomes (Polychronopoulos and Tsitsiklis;
Provan's "with reset"). An edge's outcomes fall in value as its time grows, so merging the edges'
lists from the top finds the best. Each counts by the chance that no other edge has done better.
"""

from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints, kernel_allocating, kernel_inner
from simroute.network.graph import Adjacency
from simroute.optimize.on_time.layer import Layer, value_of


class _Lists(NamedTuple):
    """The outcomes of a node's ways out, in lists that fall in value.

    A list belongs to a `way`. Its top has the value `top` and the chance `lump`. The rest has the
    chances ``mass[next:end]``, and its values lie `offset` further on.
    """

    way: Ints
    top: Floats
    lump: Floats
    next: Ints
    end: Ints
    offset: Ints


@kernel_inner
def _open(
    lists: _Lists,
    at: int,
    way: int,
    layer: Layer,
    head: int,
    level: int,
    mass: Floats,
    span: tuple[int, int],
) -> None:
    """List the outcomes in a span of `mass`, of which the first reaches `head` at `level`."""
    begin, end = span[0], min(span[1], span[0] + layer.last[head] - level + 1)
    after, lump = min(begin + max(layer.first[head] - level, 0) + 1, end), 0.0
    for point in range(begin, after):
        lump += mass[point]
    lists.way[at], lists.top[at] = way, value_of(layer, head, level) if begin < end else 0.0
    lists.lump[at], lists.next[at], lists.end[at] = lump, after, end
    lists.offset[at] = layer.origin[head] + level - begin


@kernel_inner
def _mean_of_best(
    lists: _Lists,
    own: int,
    count: int,
    values: tuple[Floats, Floats],
    masses: tuple[Floats, Floats],
    left: Floats,
    pull: Floats,
    negligible: float,
) -> float:
    """The first `own` lists are in the first of the two layers, and the rest in the second.

    `left` is each way's chance that its outcome is still to come. `pull` gets its chance of
    being taken at its first point.
    """
    ways, tops, lumps, nexts, ends, offsets = lists
    total = 0.0
    while True:
        at, best, rival = 0, 0.0, 0.0
        for each in range(count):
            top = tops[np.uint64(each)]
            at = each if top > best else at
            rival, best = max(rival, min(top, best)), max(top, best)
        if best == 0:
            return total
        way, others = ways[at], 1.0
        for each in range(len(left)):
            others *= left[np.uint64(each)] if each != way else 1.0
        if best * others * left[way] < negligible:
            return total + max(best * others * left[way], 0.0)
        if at < own and left[way] == 1:
            pull[way] = others * lumps[at]

        # Take this list's outcomes down to the rival's.
        value_at, mass = (values[0], masses[0]) if at < own else (values[1], masses[1])
        point, end, offset = np.uint64(nexts[at]), np.uint64(ends[at]), np.uint64(offsets[at])
        part, rest, top, scale = lumps[at] * best, left[way] - lumps[at], 0.0, best * others
        while point < end:
            value, chance = value_at[offset + point], mass[point]
            point += np.uint64(1)
            if chance > 0 and (value < rival or rest * scale < negligible):
                top, lumps[at] = value, chance
                break
            part, rest = part + chance * value, rest - chance
        total, tops[at], nexts[at], left[way] = total + others * part, top, point, rest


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
    """As `Sweep.fill`. What can change a state's value by less than `negligible` is left out."""
    layers = 2 if len(other.value) else 1
    most = 0
    for node in order:  # `np.diff` would take seconds to compile.
        most = max(most, layers * (adjacency.start[node + 1] - adjacency.start[node]))
    whole, real, left = np.empty((4, most), np.int64), np.empty((2, most)), np.empty(most)
    lists = _Lists(whole[0], real[0], real[1], whole[1], whole[2], whole[3])
    values, masses = (layer.value, other.value), (mass, mass_to_other)
    # A node's value when it was last worked out, and for each way out the value at its head then,
    # and how much of that went in. Adding up rises instead would let rounding feed on itself.
    worked_out = np.zeros(len(layer.first))
    used, pull = np.zeros(len(adjacency.edge)), np.zeros(len(adjacency.edge))
    pending = np.empty(len(order), np.int64)

    for level in range(top, bottom - 1, -1):
        count = 0
        for node in order:
            if layer.first[node] <= level <= layer.last[node]:
                # More time is never worse. Starting from the next level keeps every list falling.
                layer.value[layer.origin[node] + level] = later = value_of(layer, node, level + 1)
                if later < 1 - negligible / 30:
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
                        more, is_coupled = value_of(layer, head, level) - used[slot], True
                        rise += pull[slot] * more
                        afresh |= mass[start[edge]] * more * more > negligible / 10
                value = worked_out[node] + rise
                if afresh:
                    ways = end_slot - first_slot
                    for way, slot in enumerate(range(first_slot, end_slot)):
                        edge, head = adjacency.edge[slot], int(adjacency.neighbour[slot])
                        soonest, span = level + first_point[edge], (start[edge], start[edge + 1])
                        _open(lists, way, way, layer, head, soonest, mass, span)
                        if layers == 2:
                            _open(lists, ways + way, way, other, head, soonest, mass_to_other, span)
                        left[way], pull[slot], used[slot] = 1.0, 0.0, lists.top[way]
                    listed, own_pull = ways * layers, pull[first_slot:end_slot]
                    worked_out[node] = value = _mean_of_best(
                        lists, ways, listed, values, masses, left[:ways], own_pull, negligible
                    )
                value = min(max(value, layer.value[state]), 1.0)
                changed |= value > layer.value[state] + negligible / 100
                layer.value[state] = value
                if is_coupled:
                    pending[coupled] = node
                    coupled += 1
            count, is_first = coupled, False
