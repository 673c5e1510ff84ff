"""The policy under study, as a fleet uses it: on a new trip for each call."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from simroute.compiled import Ints
from simroute.engine.planner import drives_fixed_route
from simroute.engine.policy import Driver, Plan
from simroute.engine.sight import sees_future, sight_of
from simroute.errors import InfeasibleError, PolicyError
from simroute.fleet.roads import Roads
from simroute.optimize.trip import Trip, guide, with_prospect

#: Enough that the trip planned for a candidate is still there when that vehicle sets off.
_TRIPS_KEPT = 8
#: Stands for the plan of a policy that found no route to meet its own demands.
REFUSED = Plan(())


class Routing:
    def __init__(self, roads: Roads, name: str, policy: Any) -> None:
        self._roads, self.name, self._policy = roads, name, policy
        self._plans, self._sees_future = hasattr(policy, "plan"), sees_future(policy)
        self._fixed = drives_fixed_route(policy)
        self.sight = sight_of(policy)
        self._kept = lru_cache(_TRIPS_KEPT)(self._trip)

    def trip(self, now: float, speed: float, origin: int, place: int, budget: float) -> Trip:
        """When it starts matters only to a belief that changes by the hour."""
        return self._kept(now * self._roads.by_the_hour, speed, origin, place, budget)

    def _trip(self, now: float, speed: float, origin: int, place: int, budget: float) -> Trip:
        period, stretch = self._roads.hour(now, speed)
        network = self._roads.believed(period, stretch)
        trip = Trip(network, origin, place, max(budget, 0.0), self._roads.planning_seed)
        guide(trip, self._roads.tree_into(period, place), stretch)
        return with_prospect(trip, self._roads.prospect(now, speed))

    def plan(self, trip: Trip) -> Plan | None:
        try:
            plan = self._policy.plan(trip) if self._plans else None
        except InfeasibleError:
            return REFUSED
        if self._plans and not isinstance(plan, Plan):
            raise PolicyError("its plan method must return a Plan.")
        return plan

    def intended_route(self, trip: Trip) -> Ints:
        plan = self.plan(trip)
        if plan is None or plan is REFUSED:
            return trip.least_mean_route(trip.origin)
        return np.asarray(plan.route, dtype=np.int64)

    def start(self, trip: Trip, plan: Plan | None, fastest: Callable[[], Ints]) -> Driver | Ints:
        """What to ask at each node or, if nothing will change its mind, the whole route."""
        if plan is REFUSED:  # A call must be answered all the same.
            return trip.least_mean_route(trip.origin)
        if self._sees_future:
            return np.array(self._policy.in_hindsight(trip, fastest()), np.int64)
        if plan is not None and self._fixed:
            return np.array(plan.route, np.int64)
        return self._policy.start(trip)
