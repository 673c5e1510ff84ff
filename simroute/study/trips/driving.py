"""The jobs of a study of trips: one policy's batch of trips on one case."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from simroute.engine.sight import sight_of
from simroute.engine.simulation import returns_in
from simroute.running.chunks import Chunk
from simroute.study.trips.design import TripDesign
from simroute.study.trips.simulations import Simulations
from simroute.study.trips.tracing import Tracing, trace
from simroute.units import GRACE

#: How much of other cases' plans a worker keeps for the next round of a run to a precision.
_CACHE_BYTES = 500_000_000


class Batch(NamedTuple):
    case: int
    policy: int
    start: int
    stop: int


class Driving:
    """Drives batches, and plans only what it has not kept from an earlier one."""

    def __init__(self, study: TripDesign) -> None:
        self._study, self._names = study, list(study.policies)
        self._case, self._in_use = -1, dict[int, Simulations]()
        self._cached: dict[tuple[int, int], tuple[Simulations, int]] = {}
        self._room = _CACHE_BYTES

    def _cache_plans(self) -> None:
        """First come, first kept: rounds go through the cases in turn, so recency is no guide."""
        for policy, simulations in self._in_use.items():
            if (size := simulations.bytes_held()) <= self._room:
                self._cached[self._case, policy] = simulations, size
                self._room -= size

    def _simulations(self, case: int, policy: int) -> Simulations:
        if case != self._case:
            if len(self._study.schedule.looks) > 1:
                self._cache_plans()
            self._case, self._in_use = case, {}
        if (case, policy) in self._cached:
            self._in_use[policy], size = self._cached.pop((case, policy))
            self._room += size
        if policy not in self._in_use:
            name = self._names[policy]
            self._in_use[policy] = Simulations(self._study, self._study.cases[case], name)
        return self._in_use[policy]

    def __call__(self, batch: Batch | Tracing) -> Chunk:
        if isinstance(batch, Tracing):
            if not batch.replanning:  # All trips are driven, and the plan's room can be reused.
                self._in_use.pop(batch.policy, None)
            return trace(self._study, batch, lambda: self._simulations(batch.case, batch.policy))
        case, simulations = (
            self._study.cases[batch.case],
            self._simulations(batch.case, batch.policy),
        )
        records = simulations.run(case.trip_numbers(batch.start, batch.stop))
        facts: dict[str, Any] = {"decision_seconds": records.decision_seconds}
        if sight_of(self._study.policies[self._names[batch.policy]]).sees == "next":
            facts["returns"] = returns_in(records, self._study.world)
        if simulations.watch.has_changed:
            facts["keeps_state"] = True
        if batch.start == 0:
            facts["assessment"] = simulations.assessment().as_facts()
        trips = {
            "time": records.time,
            "on_time": records.time <= case.deadline + GRACE,
            "route": records.route.astype(np.int32),
            "edges": records.hops.astype(np.int32),
            "reroutes": records.reroutes.astype(np.float32),
        }
        routes = {"edges": pa.array(records.routes, pa.large_binary())}
        return Chunk({"trips": pa.table(trips), "routes": pa.table(routes)}, facts)
