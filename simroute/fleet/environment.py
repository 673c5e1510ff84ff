"""What the crews and the control room of one replication share: the time, roads and calls."""

from collections.abc import Callable, Generator
from functools import lru_cache

import numpy as np
import simpy
from simpy.events import NORMAL, EventPriority

from simroute.compiled import Floats
from simroute.engine.live_conditions import LiveConditions
from simroute.engine.sight import Sight
from simroute.fleet.calls import Calls
from simroute.fleet.clock import DIGITS, Duty
from simroute.fleet.model import ANY, Service
from simroute.fleet.roads import Roads
from simroute.fleet.routing import Routing
from simroute.fleet.sheet import RequestSheet
from simroute.laws.scaling import CLOSED
from simroute.optimize.paths.destination_tree import DestinationTree

_PLACES_KEPT = 50_000
_LAST = EventPriority(NORMAL + 1)


class FleetEnvironment(simpy.Environment):
    def __init__(
        self, service: Service, roads: Roads, routing: Routing, calls: Calls, live: LiveConditions
    ) -> None:
        super().__init__()
        # SimPy binds these once only for its own class, and otherwise at each use.
        vars(self).update(timeout=self.timeout, event=self.event)
        self.service, self.roads, self.routing, self.live = service, roads, routing, live
        self.requests = RequestSheet(service, calls)
        self._to_hospitals = lru_cache(_PLACES_KEPT)(self._drives_to_hospitals)

    def at_end_of_instant(self, action: Callable[[simpy.Event], None]) -> None:
        """Act once all else that happens at this instant has happened."""
        event = simpy.Event(self)
        event._ok, event._value, event.callbacks = True, None, [action]
        self.schedule(event, _LAST)

    def hour(self, speed: float = 1.0) -> tuple[int, float]:
        """The belief's period now, and the factor on its times for a vehicle at this speed."""
        return self.roads.hour(self.now, speed)

    def keep_hours(
        self, hours: Duty, change: Callable[[bool], None]
    ) -> Generator[simpy.Event, None, None]:
        """A process that tells `change` each time that these hours begin (true) or end."""
        clock, within = self.service.clock, False
        while True:
            time_of_week = round(clock.time_of_week(self.now), DIGITS)
            if hours.covers(time_of_week) != within:
                change(within := not within)
            yield self.timeout(min(hours.until_change(time_of_week), clock.until_change(self.now)))

    def feed(self, sight: Sight) -> Floats | None:
        """The means at normal speed for whoever has a feed, in a form that can be planned on."""
        if sight.sees != "feed":
            return None
        (period, factor), means = self.hour(), self.live.means(self.now, sight.delay)[0]
        return np.where(
            np.isnan(means), factor * self.roads.mean(period), np.minimum(means, CLOSED)
        )

    def tree_into(self, place: int, feed: Floats | None) -> DestinationTree:
        """The quickest routes by a feed, or else by the belief."""
        if feed is None:
            return self.roads.tree_into(self.hour()[0], place)
        return self.roads.tree_by(feed, place)

    def _drives_to_hospitals(self, period: int, node: int) -> list[float]:
        return [
            0.0 if node == at else self.roads.tree_into(period, at).cost(node)
            for at in self.service.hospitals
        ]

    def hospital_for(self, request: int, node: int) -> int:
        """The one that the log names, or one by its share, or the nearest by the usual times."""
        if (named := self.requests.hospital[request]) != ANY:
            return named
        drives = self._to_hospitals(self.hour()[0], node)
        if (choice := self.service.hospital_choice) is None:
            return drives.index(min(drives))
        bounds = choice.chances(np.array(drives)).cumsum()[:-1]
        return int(bounds.searchsorted(self.requests.hospital_draw[request], "right"))
