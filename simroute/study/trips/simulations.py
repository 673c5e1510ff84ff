"""One policy on one case, at every departure."""

import gc
import sys
from collections import Counter
from types import FunctionType, ModuleType

import numpy as np

from simroute.engine.simulation import Records, Simulation, interleaved
from simroute.engine.world import TRIPS_PER_PAIR
from simroute.metrics.assessment import Assessment, assess, averaged
from simroute.network.network import graph_of
from simroute.optimize.trip import prospect_of
from simroute.study.trips.design import Case, TripDesign

#: How much of the plans for other departures is kept. The rest are made again when needed.
_KEPT_BYTES = 1_000_000_000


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


def _own_bytes(simulation: Simulation, *, with_belief: bool) -> int:
    """Without what the study holds anyway."""
    world, believed = simulation.world, simulation.trip.network
    graph, laws, shared = graph_of(believed), believed.traffic.laws, list[object]()
    shared += [world, world.network, graph, *vars(graph).values(), *vars(world.network).values()]
    if not with_belief:
        shared += [believed, believed.traffic, laws, *vars(laws).values(), laws.mean, laws.variance]
    elif prospect := prospect_of(simulation.trip):
        shared += [prospect.forecast, prospect.paces.levels]
    return _bytes_held(simulation, set(map(id, shared)))


class Simulations:
    """A belief that is the same at all hours needs one plan for all departures."""

    def __init__(self, study: TripDesign, case: Case, name: str) -> None:
        self._study, self._case, self._name, self._world = study, case, name, study.new_world()
        self._by_the_hour = not study.forecast(name).profile.is_flat
        self._kept: dict[float, Simulation] = {}
        self._room = _KEPT_BYTES

    def bytes_held(self) -> int:
        return sum(_own_bytes(own, with_belief=self._by_the_hour) for own in self._kept.values())

    def leaving_at(self, departure: float) -> Simulation:
        key = departure if self._by_the_hour else 0.0
        if (simulation := self._kept.get(key)) is None:
            simulation = self._study.simulation(self._case, self._name, departure, self._world)
            if len(self._study.departures) > 1 and self._by_the_hour:
                simulation.forget_tables()
                self._room -= _own_bytes(simulation, with_belief=True)
            if self._room >= 0:
                self._kept[key] = simulation
        return simulation

    def run(self, numbers: range) -> Records:
        count, parts = len(self._study.departures) or 1, []
        for first, number in enumerate(numbers[:count]):
            departure = self._study.departure(number % TRIPS_PER_PAIR)
            parts.append(self.leaving_at(departure).run(numbers[first::count], departure))
        return parts[0] if len(parts) == 1 else interleaved(parts)

    def assess(self, first_trips: Records) -> Assessment:
        """Over the departures, each by its share of the trips."""
        study, trips = self._study, self._study.schedule.looks[0]
        count, weights = len(study.departures) or 1, Counter[float]()
        by_the_hour = self._by_the_hour or not study.conditions.profile.is_flat
        for first in range(min(count, trips) if by_the_hour else 1):
            weights[study.departure(first)] += len(range(first, trips, count))
        each = []
        for departure in weights:
            simulation = self.leaving_at(departure)
            route = simulation.route if simulation.fixed else first_trips.edges(0)
            each.append(assess(simulation, route, study.bounding, departure))
        return averaged(each, list(weights.values()))
