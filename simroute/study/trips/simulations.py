"""One policy on one case, at every departure."""

import gc
import sys
from collections import Counter
from types import FunctionType, ModuleType

import numpy as np

from simroute.engine.simulation import Records, Simulation, interleaved
from simroute.engine.world import TRIPS_PER_PAIR
from simroute.laws.table import arrays
from simroute.metrics.assessment import Assessment, assess, averaged
from simroute.network.network import graph_of
from simroute.study.trips.design import Case, TripDesign
from simroute.study.trips.kept_state import StateWatch


def _bytes_held(root: object, seen: set[int]) -> int:
    """The size of all that `root` keeps alive, except the objects in `seen`, which it adds to."""
    total, pending = 0, [root]
    while pending:
        item = pending.pop()
        if id(item) in seen or isinstance(item, type | ModuleType):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            # An array that compiled code made has a base whose size cannot be asked for.
            total += 0 if isinstance(item.base, np.ndarray) else item.nbytes
            pending.append(item.base)
        elif isinstance(item, FunctionType):
            pending += item.__closure__ or ()
        elif not type(item).__module__.startswith("numba"):
            total += sys.getsizeof(item)
            pending += gc.get_referents(item)
    return total


class Simulations:
    """A belief that is the same at all hours needs one plan for all departures.

    Any other needs one for each, and only the latest is kept.
    """

    def __init__(self, study: TripDesign, case: Case, name: str) -> None:
        self._study, self._case, self._name, self._world = study, case, name, study.new_world()
        self._by_the_hour = not study.forecast(name).profile.is_flat
        self._latest: tuple[float, Simulation] | None = None
        self._assessed: dict[float, Assessment] = {}
        self.watch = StateWatch(study.policies[name])

        # Each departure that needs an assessment of its own, with its share of the trips.
        trips, count, self._shares = (
            study.schedule.looks[0],
            len(study.departures),
            Counter[float](),
        )
        differ = self._by_the_hour or not study.conditions.profile.is_flat
        for first in range(min(count, trips) if differ else 1):
            self._shares[study.departure(first)] += len(range(first, trips, count or 1))

    def bytes_held(self) -> int:
        """Without what the study holds anyway."""
        study, forecast = self._study, self._study.forecast(self._name)
        graph, traffic = graph_of(study.world), forecast.traffic
        shared: list[object] = [self._world, study.world, forecast, forecast.profile.levels]
        shared += [graph, traffic, traffic.laws, traffic.laws.mean, traffic.laws.variance]
        shared.append(study.policies[self._name])
        for whole in (study.world, graph, traffic.laws):
            shared += vars(whole).values()
        return _bytes_held(self._latest, set(map(id, [*shared, *arrays(traffic.laws)])))

    def leaving_at(self, departure: float) -> Simulation:
        if self._latest is None or (self._by_the_hour and self._latest[0] != departure):
            self._latest = None  # Its room can be reused.
            made = self._study.simulation(self._case, self._name, departure, self._world)
            self._latest = departure, made
        return self._latest[1]

    def _assess(self, departure: float) -> None:
        if departure in self._shares and departure not in self._assessed:
            simulation = self.leaving_at(departure)
            route = simulation.route if simulation.fixed else np.empty(0, np.int64)
            self._assessed[departure] = assess(simulation, route, self._study.bounding, departure)

    def run(self, numbers: range) -> Records:
        """The first trips of a case also assess their plans, while those are at hand."""
        count, parts = len(self._study.departures) or 1, []
        for first, number in enumerate(numbers[:count]):
            departure = self._study.departure(number % TRIPS_PER_PAIR)
            own = numbers[first::count]
            if self._by_the_hour and len(own) > 1:
                self.watch.forget()  # What a policy works out from its trip differs by the hour.
            parts.append(self.leaving_at(departure).run(own, departure, self.watch.on_start))
            if numbers[0] % TRIPS_PER_PAIR == 0:
                self._assess(departure)
        return parts[0] if len(parts) == 1 else interleaved(parts)

    def assessment(self) -> Assessment:
        for departure in self._shares:
            self._assess(departure)
        return averaged([self._assessed[own] for own in self._shares], list(self._shares.values()))
