"""What is written down of a vehicle's days: its dispatches, moves and breaks."""

import math
from dataclasses import dataclass
from typing import Literal

from simroute.compiled import Floats, Ints
from simroute.engine.policy import Plan
from simroute.fleet.dispatch import State
from simroute.fleet.redeployment import Site
from simroute.fleet.routing import REFUSED
from simroute.fleet.standby import MealBreak

Reason = Literal["rule", "shift ended", "station full"]
MoveOutcome = Literal["arrived", "cut short", "refused"]
BreakOutcome = Literal["taken", "missed", "interrupted"]


@dataclass(slots=True)
class Dispatch:
    """One vehicle sent to one call. A time stays NaN if that moment never comes."""

    call: int
    request: int
    vehicle: int
    state: State
    origin: int
    dispatched: float
    #: When the dispatcher expects it to arrive, going by mean times.
    promised_arrival: float
    departed: float = math.nan
    diverted: float = math.nan
    arrived: float = math.nan
    left_scene: float = math.nan
    at_hospital: float = math.nan
    cleared: float = math.nan
    returned: float = math.nan
    hospital: int = -1
    budget: float = math.nan
    late_bound: float = math.nan
    on_time_estimate: float = math.nan
    #: Whether the policy stated a bound that holds only if the vehicle keeps to the first route.
    first_route_only: bool = False
    refused: bool = False
    learns: bool = False
    reroutes: float = math.nan
    #: Whether it was stood down, at the moment `cleared`.
    cancelled: bool = False
    #: What the trip's spread multiplied the drive by.
    trip_factor: float = 1.0

    def promise(self, plan: Plan | None) -> None:
        self.refused, self.learns = plan is REFUSED, plan is not None and plan.learns
        if plan is not None and plan.late_bound is not None:
            self.late_bound, self.first_route_only = plan.late_bound, not plan.survives_replanning
        if plan is not None and plan.on_time_estimate is not None:
            self.on_time_estimate = plan.on_time_estimate


@dataclass(slots=True, eq=False)
class Relocation:
    """An order to stand by at `site`. `left` is where it stood, unless it was on the road."""

    vehicle: int
    reason: Reason
    left: Site | None
    origin: int
    site: Site
    #: When the vehicle's shift began.
    shift: float
    ordered: float
    departed: float = math.nan
    ended: float = math.nan
    outcome: MoveOutcome = "cut short"
    #: Whether it took the place of the drive back from a call.
    after_call: bool = False
    driven: Ints | None = None
    #: Metres and mean seconds, if there are limits to hold them against.
    planned: tuple[float, float] = (0.0, 0.0)

    def spent(self, metres: Floats | None) -> tuple[float, float]:
        """The metres and the seconds that were driven, given each edge's length."""
        if self.driven is None:
            return 0.0, 0.0
        return 0.0 if metres is None else metres[self.driven].sum(), self.ended - self.departed


@dataclass(slots=True, eq=False)
class Break:
    """One that a vehicle is owed from `due`, and must begin by `latest`."""

    vehicle: int
    terms: MealBreak
    latest: float
    #: NaN for as long as the vehicle is off duty.
    due: float = math.nan
    began: float = math.nan
    ended: float = math.nan
    outcome: BreakOutcome = "missed"
