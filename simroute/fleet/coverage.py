"""The chance of arriving in time from a site, and how busy vehicles are, without simulating."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property

import numpy as np
from scipy.special import ndtr, stdtr

from simroute.compiled import Floats, Ints
from simroute.fleet.allocation import calls_per_second, typical_places
from simroute.fleet.calls import draw_calls
from simroute.fleet.clock import DIGITS
from simroute.fleet.model import Handling, Poisson, Posting, Service
from simroute.fleet.roads import least_means
from simroute.fleet.sheet import eligible_types
from simroute.network.network import arrival_node, graph_of
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.weights import plain
from simroute.traffic.calendar import HOUR, HOURS_PER_WEEK, WEEK

_TYPICAL_CALLS, _WAITS = 10_000, 24
#: In a fleet that is never free no site would be worth anything, and none could be chosen.
_MOST_BUSY = 0.95
_DEVIATES = np.linspace(-40, 40, 4001)


def _levels(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _typical_week(service: Service) -> Service:
    """Enough calls to average over. A log is its own sample."""
    if not isinstance(demand := service.demand, Poisson):
        return service
    rates = demand.rates * _TYPICAL_CALLS / (HOURS_PER_WEEK * demand.rates.mean())
    return replace(service, demand=Poisson(rates), window=(0, WEEK))


def share_on_duty(posting: Posting) -> float:
    if posting.shift is None:
        return 1.0
    return float(np.mean([posting.shift.covers(t) for t in np.arange(HOUR / 8, WEEK, HOUR / 4)]))


def _mean_drive(handling: Handling, on_roads: float) -> float:
    expected = handling.fixed_time + on_roads / handling.speed
    if (spread := handling.trip_spread) is None:
        return expected
    return expected * float(spread.factor(expected, spread.deviates(_levels(1000))).mean())


def _in_time(handling: Handling, mean: Floats, variance: Floats, budgets: Floats) -> Floats:
    """The mean over the budgets. A drive is lognormal, with the tails of the trip's spread."""
    mean = np.maximum(handling.fixed_time + mean / handling.speed, 1e-9)
    on_roads = np.log1p(variance / (handling.speed * mean) ** 2)
    spread, cdf = handling.trip_spread, ndtr(_DEVIATES)
    if spread and np.isfinite(spread.degrees_of_freedom):
        cdf = stdtr(spread.degrees_of_freedom, _DEVIATES)
    scale = np.sqrt(on_roads + (spread.variance(mean) if spread else 1e-30)) + 1e-15
    centre, chances = np.log(mean) - on_roads / 2, np.zeros_like(mean)
    for budget, count in zip(*np.unique(budgets[budgets > 0], return_counts=True), strict=True):
        chances += count * np.interp((np.log(budget) - centre) / scale, _DEVIATES, cdf, 0, 1)
    return chances / len(budgets)


class Coverage:
    """For one type of unit. `places` are nodes that stand for all the calls, with their `shares`.

    It goes by the belief, averaged over the hours at which calls come, and by least-mean routes.
    """

    def __init__(self, service: Service, unit_type: int = 0) -> None:
        self._service, self._type = service, unit_type
        self._routes = cache(self._routes_from)
        places, self._calls_per_second = service.places, calls_per_second(service)
        if service.growth is not None:
            grown = places.shares * service.growth[places.areas]
            self._calls_per_second *= grown.sum()
            places = places._replace(shares=grown / grown.sum())
        self.places, self.shares = typical_places(places)
        self._calls = calls = draw_calls(_typical_week(service), seed=0, replication=0)
        self._ranks = calls.priority[calls.requests.call]
        self._eligible = eligible_types(service, self._ranks, calls)
        self._answered = self._eligible >> unit_type & 1 > 0

        hours = service.clock.hours_of_week(calls.received)
        by_hour = np.bincount(hours, minlength=HOURS_PER_WEEK) / len(hours)
        forecast = service.town.forecast
        usual, profile = forecast.traffic.laws.mean, forecast.profile
        weights = np.bincount(profile.period_at, by_hour * profile.factors)
        beliefs = [forecast.during(period, 1).laws for period in range(len(weights))]
        self._mean = weights @ np.array([own.mean for own in beliefs])
        self._variance = weights.sum() * weights @ np.array([own.variance for own in beliefs])
        # What the hour does to all edges alike does not average out along a route.
        levels = np.array([own.mean.sum() for own in beliefs]) / (usual.sum() or 1)
        paces = levels[list(profile.period_at)] * profile.factors
        mean_pace = by_hour @ paces
        self._between_hours = by_hour @ (paces - mean_pace) ** 2 / (mean_pace**2 or 1)

    def _routes_from(self, site: int) -> tuple[Floats, Floats]:
        """The mean and the variance of the drive to each place."""
        network = self._service.town.network
        tree = tree_from(graph_of(network), plain(self._mean), site)
        means = np.where(self.places == site, 0, tree.costs()[self._ends])
        variances = np.zeros(len(means))
        walking = np.flatnonzero((self.places != site) & (self._ends != site) & (means < np.inf))
        labels = tree.label[self._ends[walking]].astype(np.int32)
        while len(walking):
            variances[walking] += self._variance[tree.via[labels]]
            labels = tree.parent[labels]
            walking, labels = walking[labels > 0], labels[labels > 0]
        return means, variances

    @cached_property
    def _ends(self) -> Ints:
        network = self._service.town.network
        return np.array([arrival_node(network, place) for place in self.places.tolist()])

    def _budgets(self, turnout: float | None) -> Iterator[tuple[float, Handling, Floats]]:
        """Each priority's share of this type's calls, and what is left of its target to drive."""
        requests, levels = self._calls.requests, _levels(_WAITS)
        waits = requests.by_type[self._type].turnout if turnout is None else turnout
        waits = waits + requests.dispatch_delay
        # A type that no call asks for is judged by them all.
        answered = self._answered | ~self._answered.any()
        for rank, priority in enumerate(self._service.priorities):
            if (own := answered & (self._ranks == rank)).any():
                left = priority.target + 10.0**-DIGITS - np.quantile(waits[own], levels)
                yield own.sum() / answered.sum(), priority.handled_by(self._type), left

    def chances(self, sites: Sequence[int] | Ints, turnout: float | None = None) -> Floats:
        """From each of these nodes (a row) to each place. `turnout` replaces that of a station."""
        routes = np.reshape([self._routes(int(site)) for site in sites], (-1, 2, len(self.places)))
        reached = np.isfinite(routes[:, 0])
        mean = np.where(reached, routes[:, 0], 0)
        variance = routes[:, 1] + self._between_hours * mean**2
        chances = np.zeros_like(mean)
        for share, handling, budgets in self._budgets(turnout):
            chances += share * _in_time(handling, mean, variance, budgets)
        return chances * reached

    @cached_property
    def _to_hospital(self) -> float:
        service, choice = self._service, self._service.hospital_choice
        if not service.hospitals:
            return 0.0
        drives = least_means(service.town.network, service.hospitals, self.places, inward=True).T
        chosen = (choice.chances(drives) * drives).sum(axis=1) if choice else drives.min(axis=1)
        return float(chosen @ self.shares)

    def _work(self, stations: Ints) -> Floats:
        """The seconds that each request takes, if it is answered from the nearest of these."""
        service, requests = self._service, self._calls.requests
        drive = np.min([self._routes(node)[0] for node in stations.tolist()], axis=0) @ self.shares
        handlings = [own.handled_by(self._type) for own in service.priorities]
        there = np.array([_mean_drive(own, drive) for own in handlings])[self._ranks]
        away = np.array([self._to_hospital / own.transport_speed for own in handlings])[self._ranks]
        own = requests.by_type[self._type]
        seconds = own.turnout + there + own.on_scene + requests.transported * (away + own.handover)
        return np.where(np.isnan(requests.cancelled_after), seconds, requests.cancelled_after)

    def busy_fraction(self, postings: Sequence[Posting]) -> float:
        """The share of its time on duty that a vehicle of this type spends on calls.

        `postings` are the whole fleet: calls that several types may answer are shared among them.
        """
        service, types = self._service, np.array([own.unit_type for own in postings], np.int64)
        on_duty = np.bincount(types, list(map(share_on_duty, postings)), service.type_count)
        if not on_duty[self._type]:
            return _MOST_BUSY
        manned = np.unique([own.station for own in postings if own.unit_type == self._type])
        able = sum(count * (self._eligible >> at & 1) for at, count in enumerate(on_duty))
        each = self._work(service.stations.nodes[manned]) / np.where(self._answered, able, np.inf)
        per_call = each.sum() / len(self._calls.received)
        return min(float(per_call * self._calls_per_second), _MOST_BUSY)
