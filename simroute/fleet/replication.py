"""One replication of a fleet: its control room, crews and shifts, set going and run to the end."""

import math
from functools import partial
from typing import Any, NamedTuple

from simroute.engine.live_conditions import LiveConditions
from simroute.fleet.allocation import Allocation
from simroute.fleet.breaks import Breaks
from simroute.fleet.calls import Calls
from simroute.fleet.clock import Duty
from simroute.fleet.control import ControlRoom
from simroute.fleet.crew import Crew
from simroute.fleet.dispatch import Dispatcher
from simroute.fleet.environment import FleetEnvironment
from simroute.fleet.model import Service
from simroute.fleet.move_up import MoveUp
from simroute.fleet.movement import Move, Position
from simroute.fleet.redeployment import Redeployer
from simroute.fleet.roads import Roads
from simroute.fleet.routing import Routing
from simroute.fleet.standby import HOME


class Option(NamedTuple):
    """One way to run a service. `allocation` counts each station's round-the-clock vehicles."""

    routing: str
    dispatch: str
    allocation: Allocation
    redeploy: str = HOME
    #: The name of the changed service, or "" for the one that there is.
    what_if: str = ""


class Variant(NamedTuple):
    """An option with the policy and the rules that it names. `HOME` needs no `redeployer`."""

    option: Option
    policy: Any
    rule: Dispatcher
    redeployer: Redeployer | None = None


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
        option, policy, rule, redeployer = variant
        routing = Routing(roads, option.routing, policy)
        self.env = FleetEnvironment(service, roads, routing, calls, live)
        self.control = ControlRoom(self.env, option.dispatch, rule)
        self.moves: list[Move] = []
        #: For each shift, the times at which it started and ended, in turn.
        self.rosters: dict[Duty, list[float]] = {}
        for number, posting in enumerate(service.postings(option.allocation)):
            home = int(service.stations.nodes[posting.station])
            position = Position(self.env, number, home, self.moves, track_until)
            self.control.crews.append(Crew(self.env, self.control, number, posting, position))
        crews, self.move_up, self.breaks = self.control.crews, None, None
        if redeployer is not None and option.redeploy != HOME:
            self.move_up = MoveUp(self.env, crews, option.redeploy, redeployer)
        if service.standby.breaks:
            self.breaks = Breaks(self.env, crews, self.control.review)
        if self.move_up or self.breaks:
            self.control.afterwards = self._see_to_free_vehicles

    def run(self) -> None:
        """Until the window has passed, every call is cleared, and every vehicle stands by."""
        env, control = self.env, self.control
        for shift in dict.fromkeys(own.shift for own in self.service.rostered if own.shift):
            crews = [crew for crew in control.crews if crew.posting.shift == shift]
            changes = self.rosters[shift] = []
            env.process(env.keep_hours(shift, partial(self._change_shift, crews, changes)))
        if self.breaks:
            self.breaks.come_on_duty([crew for crew in control.crews if crew.on_duty])
        if self.move_up:
            control.review()
        env.process(control.take_calls())
        window = env.timeout(self.service.window[1])
        env.run(window & control.all_served if control.open_requests else window)
        if self.move_up:
            self.move_up.until = env.now
        while any(crew.state != "idle" for crew in control.crews):
            env.step()

    def _change_shift(self, crews: list[Crew], changes: list[float], on_duty: bool) -> None:
        changes.append(self.env.now)
        for crew in crews:
            crew.on_duty = on_duty
            if on_duty:
                crew.on_duty_since = self.env.now
        if self.breaks and on_duty:
            self.breaks.come_on_duty(crews)
        self.control.review()

    def _see_to_free_vehicles(self) -> None:
        if self.breaks:
            self.breaks.settle()
        if self.move_up:
            self.move_up.review()
        if self.breaks and self.breaks.begin() and self.move_up:
            self.move_up.review()
