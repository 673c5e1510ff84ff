"""The one mechanism that turns a planner into a policy, in open or in closed loop."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from simroute.compiled import Ints
from simroute.engine.policy import Driver, Plan, Progress
from simroute.errors import PolicyError
from simroute.optimize.trip import Trip

Replan = Callable[[Progress, Ints | None], Plan]
"""It plans from ``progress.node``. It is handed the rest of the current route (None at departure)
and should keep that unless it finds better: a vehicle that swaps between ties can circle."""


class Options(BaseModel):
    """A base for policies whose fields are their options, checked when they are made."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Planner(Options):
    """A policy that plans whole routes: once (``loop="open"``) or at every node ("closed")."""

    loop: Literal["open", "closed"] = "open"

    @abstractmethod
    def prepare(self, trip: Trip) -> Replan:
        """Do the work that all repetitions of a trip can share, and return the planning step."""

    def plan(self, trip: Trip) -> Plan:
        """The plan at departure."""
        return trip.once(self._first_plan)

    def _first_plan(self, trip: Trip) -> Plan:
        plan = trip.once(self.prepare)(Progress(trip), None)
        return replace(plan, route=np.asarray(plan.route, dtype=np.int64))

    def start(self, trip: Trip) -> Driver:
        """Begin one repetition of the trip, on the route that was planned at departure."""
        replan = trip.once(self.prepare) if self.loop == "closed" else None
        return Follower(self.plan(trip).route, replan)


class Follower:
    """Drives a route and, given a planning step, plans again at each node after the first."""

    __slots__ = ("_ahead", "_replan", "reroutes")

    def __init__(self, route: object, replan: Replan | None = None) -> None:
        self._ahead, self._replan, self.reroutes = np.asarray(route, dtype=np.int64), replan, 0

    def __call__(self, progress: Progress) -> int:
        ahead = self._ahead
        if self._replan is not None and progress.edges:
            route = self._replan(progress, ahead).route
            if route is not ahead:
                kept, ahead = ahead, np.asarray(route, dtype=np.int64)
                self.reroutes += ahead.tobytes() != kept.tobytes()
        if not len(ahead):
            raise PolicyError("the planned route ends before the destination. Plan all the way.")
        self._ahead = ahead[1:]
        return ahead.item(0)


def drives_fixed_route(policy: object) -> bool:
    return (
        isinstance(policy, Planner)
        and policy.loop == "open"
        and type(policy).start is Planner.start
    )
