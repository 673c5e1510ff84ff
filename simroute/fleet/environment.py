"""What the crews and the control room of one replication share: the time, roads and calls."""

import simpy

from simroute.fleet.calls import Calls, CallSheet
from simroute.fleet.model import Service
from simroute.fleet.roads import Roads
from simroute.fleet.routing import Routing


class FleetEnvironment(simpy.Environment):
    def __init__(self, service: Service, roads: Roads, routing: Routing, calls: Calls) -> None:
        super().__init__()
        self.service, self.roads, self.routing = service, roads, routing
        self.calls = CallSheet(service, calls)
        self._hospital_near: dict[tuple[int, int], int] = {}

    def conditions(self, speed: float = 1.0) -> tuple[int, float]:
        """The period of traffic now, and the factor on its times for a vehicle at this speed."""
        timetable, hour = self.roads.timetable, self.service.clock.hour_of_week(self.now)
        return timetable.period_at[hour], timetable.factors[hour] / speed

    def nearest_hospital(self, node: int) -> int:
        period = self.conditions()[0]
        if (period, node) not in self._hospital_near:
            times = [
                0.0 if node == at else self.roads.tree_into(period, at).cost(node)
                for at in self.service.hospitals
            ]
            self._hospital_near[period, node] = times.index(min(times))
        return self._hospital_near[period, node]
