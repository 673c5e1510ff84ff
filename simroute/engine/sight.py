"""What a policy declares that it sees, and the lookouts that show it just that."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from simroute.compiled import Floats, frozen
from simroute.engine.live_conditions import LiveConditions
from simroute.engine.policy import Progress
from simroute.engine.world import Draws
from simroute.network.network import bound_for
from simroute.traffic.calendar import DAY
from simroute.units import seconds

Sees = Literal["past", "next", "feed"]
#: From an edge, the earlier visits to it and the time of entering, to the seconds that it takes.
Times = Callable[[int, int, float], float]


class Sight(NamedTuple):
    sees: Sees = "past"
    delay: float = 0.0


def sees_future(policy: object) -> bool:
    return hasattr(policy, "in_hindsight")


def sight_of(policy: object) -> Sight:
    """From its attributes `sees` and `delay`, if it has them and any use for them."""
    sees = getattr(policy, "sees", None)
    if not isinstance(sees, str) or sees_future(policy):
        return Sight()
    if sees == "feed":
        return Sight("feed", seconds(getattr(policy, "delay", 0) or 0))
    return Sight("next" if sees == "next" else "past")


class Lookout(NamedTuple):
    """The world's side of one drive. `show` tells a progress what is seen at a node and a time."""

    time_to_cross: Times
    show: Callable[[Progress, int, float], None] | None = None


class _Feed:
    """Every edge's mean time of `delay` ago, times `stretch`. `believed` fills in the unknown."""

    def __init__(
        self, live: LiveConditions, delay: float, stretch: float, believed: Floats
    ) -> None:
        self._live, self._delay, self._stretch, self._believed = live, delay, stretch, believed
        self._shown, self._until = believed, -math.inf

    def show(self, progress: Progress, node: int, now: float) -> None:
        if now - self._delay >= self._until:
            means, self._until = self._live.means(now, self._delay)
            if self._stretch != 1:
                means = means * self._stretch
            if self._live.start.conditions.recording:
                means = np.where(np.isnan(means), self._believed, means)
            self._shown = frozen(means)
        progress.feed = self._shown


class _NextEdges:
    """What is seen is what is then crossed. Each arrival at a node draws its edges afresh.

    A return over edges whose mean time is 0 is no new arrival, or sightings would cost nothing.
    An edge that would take over a day, or that a recording does not tell of, looks endless.
    """

    def __init__(self, live: LiveConditions, draw: Draws, stretch: float, destination: int) -> None:
        self._live, self._draw, self._stretch = live, draw, stretch
        self._network, self._seen = bound_for(live.start.network, destination), dict[int, float]()
        #: How often each road was seen before, whole or in part.
        self._road, self._sightings = self._network.road.data, dict[int, int]()
        self._without_moving: set[int] = set()

    def show(self, progress: Progress, node: int, now: float) -> None:
        live, draw, stretch = self._live, self._draw, self._stretch
        seen, sightings, without_moving = {}, self._sightings, self._without_moving
        for edge in self._network.out_edges(node):
            if (road := self._road[edge]) not in without_moving:
                without_moving.add(road)
                sightings[road] = sightings.get(road, -1) + 1
            seen[edge] = stretch * draw(edge, sightings[road])
        if not live.start.are_steady:
            for edge, drawn in seen.items():
                time = live.seconds_on(edge, now, drawn, within=DAY)
                seen[edge] = time if time <= DAY else math.inf
        self._seen, progress.next_times = seen, dict(seen)

    def time_to_cross(self, edge: int, visit: int, now: float) -> float:
        if (time := self._seen.get(edge, math.inf)) == math.inf:
            earlier = self._sightings[self._road[edge]]
            time = self._live.timed(self._draw, self._stretch)(edge, earlier, now)
        if time or self._live.seconds_on(edge, now, self._network.traffic.laws.mean.item(edge)):
            self._without_moving.clear()
        return time


def lookout_for(
    sight: Sight,
    live: LiveConditions,
    draw: Draws,
    believed: Floats,
    destination: int,
    stretch: float = 1.0,
) -> Lookout:
    if sight.sees == "next":
        next_edges = _NextEdges(live, draw, stretch, destination)
        return Lookout(next_edges.time_to_cross, next_edges.show)
    show = _Feed(live, sight.delay, stretch, believed).show if sight.sees == "feed" else None
    return Lookout(live.timed(draw, stretch), show)
