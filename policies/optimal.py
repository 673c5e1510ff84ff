from simroute.engine import Driver, Options, Plan, Trip
from simroute.optimize import OnTimeSearch

from ._types import Megabytes, Step


class Optimal(Options):
    """The adaptive policy with the greatest on-time probability (Fan, Kalaba and Moore).

    `step` is the grid's step in seconds, and `memory` the table's limit in MB.
    """

    step: Step = None
    memory: Megabytes = 1000

    def _solve(self, trip: Trip) -> OnTimeSearch:
        return OnTimeSearch(trip, self.step, self.memory)

    def plan(self, trip: Trip) -> Plan:
        search = trip.once(self._solve)
        best = search.adaptive()
        return Plan(
            best.route,
            objective=best.on_time,
            gap=best.gap,
            on_time_estimate=best.on_time,
            yardstick="adaptive",
            details={"step": search.step},
            notes=best.notes,
        )

    def start(self, trip: Trip) -> Driver:
        next_edge = trip.once(self._solve).next_edge
        return lambda progress: next_edge(progress.node, progress.elapsed)
