"""The policy under study, as a fleet uses it: on a new trip for each call."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from simroute.compiled import Ints
from simroute.engine.planner import drives_fixed_route
from simroute.engine.policy import Driver, Plan
from simroute.engine.sight import sees_future, sight_of
from simroute.errors import InfeasibleError, PolicyError
from simroute.fleet.roads import Roads
from simroute.optimize.trip import Trip, dismantle, guide, with_prospect

#: Enough that the trip planned for a candidate is still there when that vehicle sets off.
_TRIPS_KEPT = 8
_PLAN_BYTES, _BYTES_PER_PLAN = 30e6, 1000
#: The time, the vehicle's speed, its node, the place of the call, and the budget.
_Asked = tuple[float, float, int, int, float]
#: Stands for the plan of a policy that found no route to meet its own demands.
REFUSED = Plan(())


class Routing:
    def __init__(self, roads: Roads, name: str, policy: Any) -> None:
        self._roads, self.name, self._policy = roads, name, policy
        self._plans, self._sees_future = hasattr(policy, "plan"), sees_future(policy)
        self.is_fixed = drives_fixed_route(policy) and not self._sees_future
        self.sight = sight_of(policy)
        self._kept: dict[_Asked, Trip] = {}
        self._fixed_plans: dict[Hashable, tuple[Plan, Ints]] = {}
        self._plan_bytes = 0
        # Only built-in planners are known to keep no state, and so to plan a trip alike twice.
        is_built_in = type(policy).__module__.startswith("simroute_policies.")
        self._plans_recur = is_built_in and not roads.by_the_hour

    def trip(self, now: float, speed: float, origin: int, place: int, budget: float) -> Trip:
        """When it starts matters only to a belief that changes by the hour."""
        key, kept = (now * self._roads.by_the_hour, speed, origin, place, budget), self._kept
        kept[key] = trip = kept.pop(key, None) or self._trip(*key)
        if len(kept) > _TRIPS_KEPT:
            oldest = kept.pop(next(iter(kept)))
            if self.is_fixed:  # Otherwise its driver may still be on the way.
                dismantle(oldest)
        return trip

    def _trip(self, now: float, speed: float, origin: int, place: int, budget: float) -> Trip:
        period, stretch = self._roads.hour(now, speed)
        network = self._roads.believed(period, stretch)
        trip = Trip(network, origin, place, max(budget, 0.0), self._roads.planning_seed)
        # Stretching a Poisson time cuts off its far tail, so that makes it another belief.
        proofs = self._roads.proven, (period, stretch == 1), stretch
        guide(trip, self._roads.tree_into(period, place), proofs)
        return with_prospect(trip, self._roads.prospect(now, speed))

    def plan(self, trip: Trip) -> Plan | None:
        try:
            plan = self._policy.plan(trip) if self._plans else None
        except InfeasibleError:
            return REFUSED
        if self._plans and not isinstance(plan, Plan):
            raise PolicyError("its plan method must return a Plan.")
        return plan

    def fixed_plan(self, *asked: *_Asked) -> tuple[Plan, Ints]:
        """For a policy that `is_fixed`: its plan, and the route that is then driven."""
        if (known := self._fixed_plans.get(key := asked[1:])) is not None:
            return known
        # A budget comes up again if delay and turnout are constant, and otherwise never.
        may_recur = self._plans_recur and asked[-1] in [own[-1] for own in self._kept]
        plan = self.plan(trip := self.trip(*asked))
        assert plan is not None
        route = trip.least_mean_route(trip.origin) if plan is REFUSED else plan.route
        known = plan, np.array(route, np.int64)
        if may_recur:
            self._fixed_plans[key] = known
            self._plan_bytes += _BYTES_PER_PLAN + 2 * known[1].nbytes
            if self._plan_bytes > _PLAN_BYTES:
                self._fixed_plans, self._plan_bytes = {}, 0
        return known

    def intended_route(self, *asked: *_Asked) -> Ints:
        if self.is_fixed:
            return self.fixed_plan(*asked)[1]
        plan = self.plan(trip := self.trip(*asked))
        if plan is None or plan is REFUSED:
            return trip.least_mean_route(trip.origin)
        return np.asarray(plan.route, dtype=np.int64)

    def start(self, trip: Trip, plan: Plan | None, fastest: Callable[[], Ints]) -> Driver | Ints:
        """For other policies: what to ask at each node, or else the whole route."""
        if plan is REFUSED:  # A call must be answered all the same.
            return trip.least_mean_route(trip.origin)
        if self._sees_future:
            return np.array(self._policy.in_hindsight(trip, fastest()), np.int64)
        return self._policy.start(trip)
