"""From turn restrictions to the turns that they ban."""

from collections import Counter, defaultdict
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from simroute.io.networks.osm.junctions import Edges
from simroute.io.networks.osm.manoeuvres import Manoeuvre, Members
from simroute.io.networks.osm.restriction_tags import Restriction, Unused
from simroute.io.networks.osm.ways import Ways
from simroute.network.graph import Graph
from simroute.network.turns import Turns, all_but
from simroute.notices import Kind, Notice

#: In a path, the road that leads off the edge of the extract.
_OFF_THE_MAP = -1

_Path = tuple[int, ...]


class _Paths:
    """Finds the edges that a restriction is about."""

    def __init__(self, ways: Ways, edges: Edges, graph: Graph, rules: list[Restriction]) -> None:
        self._ways, self._edges, self._graph = ways, edges, graph
        self._members = Members(ways, rules)

    def _over(self, first: int, last: int) -> list[int]:
        """The edges that share a step with the drive between two points, in the order driven."""
        edges, (low, high) = self._edges, sorted((first, last))
        near = range(edges.high.searchsorted(low, "right"), edges.low.searchsorted(high))
        found = [edge for edge in near if edges.against[edge] == (last < first)]
        return found if first < last else found[::-1]

    def _along(self, legs: Manoeuvre, is_only: bool) -> _Path | Unused:
        ways, graph = self._ways, self._graph
        missing = [np.isnan(ways.position[min(leg) : max(leg) + 1]).any() for leg in legs]
        leaves_map = is_only and missing[-1] and not any(missing[:-1])
        if any(missing) and not leaves_map:
            return Unused.MISSING
        path = [edge for leg in legs for edge in self._over(*leg)]
        if any(graph.head[before] != graph.tail[after] for before, after in pairwise(path)):
            return Unused.CLOSED
        edges, last = self._edges, path[-1]
        end = (edges.low if edges.against[last] else edges.high)[last]
        if leaves_map:
            is_at_via = ways.node[end] == ways.node[legs[-1].first] and not ways.blocked[end]
            return (*path, _OFF_THE_MAP) if is_at_via else Unused.MISSING
        # Where no other road joins there is no node, and so no turn.
        is_no_turn = any(
            edges.low[edge] < leg.last < edges.high[edge]
            for leg in legs[:-1]
            for edge in self._over(*leg)
        )
        is_trap = is_only and ways.blocked[end] and not ways.driven[edges.way[last]].all()
        return Unused.CLOSED if is_no_turn or is_trap else tuple(path)

    def of(self, rule: Restriction) -> list[_Path] | Unused:
        """The paths that it bans or prescribes, or why there are none."""
        found: list[_Path | Unused] = []
        for source, target in product(rule.from_ways, rule.to_ways):
            meant = self._members.meant(rule, source, target)
            if isinstance(meant, Unused):
                found.append(meant)
            else:
                found += [self._along(legs, rule.is_only) for legs in meant]
        causes = (each for each in found if isinstance(each, Unused))
        return [each for each in found if not isinstance(each, Unused)] or next(causes)


def _contradicted(prescribed: dict[int, list[_Path]]) -> set[int]:
    """The restrictions that send the traffic of one edge another way than a second one does."""
    steps: dict[_Path, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    for rule, paths in prescribed.items():
        for path in paths:
            for end in range(1, len(path)):
                steps[path[:end]][rule].add(path[end])
    return {
        rule
        for by_rule in steps.values()
        for rule, onward in by_rule.items()
        if onward != set().union(*by_rule.values())
    }


def _notice(name: str, obeyed: list[Restriction], at_odds: int, unused: Counter[Unused]) -> Notice:
    text = f"Turn restrictions in {Path(name).name}: {len(obeyed):,} obeyed"
    if part_time := sum(rule.part_time for rule in obeyed):
        text += f" ({part_time:,} of them at all hours, though they hold only at some)"
    if at_odds:
        text += f" ({at_odds:,} of them contradict each other, which closes their approach)"
    if exempt := unused.pop(Unused.NOT_FOR_CARS, 0):
        text += f", {exempt:,} {Unused.NOT_FOR_CARS}"
    if unused:
        causes = "; ".join(f"{cause}: {unused[cause]:,}" for cause in Unused if unused[cause])
        text += f", {unused.total():,} could not be used ({causes})"
    return Notice(f"{text}.", Kind.INPUT)


def banned_turns(name: str, ways: Ways, edges: Edges, graph: Graph) -> tuple[Turns, list[Notice]]:
    """The bans among these edges, and a count of the restrictions that were and were not used."""
    if not ways.restrictions:
        return Turns.along([]), []
    rules = [rule for rule in ways.restrictions if isinstance(rule, Restriction)]
    unused = Counter(cause for cause in ways.restrictions if isinstance(cause, Unused))
    paths = _Paths(ways, edges, graph, rules)
    banned: dict[int, list[_Path]] = {}
    prescribed: dict[int, list[_Path]] = {}
    for number, rule in enumerate(rules):
        if isinstance(found := paths.of(rule), Unused):
            unused[found] += 1
        else:
            (prescribed if rule.is_only else banned)[number] = found
    obeyed = [rules[number] for number in (*banned, *prescribed)]
    bans = Turns.along([path for own in banned.values() for path in own])
    others = (all_but(graph, own) for own in prescribed.values())
    notice = _notice(name, obeyed, len(_contradicted(prescribed)), unused)
    return Turns.joined([bans, *others]), [notice]
