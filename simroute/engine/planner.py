"""The one mechanism that turns a planner into a policy, in open or in closed loop."""

from abc import abstractmethod
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, ValidationInfo

from simroute.compiled import Ints
from simroute.engine.followers import FeedFollower, Follower, NextFollower
from simroute.engine.policy import Driver, Plan, Progress, Replan
from simroute.engine.sight import Sees, sight_of
from simroute.optimize.trip import Trip
from simroute.units import seconds


class Options(BaseModel):
    """A base for policies whose fields are their options, checked when they are made."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _only_with_feed(delay: float, others: ValidationInfo) -> float:
    if delay and (others.data or {}).get("sees", "feed") != "feed":
        raise ValueError("it goes with sees=feed. Add that")
    return delay


class Sighted(Options):
    """A base for policies that take the options `sees` and `delay`.

    Attributes
    ----------
    sees
        What it knows at each node besides the past: the times of the "next" edges, or a "feed".
    delay
        How old the feed is: seconds, or a duration such as ``"5min"``.
    """

    sees: Sees = "past"
    delay: Annotated[float, BeforeValidator(seconds), AfterValidator(_only_with_feed)] = 0.0


class Planner(Sighted):
    """A policy that plans whole routes: once (``loop="open"``) or at every node ("closed").

    It uses its sight whenever it plans. With a feed, `prepare` is called again for the rest of
    the trip when the news could change the route. In closed loop, that planning step starts
    from the route with the least mean rather than from None.
    """

    loop: Literal["open", "closed"] = "open"

    @abstractmethod
    def prepare(self, trip: Trip) -> Replan:
        """Do the work that all repetitions of a trip can share, and return the planning step."""

    def appraise(self, trip: Trip, beyond: Progress, rest: Ints) -> tuple[float, ...]:
        """For ``sees="next"``: how bad it would be to get to `beyond`, and go on by `rest`.

        `beyond` is the progress at an edge's far end, and `rest` the route planned from there.
        The edge with the least answer is taken, and of equals the earliest arrival at mean times.
        """
        return ()

    def plan(self, trip: Trip) -> Plan:
        """The plan at departure."""
        return trip.once(self._first_plan)

    def _first_plan(self, trip: Trip) -> Plan:
        plan = trip.once(self.prepare)(Progress(trip), None)
        if type(plan.route) is np.ndarray and plan.route.dtype == np.int64:
            return plan
        return replace(plan, route=np.asarray(plan.route, dtype=np.int64))

    def start(self, trip: Trip) -> Driver:
        """Begin one repetition of the trip, on the route that was planned at departure."""
        route = self.plan(trip).route
        if self.sees != "past" and (sees := sight_of(self).sees) != "past":
            return (NextFollower if sees == "next" else FeedFollower)(self, trip, route)
        return Follower(route, trip.once(self.prepare) if self.loop == "closed" else None)


def drives_fixed_route(policy: object) -> bool:
    return (
        isinstance(policy, Planner)
        and policy.loop == "open"
        and sight_of(policy).sees == "past"
        and type(policy).start is Planner.start
    )
