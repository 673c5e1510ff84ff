"""One replication's calls. They are drawn beforehand, so every fleet meets the same ones."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.engine.world import TRIPS_PER_PAIR, stream_key
from simroute.fleet.model import STEPS, Log, Poisson, Service
from simroute.laws import Laws
from simroute.traffic.calendar import HOUR
from simroute.traffic.joint import Independent, route_times


class Calls(NamedTuple):
    """One entry per call, in order of time. `first` numbers the first among all replications."""

    first: int
    received: Floats
    place: Ints
    priority: Ints
    transported: Flags
    steps: Mapping[str, Floats]


def draws_of(law: Laws, key: int, numbers: range) -> Floats:
    return route_times(Independent(law), key, numbers, np.zeros(1, np.int64))


def _arrivals(demand: Poisson, end: float, rng: np.random.Generator) -> Floats:
    hours = np.arange(math.ceil(end / HOUR))
    of_call = np.repeat(hours, rng.poisson(np.resize(demand.rates, len(hours))))
    times = np.sort(HOUR * (of_call + rng.random(len(of_call))))
    return times[times < end]


def draw_calls(service: Service, seed: int, replication: int) -> Calls:
    demand, priorities = service.demand, service.priorities
    timing, placing, grading, moving = np.random.default_rng(
        [stream_key(seed, "calls"), replication]
    ).spawn(4)
    if isinstance(demand, Log):
        received, place, known = demand.times, np.arange(len(demand.times)), demand.known
    else:
        received, known = _arrivals(demand, service.window[1], timing), {}
        place = placing.choice(len(service.places.nodes), len(received), p=service.places.shares)
    count, first = len(received), replication * TRIPS_PER_PAIR

    def unless_known(name: str, drawn: Floats | Ints | Flags) -> Floats:
        logged = known.get(name, np.nan)
        return np.where(np.isnan(logged), drawn, logged)

    graded = grading.choice(len(priorities), count, p=[each.share for each in priorities])
    priority = unless_known("priority", graded).astype(np.int64)
    moved = moving.random(count) < np.array([each.transport for each in priorities])[priority]
    steps = {}
    for step in STEPS:
        key, numbers = stream_key(seed, step), range(first, first + count)
        drawn = [draws_of(each.steps[step], key, numbers) for each in priorities]
        steps[step] = unless_known(step, np.array(drawn)[priority, np.arange(count)])
    return Calls(first, received, place, priority, unless_known("transport", moved) > 0, steps)


class CallSheet:
    """The calls as the simulation reads them: one at a time, for which plain lists are quickest."""

    def __init__(self, service: Service, calls: Calls) -> None:
        self.first = calls.first
        self.places: list[int] = service.places.nodes[calls.place].tolist()
        self.transported: list[bool] = calls.transported.tolist()
        self.steps = {step: seconds.data for step, seconds in calls.steps.items()}
        #: The most urgent priority has rank 0.
        self.ranks: list[int] = calls.priority.tolist()
        self.priorities = [service.priorities[rank] for rank in self.ranks]
        targets = np.array([priority.target for priority in service.priorities])
        self.due = (calls.received + targets[calls.priority]).data
        self.queued = (calls.received + calls.steps["dispatch_delay"]).data
        self._mean_turnouts = [each.steps["turnout"].mean.item() for each in service.priorities]

    def mean_turnout(self, call: int) -> float:
        return self._mean_turnouts[self.ranks[call]]
