"""Turns that are banned or take time, and the graph in which every route obeys them."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints, joined_ranges, offsets
from simroute.network.graph import Graph, largest_component

BANNED = math.inf


class Turns(NamedTuple):
    """To drive ``edges[start[t]:start[t + 1]]`` in a row takes ``delay[t]`` seconds more.

    Each turn has two edges or more. If one is listed twice, its first delay counts.
    """

    start: Ints
    edges: Ints
    delay: Floats

    @classmethod
    def along(cls, paths: Sequence[Sequence[int]], delay: float | Floats = BANNED) -> "Turns":
        sizes = np.array([len(path) for path in paths], np.int64)
        edges = np.fromiter(chain.from_iterable(paths), np.int64)
        return cls(offsets(sizes), edges, np.full(len(paths), delay, np.float64))

    @classmethod
    def between(cls, before: Ints, after: Ints, delay: float | Floats = BANNED) -> "Turns":
        edges = np.column_stack([before, after]).astype(np.int64).ravel()
        return cls(2 * np.arange(len(before) + 1), edges, np.full(len(before), delay, np.float64))

    @classmethod
    def joined(cls, parts: Iterable["Turns"]) -> "Turns":
        starts, edges, delays = zip(cls.along([]), *parts, strict=True)
        sizes = np.concatenate([np.diff(start) for start in starts])
        return cls(offsets(sizes), np.concatenate(edges), np.concatenate(delays))

    def among(self, kept: Flags) -> "Turns":
        """Those whose edges are all kept, with the numbers that the kept edges then have."""
        sizes, lost = np.diff(self.start), offsets((~kept[self.edges]).astype(np.int64))
        whole = lost[self.start[1:]] == lost[self.start[:-1]]
        edges = (np.cumsum(kept) - 1)[self.edges[np.repeat(whole, sizes)]]
        return Turns(offsets(sizes[whole]), edges, self.delay[whole])


def every_turn(graph: Graph, before: Ints | None = None) -> tuple[Ints, Ints]:
    """Each of these edges, or of all, paired with each edge that leaves its head."""
    before = np.arange(graph.edge_count) if before is None else before
    nodes = graph.head[before]
    return np.repeat(before, np.diff(graph.forward.start)[nodes]), graph.forward.edges_of(nodes)


def all_but(graph: Graph, allowed: Iterable[Sequence[int]]) -> Turns:
    """The bans that keep a vehicle on one of these paths, once it is on the first edge of any."""
    steps = {tuple(path[:end]) for path in allowed for end in range(2, len(path) + 1)}
    begun = sorted({step[:-1] for step in steps})
    onward = (graph.forward.edges_of(graph.head[[path[-1]]]).tolist() for path in begun)
    turns = ((*path, edge) for path, edges in zip(begun, onward, strict=True) for edge in edges)
    return Turns.along([turn for turn in turns if turn not in steps])


class Unfolded(NamedTuple):
    """A graph in which a junction has a twin for each approach that limits the way on.

    The first nodes and edges are the given ones. Each edge is a copy of `road`, to which a turn
    adds `delay`, and each node stands at `junction`.
    """

    junction: Ints
    tail: Ints
    head: Ints
    road: Ints
    delay: Floats


def unfolded(graph: Graph, turns: Turns) -> Unfolded:
    """The twins are the states of Aho and Corasick's automaton for the turns, made level by level.

    A twin stands for the beginning of some turns. It first copies the edges out of the node that
    the same drive would lead to without its first edge, and then applies its own turns to them.
    """
    junction, road = np.arange(graph.node_count), np.arange(graph.edge_count)
    tail, head, delay = graph.tail, graph.head.copy(), np.zeros(graph.edge_count)
    start, listed, _ = graph.forward
    rank = np.empty(graph.edge_count, np.int64)
    rank[listed] = np.arange(graph.edge_count) - start[graph.tail[listed]]
    # Node v has the edges out[first[v]:first[v + 1]], in the same order for all its twins.
    out, first = listed.astype(np.int64), start.astype(np.int64)

    position, last, own = turns.start[:-1], turns.start[1:] - 1, turns.delay
    driven = turns.edges[position]
    while len(position):
        entries, twin = np.unique(driven, return_inverse=True)
        models, twins = head[entries], len(junction) + np.arange(len(entries))
        degrees = first[models + 1] - first[models]
        copied = out[joined_ranges(first[models], degrees)]
        head[entries] = twins
        out = np.append(out, len(road) + np.arange(len(copied)))
        first = np.append(first, first[-1] + np.cumsum(degrees))
        junction, tail = (
            np.append(junction, junction[models]),
            np.append(tail, twins.repeat(degrees)),
        )
        head, road = np.append(head, head[copied]), np.append(road, road[copied])
        delay = np.append(delay, delay[copied])

        position = position + 1
        driven = out[first[twins[twin]] + rank[turns.edges[position]]]
        ends = position == last
        completed, foremost = np.unique(driven[ends], return_index=True)
        delay[completed] += own[ends][foremost]
        position, last, own, driven = position[~ends], last[~ends], own[~ends], driven[~ends]
    allowed = delay < BANNED
    return Unfolded(junction, tail[allowed], head[allowed], road[allowed], delay[allowed])


def main_edges(graph: Graph, turns: Turns) -> Flags:
    """The most edges that can all be reached from one another without a banned turn."""
    junction, tail, head, road, _ = unfolded(graph, turns)
    inside = largest_component(Graph(len(junction), tail, head))
    return np.bincount(road[inside[tail] & inside[head]], minlength=graph.edge_count) > 0
