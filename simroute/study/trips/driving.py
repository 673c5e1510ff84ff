"""The jobs of a study of trips: one policy's batch of trips on one case."""

import gc
import sys
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from simroute.engine.simulation import Simulation
from simroute.metrics.assessment import assess
from simroute.network.network import graph_of
from simroute.running.chunks import Chunk
from simroute.study.trips.design import TripDesign
from simroute.study.trips.tracing import Tracing, trace
from simroute.units import GRACE

#: How much of other cases' plans a worker keeps for the next round of a run to a precision.
_CACHE_BYTES = 500_000_000


class Batch(NamedTuple):
    case: int
    policy: int
    start: int
    stop: int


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


class Driving:
    """Drives batches, and plans only what it has not kept from an earlier one."""

    def __init__(self, study: TripDesign) -> None:
        self._study, self._names = study, list(study.policies)
        self._case, self._in_use = -1, dict[int, Simulation]()
        self._cached: dict[tuple[int, int], tuple[Simulation, int]] = {}
        self._room = _CACHE_BYTES

    def _cache_plans(self) -> None:
        """First come, first kept: rounds go through the cases in turn, so recency is no guide."""
        for policy, simulation in self._in_use.items():
            believed = simulation.trip.network
            graph, laws = graph_of(believed), believed.traffic.laws
            shared: list[object] = [
                simulation.world,
                simulation.world.network,
                believed,
                believed.traffic,
            ]
            shared += [graph, laws, *vars(graph).values(), *vars(laws).values()]
            shared += [laws.mean, laws.variance]
            if (size := _bytes_held(simulation, set(map(id, shared)))) <= self._room:
                self._cached[self._case, policy] = simulation, size
                self._room -= size

    def _simulation(self, case: int, policy: int) -> Simulation:
        if case != self._case:
            if len(self._study.schedule.looks) > 1:
                self._cache_plans()
            self._case, self._in_use = case, {}
        if (case, policy) in self._cached:
            self._in_use[policy], size = self._cached.pop((case, policy))
            self._room += size
        if policy not in self._in_use:
            name = self._names[policy]
            self._in_use[policy] = self._study.simulation(self._study.cases[case], name)
        return self._in_use[policy]

    def __call__(self, batch: Batch | Tracing) -> Chunk:
        if isinstance(batch, Tracing):
            if not batch.replanning:  # All trips are driven, and the plan's room can be reused.
                self._in_use.pop(batch.policy, None)
            return trace(self._study, batch, lambda: self._simulation(batch.case, batch.policy))
        case, simulation = self._study.cases[batch.case], self._simulation(batch.case, batch.policy)
        records = simulation.run(case.trip_numbers(batch.start, batch.stop))
        facts: dict[str, Any] = {"decision_seconds": records.decision_seconds}
        if batch.start == 0:
            assessment = assess(simulation, records.edges(0), self._study.bounding)
            facts["assessment"] = assessment.as_facts()
        trips = {
            "time": records.time,
            "on_time": records.time <= case.deadline + GRACE,
            "route": records.route.astype(np.int32),
            "edges": records.hops.astype(np.int32),
            "reroutes": records.reroutes.astype(np.float32),
        }
        routes = {"edges": pa.array(records.routes, pa.large_binary())}
        return Chunk({"trips": pa.table(trips), "routes": pa.table(routes)}, facts)
