"""Spreading vehicles over stations by a quick model, which simulation then has to bear out.

A call is offered to the stations in order of their mean time to it, and each is an Erlang loss
system under the load that overflows to it, in the manner of Larson's and Jarvis's approximations.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc, gammaln, ndtr, xlogy

from simroute.compiled import Floats, Ints
from simroute.fleet.model import Places, Poisson, Service
from simroute.fleet.roads import least_means
from simroute.traffic.calendar import HOUR

Allocation = tuple[int, ...]

_MOST_PLACES, _STATIONS_ASKED, _ROUNDS = 600, 10, 12
#: The sd of a drive as a share of its mean. It only has to blur the edge of a station's reach.
_SPREAD = 0.25


def _erlang_loss(servers: Ints, load: NDArray[np.floating[Any]]) -> Floats:
    at_most = gammaincc(servers + 1, load)
    exactly = np.exp(xlogy(servers, load) - load - gammaln(servers + 1))
    return np.divide(exactly, at_most, out=1 - servers / np.maximum(load, 1), where=at_most > 0)


def calls_per_second(service: Service) -> float:
    demand = service.demand
    if isinstance(demand, Poisson):
        return float(demand.rates.mean()) / HOUR
    return len(demand.times) / max(demand.times[-1] - demand.times[0], HOUR)


def typical_places(places: Places) -> tuple[Ints, Floats]:
    """A few hundred nodes that stand for all the calls, and their shares."""
    evenly = (np.arange(_MOST_PLACES) + 0.5) / _MOST_PLACES
    order = np.argsort(places.nodes, kind="stable")
    picked = order[np.searchsorted(places.shares[order].cumsum(), evenly)]
    nodes, counts = np.unique(places.nodes[picked], return_counts=True)
    return nodes, counts / _MOST_PLACES


class Allocator:
    """Sizes count all vehicles of the first type; allocations count those always on duty.

    If there is a deployment `today`, others only add to it or only take from it.
    """

    def __init__(self, service: Service, today: Allocation | None = None) -> None:
        network, places, priorities = service.town.network, service.places, service.priorities
        pace = float(np.mean(service.town.conditions.profile.factors))
        nodes, self._shares = typical_places(places)

        drives = pace * least_means(network, service.stations.nodes, nodes).T
        self._order = np.argsort(drives, axis=1, kind="stable")
        drives = np.take_along_axis(drives, self._order, axis=1)
        to_hospital = 0.0
        if service.hospitals:
            onward = least_means(network, service.hospitals, nodes, inward=True)
            to_hospital = pace * onward.min(axis=0) @ self._shares

        self._in_time, busy = np.zeros_like(drives), 0.0
        for priority in priorities:
            handling = priority.handled_by(0)
            delay, turnout = handling.steps["dispatch_delay"], handling.steps["turnout"]
            drive = handling.fixed_time + drives / handling.speed
            slack = priority.target - delay.mean - turnout.mean - drive
            sd = np.sqrt(delay.variance + turnout.variance + (_SPREAD * drive) ** 2 + 1)
            # The second term prefers the nearer station where neither or both are in time.
            self._in_time += priority.share * (ndtr(slack / sd) + 0.01 / (1 + drive / HOUR))
            transport = handling.transport * (to_hospital + handling.steps["handover"].mean)
            own = turnout.mean + drive[:, 0] @ self._shares + handling.steps["on_scene"].mean
            busy += priority.share * (own + transport).item()
        #: The mean number of vehicles that the calls would keep busy.
        self.load = busy * calls_per_second(service)

        stations = [posting.station for posting in service.rostered if not posting.unit_type]
        self._on_shifts = np.bincount(stations, minlength=len(service.stations.nodes))
        self._room = np.maximum(service.stations.capacities - self._on_shifts, 0)
        self._today = None if today is None else np.array(today)
        if self._today is not None:
            self._room = np.maximum(self._room, self._today)
        self.fewest = max(len(stations), 1)
        self.most = len(stations) + float(self._room.sum())

    def _score(self, counts: Ints) -> float:
        servers = counts + self._on_shifts
        # Each place's nearest stations among those that have vehicles.
        staffed = np.argsort(servers[self._order] == 0, axis=1, kind="stable")[:, :_STATIONS_ASKED]
        order = np.take_along_axis(self._order, staffed, axis=1)
        full, asked = (servers == 0) * 1.0, np.ones(order.shape)
        for _ in range(_ROUNDS):
            asked[:, 1:] = full[order[:, :-1]].cumprod(axis=1)
            offered = np.bincount(order.ravel(), (self._shares * asked.T).T.ravel(), len(servers))
            full = (full + _erlang_loss(servers, self.load * offered)) / 2
        in_time = np.take_along_axis(self._in_time, staffed, axis=1)
        return float(self._shares @ (asked * (1 - full[order]) * in_time).sum(axis=1))

    @cached_property
    def _catchments(self) -> Floats:
        return np.add(np.bincount(self._order[:, 0], self._shares, len(self._room)), 1e-9)

    def _limits(self, always_on_duty: int) -> tuple[Ints, Ints | Floats]:
        """The fewest and the most vehicles that each station may have."""
        none = np.zeros(len(self._room), np.int64)
        if self._today is None:
            return none, self._room
        return (
            (self._today, self._room)
            if always_on_duty >= self._today.sum()
            else (none, self._today)
        )

    def neighbours(self, allocation: Allocation, count: int) -> list[Allocation]:
        """The most promising allocations that move one vehicle, the best first."""
        counts, one = np.array(allocation), np.eye(len(allocation), dtype=np.int64)
        fewest, most = self._limits(sum(allocation))
        sources, targets = np.flatnonzero(counts > fewest), np.flatnonzero(counts < most)
        without = {at: self._score(counts - one[at]) for at in sources}
        added = {at: self._score(counts + one[at]) for at in targets}
        moves = [(a, b) for a in sources for b in targets if a != b]
        moves.sort(key=lambda move: -without[move[0]] - added[move[1]])
        moved = [counts - one[a] + one[b] for a, b in moves[: count + len(counts)]]
        return [tuple(each.tolist()) for each in sorted(moved, key=self._score)[::-1][:count]]

    def spread(self, size: int) -> Allocation:
        """In proportion to the calls nearest each station, then moved while the model gains."""
        always_on_duty = size - int(self._on_shifts.sum())
        fewest, most = self._limits(always_on_duty)
        counts = fewest.copy()
        for _ in range(always_on_duty - counts.sum()):
            need = self._catchments / (counts + self._on_shifts + 0.5)
            counts[np.where(counts < most, need, -1).argmax()] += 1
        best = tuple(counts.tolist())
        while rivals := self.neighbours(best, 1):
            if self._score(np.array(rivals[0])) <= self._score(np.array(best)) + 1e-9:
                break
            best = rivals[0]
        return best
