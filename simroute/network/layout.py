"""The graph that vehicles drive on: a network's own, with its turns and places built in.

The network's own nodes and edges come first, and keep their numbers. Every further edge is a copy
or a part of an own edge, its *road*. A junction with twins, and each place on a road, gets a node
at which trips end. No edge leaves such a *stop*, so routes cannot pass through it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints, frozen, joined_ranges
from simroute.network.geometry import Coordinates
from simroute.network.graph import Graph, largest_component, reachable
from simroute.network.lines import Streets
from simroute.network.spots import AT_NODE, Spots
from simroute.network.turns import Turns, unfolded
from simroute.traffic.draws import Portions

Purpose = Literal["origin", "destination", "round trip", "any"]


class _Edges(NamedTuple):
    tail: Ints
    head: Ints
    road: Ints
    begin: Floats
    end: Floats
    delay: Floats

    def rows(self, rows: Ints | Flags | slice) -> "_Edges":
        return _Edges._make(values[rows] for values in self)

    def plus(self, *others: "_Edges") -> "_Edges":
        return _Edges(*map(np.concatenate, zip(self, *others, strict=True)))


class Usable(NamedTuple):
    """Some of the own nodes and edges."""

    nodes: Flags
    edges: Flags


class Access(NamedTuple):
    """From where vehicles get to the main part, and to where they get from it.

    The main part has the most nodes that can all reach one another.
    """

    leaving: Usable
    arriving: Usable

    def to(self, purpose: Purpose) -> Usable:
        """If most roads are outside the main part, only a round trip is kept to it."""
        main = Usable._make(map(np.logical_and, *self))
        if purpose == "round trip":
            return main
        if 2 * main.edges.sum() <= len(main.edges):
            return Usable._make(map(np.ones_like, main))
        either = Usable._make(map(np.logical_or, *self))
        return {"origin": self.leaving, "destination": self.arriving, "any": either}[purpose]


@dataclass(frozen=True, eq=False)
class Layout:
    """Edge ``e`` runs from share ``begin[e]`` to share ``end[e]`` of its road."""

    edges: _Edges
    #: The own node whose id each node bears, and the node at which a trip to each ends.
    junction: Ints
    arrival: Ints
    #: How many edges lead on, and how many nodes they join: the own ones and the twins.
    through_edges: int
    through_nodes: int
    #: Each has two of the last nodes: all the starts, and then all the stops.
    places: Spots

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what is cached, whose arrays would thaw on the way to a worker."""
        return Layout, tuple(getattr(self, own.name) for own in fields(self))

    @cached_property
    def graph(self) -> Graph:
        return Graph(len(self.junction), self.edges.tail, self.edges.head)

    @cached_property
    def portions(self) -> Portions:
        _, _, road, begin, end, delay = self.edges
        return Portions(frozen(road), frozen(end - begin), frozen(delay))

    @property
    def first_place(self) -> int:
        return len(self.junction) - 2 * len(self.places.node)

    @cached_property
    def twins(self) -> dict[int, int]:
        """The junction of each twin."""
        pairs = enumerate(self.junction[: self.through_nodes].tolist())
        return {node: junction for node, junction in pairs if node != junction}

    def coordinates(self, own: Coordinates) -> Coordinates:
        x, y = own.x[self.junction], own.y[self.junction]
        x[self.first_place :], y[self.first_place :] = np.tile([self.places.x, self.places.y], 2)
        return own._replace(x=x, y=y)

    def access(self, own_nodes: int, own_edges: int) -> Access:
        graph, through = self.graph, self.edges.rows(slice(self.through_edges))
        hub = int(largest_component(graph).argmax())
        entered, left = np.zeros((2, graph.node_count), np.bool_)
        entered[reachable(graph, hub)], left[reachable(graph, hub, backward=True)] = True, True
        entered[self.arrival[hub]] = True  # A zone may be all that there is.
        driven = np.bincount(through.road[entered[through.tail]], minlength=own_edges) > 0
        return Access(
            Usable(left[:own_nodes], left[through.head[:own_edges]]),
            Usable(entered[self.arrival[:own_nodes]], driven),
        )

    def with_places(
        self, own: Graph, streets: Streets, places: Spots, pairs: Ints | None
    ) -> "Layout":
        """With the parts of roads that lead to and from some distinct places, and between them.

        `pairs` has a row of origins and a row of destinations, unless trips join all the places.
        """
        starts = len(self.junction) + np.arange(len(places.node))
        stops = starts + len(starts)
        place, road, share = _berths(own, self.arrival, streets, places)
        start, stop, door = starts[place], stops[place], places.door[place]
        leaving = _Edges(start, self.edges.head[road], road, share, np.ones(len(road)), door)
        last = _stopping(leaving, self.junction, self.arrival, self.through_nodes)

        berth, copy = _matching(road, self.edges.road[: self.through_edges])
        arriving = self.edges.rows(copy)._replace(head=stop[berth], end=share[berth])
        arriving = arriving._replace(delay=arriving.delay + door[berth])

        one, other = _sharing_a_road(place, road, pairs)
        doors = door[one] + door[other]
        end = np.maximum(share[one], share[other])
        between = _Edges(start[one], stop[other], road[one], share[one], end, doors)
        lies_ahead = end <= share[other] + streets.slack[road[one]]
        between = between.rows(lies_ahead & (place[one] != place[other]))
        return replace(
            self,
            edges=self.edges.plus(leaving, last, arriving, between),
            junction=np.concatenate([self.junction, places.node, places.node]),
            arrival=np.concatenate([self.arrival, stops, stops]),
            places=places,
        )

    def on_offer(self, edges: list[int], destination: int) -> list[int]:
        """Of the edges out of a node, those that neither end at another stop nor pass this one."""
        if not edges or edges[-1] < self.through_edges:
            return edges
        heads, roads = self.edges.head[edges].tolist(), self.edges.road[edges].tolist()
        last = {road for road, head in zip(roads, heads, strict=True) if head == destination}
        return [
            edge
            for edge, road, head in zip(edges, roads, heads, strict=True)
            if head == destination or (head < self.through_nodes and road not in last)
        ]


def _matching(keys: Ints, others: Ints) -> tuple[Ints, Ints]:
    """The positions of every key and every other that are equal."""
    order = np.argsort(others, kind="stable")
    low, high = (np.searchsorted(others[order], keys, side) for side in ("left", "right"))
    return np.arange(len(keys)).repeat(high - low), order[joined_ranges(low, high - low)]


def _stopping(edges: _Edges, junction: Ints, arrival: Ints, through_nodes: int) -> _Edges:
    """Copies of those edges that enter a junction with twins, which enter its stop instead."""
    stops = arrival[junction[edges.head]]
    return edges._replace(head=stops).rows(stops >= through_nodes)


def layout_of(graph: Graph, zones: Mapping[int, int], turns: Turns) -> Layout:
    """`zones` maps each zone to the node at which trips to it end."""
    junction, tail, head, road, delay = unfolded(graph, turns)
    edges = _Edges(tail, head, road, np.zeros(len(road)), np.ones(len(road)), delay)
    through_nodes, twinned = len(junction), np.unique(junction[graph.node_count :])
    arrival = np.arange(through_nodes + len(twinned))
    arrival[twinned] = through_nodes + np.arange(len(twinned))
    arrival[list(zones)] = list(zones.values())
    edges = edges.plus(_stopping(edges, junction, arrival, through_nodes))
    nowhere = Spots.at(twinned[:0])
    return Layout(edges, np.append(junction, twinned), arrival, len(road), through_nodes, nowhere)


def _berths(
    own: Graph, arrival: Ints, streets: Streets, places: Spots
) -> tuple[Ints, Ints, Floats]:
    """Every place with every own edge that it lies on, and its share of the way along."""
    place, edge = _matching(places.edge, streets.first)
    share = np.where(streets.against[edge], 1 - places.share[place], places.share[place])
    nodes = np.where(places.edge == AT_NODE, places.node, -1)
    leaving, out = _matching(nodes, own.tail)
    entering, into = _matching(np.where(nodes < 0, -1, arrival[nodes]), arrival[own.head])
    return (
        np.concatenate([place, leaving, entering]),
        np.concatenate([edge, out, into]),
        np.concatenate([share, np.zeros(len(out)), np.ones(len(into))]),
    )


def _sharing_a_road(place: Ints, road: Ints, pairs: Ints | None) -> tuple[Ints, Ints]:
    """The berths of two places on one road: of any two, or of those in the columns of `pairs`."""
    if pairs is None:
        return _matching(road, road)
    (first_pair, first), (second_pair, second) = (_matching(own, place) for own in pairs)
    roads = road.max() + 1
    one, other = _matching(first_pair * roads + road[first], second_pair * roads + road[second])
    return first[one], second[other]
