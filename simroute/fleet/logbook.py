"""What is written down of a free vehicle's day: its moves and its breaks."""

import math
from dataclasses import dataclass
from typing import Literal

from simroute.compiled import Floats, Ints
from simroute.fleet.redeployment import Site
from simroute.fleet.standby import MealBreak

Reason = Literal["rule", "shift ended", "station full"]
MoveOutcome = Literal["arrived", "cut short", "refused"]
BreakOutcome = Literal["taken", "missed", "interrupted"]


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
