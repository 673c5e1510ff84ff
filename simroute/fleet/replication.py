"""One replication of a fleet: its control room, crews and shifts, set going and run to the end."""

import math
from typing import Any, NamedTuple

from simroute.engine.live_conditions import LiveConditions
from simroute.fleet.allocation import Allocation
from simroute.fleet.calls import Calls
from simroute.fleet.clock import DIGITS, Duty
from simroute.fleet.control import ControlRoom
from simroute.fleet.crew import Crew
from simroute.fleet.dispatch import Dispatcher
from simroute.fleet.environment import FleetEnvironment
from simroute.fleet.model import Service
from simroute.fleet.movement import Move, Position, Steps
from simroute.fleet.roads import Roads
from simroute.fleet.routing import Routing


class Option(NamedTuple):
    """One way to run a service. `allocation` counts each station's round-the-clock vehicles."""

    routing: str
    dispatch: str
    allocation: Allocation
    #: The name of the changed service, or "" for the one that there is.
    what_if: str = ""


class Variant(NamedTuple):
    """An option with the policy and the rule that it names."""

    option: Option
    policy: Any
    rule: Dispatcher


class Replication:
    """Legs that start before `track_until` have their moves kept."""

    def __init__(
        self,
        service: Service,
        roads: Roads,
        variant: Variant,
        calls: Calls,
        live: LiveConditions,
        track_until: float = -math.inf,
    ) -> None:
        self.service, self.calls = service, calls
        (routing, dispatch, allocation, *_), policy, rule = variant
        self.env = FleetEnvironment(service, roads, Routing(roads, routing, policy), calls, live)
        self.control = ControlRoom(self.env, dispatch, rule)
        self.moves: list[Move] = []
        #: For each shift, the times at which it started and ended, in turn.
        self.rosters: dict[Duty, list[float]] = {}
        for number, posting in enumerate(service.postings(allocation)):
            home = int(service.stations.nodes[posting.station])
            position = Position(self.env, number, home, self.moves, track_until)
            self.control.crews.append(Crew(self.env, self.control, number, posting, position))

    def run(self) -> None:
        """Until the window has passed, every call is cleared, and every vehicle is home."""
        env, control = self.env, self.control
        for shift in dict.fromkeys(own.shift for own in self.service.rostered if own.shift):
            env.process(self._keep_roster(shift))
        env.process(control.take_calls())
        window = env.timeout(self.service.window[1])
        env.run(window & control.all_served if control.open_requests else window)
        while any(crew.state != "idle" for crew in control.crews):
            env.step()

    def _keep_roster(self, shift: Duty) -> Steps:
        crews = [crew for crew in self.control.crews if crew.posting.shift == shift]
        changes = self.rosters[shift] = []
        env, clock = self.env, self.service.clock
        while True:
            time_of_week = round(clock.time_of_week(env.now), DIGITS)
            if (on_duty := shift.covers(time_of_week)) != len(changes) % 2:
                changes.append(env.now)
                for crew in crews:
                    crew.on_duty = on_duty
                self.control.review()
            yield env.timeout(min(shift.until_change(time_of_week), clock.until_change(env.now)))
