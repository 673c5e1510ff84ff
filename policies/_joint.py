"""What the policies with the option `joint` share."""

from abc import abstractmethod

from simroute.engine import Plan, Planner, Progress, Replan, Trip
from simroute.network import Independent
from simroute.optimize import JointSearch

from ._types import STOPPED, Route

_SAMPLED = (
    "Its figures come from {fresh_samples:,} draws that it did not plan on, and its bound holds "
    "with {confidence:.1%} confidence."
)


class JointPlanner(Planner):
    """It takes edges to be independent, unless `joint` is set and its belief says otherwise."""

    joint: bool = False

    @abstractmethod
    def _prepare_independent(self, trip: Trip) -> Replan: ...

    @abstractmethod
    def _appraise_independent(self, trip: Trip, beyond: Progress, rest: Route) -> float: ...

    @abstractmethod
    def _joint_search(self, trip: Trip) -> JointSearch: ...

    @abstractmethod
    def _annotate(self, plan: Plan) -> Plan:
        """Add what is said of a first plan, however it was found."""

    def _plans_jointly(self, trip: Trip) -> bool:
        return self.joint and not isinstance(trip.network.traffic, Independent)

    def appraise(self, trip: Trip, beyond: Progress, rest: Route) -> tuple[float, ...]:
        if self._plans_jointly(trip):
            return (-trip.once(self._joint_search).merit(rest, beyond.budget),)
        return (self._appraise_independent(trip, beyond, rest),)

    def prepare(self, trip: Trip) -> Replan:
        if not self._plans_jointly(trip):
            return self._prepare_independent(trip)
        search = trip.once(self._joint_search)

        def plan(progress: Progress, kept: Route | None) -> Plan:
            if kept is not None:
                route = search.again(progress.node, progress.budget, kept)
                # An edge can seem worth taking as a hedge, again and again.
                is_new = route is not kept and set(progress.edges).isdisjoint(route.tolist())
                return Plan(route if is_new else kept)
            best = search.at_departure()
            made = Plan(
                best.route,
                objective=best.objective,
                gap=best.gap,
                late_bound=best.late_bound,
                on_time_estimate=best.on_time_estimate,
                details=best.details,
                notes=(STOPPED,) * bool(best.gap),
            )
            if "confidence" in best.details and best.late_bound is not None:
                made.notes += (_SAMPLED.format(**best.details),)
            return self._annotate(made)

        return plan
