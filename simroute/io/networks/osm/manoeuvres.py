"""Which drive along the ways a restriction means."""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from simroute.io.networks.osm.restriction_tags import Restriction, Unused
from simroute.io.networks.osm.ways import Ways

#: The degrees to the left that a word means, and how far off a turn may be and still fit it.
_ANGLES = {"left": (90, 85), "right": (-90, 85), "straight": (0, 45), "u": (180, 45)}
#: Via ways that can be strung together in more ways than this mean nothing sure.
_MOST_STEPS = 1000


class Leg(NamedTuple):
    """A drive from one point of a way to another."""

    first: int
    last: int

    @property
    def against(self) -> bool:
        return self.last < self.first


#: The last step on the from way, a leg on each via way, and the first step on the to way.
Manoeuvre = tuple[Leg, ...]


class Members:
    """The ways that restrictions name."""

    def __init__(self, ways: Ways, restrictions: list[Restriction]) -> None:
        self._ways = ways
        named = [way for r in restrictions for way in (*r.from_ways, *r.via_ways, *r.to_ways)]
        points = np.flatnonzero(np.isin(ways.ids, named)[ways.way])
        #: By way and node: the steps that lead away from that node.
        self._arms: dict[int, dict[int, list[Leg]]] = defaultdict(lambda: defaultdict(list))
        steps = points[:-1][np.diff(ways.way[points]) == 0]
        for point in steps[ways.node[steps] != ways.node[steps + 1]].tolist():
            own = self._arms[ways.ids.item(ways.way[point])]
            own[ways.node.item(point)].append(Leg(point, point + 1))
            own[ways.node.item(point + 1)].append(Leg(point + 1, point))

    def _legs(self, way: int, node: int, onward: set[int]) -> Iterator[tuple[Leg, int]]:
        """The drives along a way from a node to one that it shares with these other ways."""
        own = self._arms[way]
        for start, (end, arms) in product(own.get(node, ()), own.items()):
            for arm in arms if any(end in self._arms[other] for other in onward) else ():
                leg = Leg(start.first, arm.first)
                is_one_way = self._ways.way[leg.first] == self._ways.way[leg.last]
                if is_one_way and end != node and start.against == leg.against != arm.against:
                    yield leg, end

    def _candidates(self, rule: Restriction, source: int, target: int) -> list[Manoeuvre] | None:
        """Every drive from `source` over all the via members to `target`."""
        into, out_of = self._arms[source], self._arms[target]
        starts = list(into) if rule.via_ways else rule.via_nodes
        begun: list[tuple[Manoeuvre, int, set[int]]] = [
            ((Leg(arm.last, arm.first),), node, set(rule.via_ways))
            for node in starts
            if not rule.via_ways or any(node in self._arms[way] for way in rule.via_ways)
            for arm in into.get(node, ())
        ]
        found: list[Manoeuvre] = []
        for _ in range(_MOST_STEPS):
            if not begun:
                return found
            legs, node, left = begun.pop()
            if not left:
                found += [(*legs, arm) for arm in out_of.get(node, ())]
            for way in left:
                onward = self._legs(way, node, left - {way} or {target})
                begun += [((*legs, leg), end, left - {way}) for leg, end in onward]
        return None

    def _is_end(self, point: int) -> bool:
        ways = self._ways
        return len(self._arms[ways.ids.item(ways.way[point])][ways.node.item(point)]) == 1

    def _is_split(self, legs: Manoeuvre) -> bool:
        """Whether each member ends where it meets the next, as OpenStreetMap asks."""
        return all(map(self._is_end, [point for leg in legs for point in leg][1:-1]))

    def _heading(self, leg: Leg) -> complex:
        (lon, lat), (next_lon, next_lat) = self._ways.position[list(leg)]
        east = ((next_lon - lon + 180) % 360 - 180) * math.cos(math.radians(lat))
        return complex(east, next_lat - lat) or complex(math.nan)

    def _fits(self, word: str, legs: Manoeuvre) -> bool:
        if (angles := _ANGLES.get(word.split("_")[1])) is None:
            return False
        turn = cmath.phase(self._heading(legs[-1])) - cmath.phase(self._heading(legs[0]))
        return abs((math.degrees(turn) - angles[0] + 180) % 360 - 180) < angles[1]

    def _is_open(self, legs: Manoeuvre) -> bool:
        return all(self._ways.driven[self._ways.way[leg.first], int(leg.against)] for leg in legs)

    def meant(self, rule: Restriction, source: int, target: int) -> list[Manoeuvre] | Unused:
        """What a restriction says of one of its from ways and one of its to ways."""
        if absent := {way for way in (source, *rule.via_ways, target) if way not in self._arms}:
            return Unused.CLOSED if absent <= self._ways.other_ids else Unused.MISSING
        every = self._candidates(rule, source, target)
        if not every:
            return Unused.AMBIGUOUS if every is None else Unused.APART
        every = list(filter(self._is_split, every)) or every
        if not (found := list(filter(self._is_open, every))):
            return Unused.CLOSED
        if rule.word in ("no_entry", "no_exit"):
            is_one = len({legs[-1 if rule.word == "no_entry" else 0] for legs in found}) == 1
            return found if is_one else Unused.AMBIGUOUS
        fitting = [legs for legs in every if self._fits(rule.word, legs)]
        # The word is only what the sign shows: where the members leave no choice, they decide.
        if fitting or source == target:
            found = [legs for legs in found if legs in fitting]
        return found if len(found) == 1 else Unused.AMBIGUOUS
