"""A fleet scenario: its keys, and the study that they describe."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simroute.engine.registry import DISPATCH, Plugins
from simroute.engine.sight import sight_of
from simroute.engine.specs import make_policies
from simroute.errors import InputError, unknown
from simroute.fleet.allocation import Allocation, Allocator
from simroute.fleet.clock import Clock, Shift
from simroute.fleet.model import (
    STEPS,
    Log,
    Places,
    Poisson,
    Posting,
    Priority,
    Service,
    Stations,
    Town,
)
from simroute.metrics.fleet_tally import Standard
from simroute.network import Network
from simroute.notices import Kind, Notice
from simroute.study.fleets.log import Dates
from simroute.study.fleets.sections import (
    MOST_VEHICLES,
    CallsSection,
    FleetSection,
    SizingSection,
)
from simroute.study.fleets.study import FleetStudy
from simroute.study.fleets.tables import Tables
from simroute.study.incident_sections import IncidentsSection
from simroute.study.network_sections import BeliefSection, NetworkSection, load_roads
from simroute.study.sections import Heading, at
from simroute.study.setting import Loaded, TravelSection, setting_of
from simroute.study.values import law_of
from simroute.traffic.calendar import DAY, DAYS, FIRST_MONDAY, HOUR, Calendar, whole_week
from simroute.traffic.recording import Recording

#: One replication is held in memory, at about 2 kB a call.
_MOST_CALLS, _LONGEST = 2_000_000, 36_525 * DAY
_FEW_CALLS = 400


def _priorities(calls: CallsSection, demand: Poisson | Log) -> list[Priority]:
    shares = [priority.share for priority in calls.priorities]
    logged = demand.known.get("priority", np.array([np.nan])) if isinstance(demand, Log) else None
    if shares == [None]:
        shares = [1.0]
    elif logged is not None and not np.isnan(logged).any():
        shares = (np.bincount(logged.astype(int), minlength=len(shares)) / len(logged)).tolist()
    given = [share for share in shares if share is not None]
    if len(given) < len(shares):
        raise InputError("give each priority its share of the calls, such as share = 0.4.")
    if abs(sum(given) - 1) > 1e-3 * len(given):
        raise InputError(f"the shares add up to {sum(given):g}. Make them add up to 1.")
    return [
        Priority(
            own.name,
            share / sum(given),
            own.target,
            calls.of(own, "speed"),
            calls.of(own, "transport"),
            {step: law_of(calls.of(own, step)) for step in STEPS},
        )
        for own, share in zip(calls.priorities, given, strict=True)
    ]


def _demand(
    calls: CallsSection, tables: Tables, recording: Recording | None
) -> tuple[Poisson | Log, Places, Dates, tuple[float, float]]:
    """The calls, their places, their dates, and when they count."""
    demand: Poisson | Log
    if calls.log is not None:
        demand, places, dates, _ = tables.log(calls)
        first, last, count = demand.times[0], demand.times[-1], len(demand.times)
        if first + calls.warm_up > last:
            raise InputError("the log ends within the warm_up, so no call would count. Shorten it.")
        # A log covers one more gap than lies between its calls.
        window = first + calls.warm_up, last + ((last - first) / max(count - 1, 1) or HOUR)
    else:
        assert calls.per_hour is not None and calls.duration is not None
        places, dates = tables.places(), Dates(Calendar(), FIRST_MONDAY)
        if recording:  # Random calls start at its first midnight.
            midnight = math.ceil(recording.calendar.wall(recording.start) / DAY) * DAY
            dates = Dates(recording.calendar, recording.calendar.instant(midnight))
        profile = np.roll(whole_week(calls.profile), -dates.calendar.hour_of_week(dates.zero))
        demand = Poisson(calls.per_hour * profile / profile.mean())
        window = calls.warm_up, calls.warm_up + calls.duration
        count = round(calls.per_hour * window[1] / HOUR)
    if count > _MOST_CALLS or window[1] > _LONGEST:
        raise InputError(
            f"a replication would have {count:,} calls in {window[1] / DAY:,.0f} days, and the "
            f"limits are {_MOST_CALLS:,} calls and 100 years. Shorten the duration, and add "
            "replications."
        )
    return demand, places, dates, (float(window[0]), float(window[1]))


def _per_station(counts: list[int], stations: Stations) -> Allocation:
    if len(counts) != len(stations.nodes):
        raise InputError(
            f"it has {len(counts)} numbers, and there are {len(stations.nodes)} stations. "
            "Give one for each, in their order."
        )
    return tuple(counts)


def _spread(allocator: Allocator, size: int) -> Allocation:
    if size < allocator.fewest:
        raise InputError(
            f"{size} vehicles are too few. Give {allocator.fewest} or more, counting any on shifts."
        )
    if size > allocator.most:
        raise InputError(
            f"the stations' capacity is {allocator.most:.0f} vehicles, not {size}. Raise it in "
            "their table, or give fewer."
        )
    return allocator.spread(size)


def _scenario_warnings(service: Service, standard: Standard | None) -> Iterator[str]:
    typical = float(np.median(service.town.network.traffic.laws.mean))
    for own in service.priorities:
        if 0 < own.target < min(typical, 60):
            yield (
                f"The target of {own.name} is {own.target:g} seconds, less than most edges take. "
                f'For minutes, write "{own.target:g}min".'
            )
    if standard and isinstance(service.demand, Log):
        yield "Every replication replays the log, so the confidence holds for those calls only."
    elif standard and isinstance(service.demand, Poisson):
        calls = service.demand.rates.mean() * (service.window[1] - service.window[0]) / HOUR
        if calls < _FEW_CALLS:
            yield (
                f"A replication has only about {calls:.0f} calls, so the sizing's confidence is "
                f"rough. Give it a duration with {_FEW_CALLS} or more."
            )


class FleetScenario(Heading):
    kind: Literal["fleet"]
    replications: Annotated[int, Field(ge=1, le=10_000)] = 20
    network: NetworkSection
    belief: BeliefSection | None = None
    travel: TravelSection = TravelSection()
    incidents: IncidentsSection | None = None
    fleet: FleetSection
    calls: CallsSection
    sizing: SizingSection | None = None

    def _town(
        self, path: Path, roads: Loaded, network: Network, dates: Dates, window: tuple[float, float]
    ) -> tuple[Town, list[Notice]]:
        calendar, zero = dates
        if recording := roads.recording:
            # Unless both name a time zone, they can only be matched by the clock.
            if not (calendar.zoned and recording.calendar.zoned):
                zero = recording.calendar.instant(calendar.wall(zero))
            calendar = recording.calendar
        driven = [(zero + window[0], zero + window[1])]
        setting = setting_of(roads, self.travel, self.incidents, calendar, driven, path)
        if roads.has_every_hour and not self.travel.observed:
            unused = (
                "Each leg meets one of the network's observations at random, whatever the hour. "
                "To follow the clock, add observed = true under [travel]."
            )
            setting.warnings.append(Notice(unused, Kind.SCENARIO))
        network, conditions, (forecast,), warnings = setting.on(
            network.with_traffic(setting.network.traffic)
        )
        return Town(network, conditions, forecast, zero, self.travel.description), warnings

    def _on_shifts(self, path: Path, stations: Stations) -> list[Posting]:
        postings = []
        for number, own in enumerate(self.fleet.shifts, start=1):
            days = tuple(sorted({DAYS.index(day) for day in own.days}))
            shift = Shift(own.start % DAY, (own.end - own.start) % DAY or DAY, days)
            with at(path, f"fleet.shifts[{number}].vehicles"):
                for station, count in enumerate(_per_station(own.vehicles, stations)):
                    postings += [Posting(station, shift)] * count
        return postings

    def _allocations(
        self, path: Path, service: Service, tabled: list[int] | None
    ) -> list[Allocation]:
        given = tabled if self.fleet.vehicles is None else self.fleet.vehicles
        allocations, on_shifts = [], len(service.on_shifts)
        with at(path, "fleet.vehicles"):
            if isinstance(given, int):
                allocations.append(_spread(Allocator(service), given))
            elif given is not None:
                allocations.append(_per_station(given, service.stations))
            elif not (self.fleet.sizes or self.sizing):
                if not on_shifts:
                    raise InputError("it is missing. Give a number for each station, or a total.")
                allocations.append((0,) * len(service.stations.nodes))
            if allocations and not 0 < sum(allocations[0]) + on_shifts <= MOST_VEHICLES:
                raise InputError(f"give from 1 to {MOST_VEHICLES:,} vehicles in all.")
        taken = [sum(allocation) + on_shifts for allocation in allocations]
        if sizes := [size for size in dict.fromkeys(self.fleet.sizes) if size not in taken]:
            with at(path, "fleet.sizes"):
                allocator = Allocator(service)
                allocations += [_spread(allocator, size) for size in sizes]
        return allocations

    def _standard(self, service: Service) -> tuple[Standard | None, int]:
        """The standard to size the fleet for, and the most vehicles to try."""
        if (own := self.sizing) is None:
            return None, 0
        names, allocator = [priority.name for priority in service.priorities], Allocator(service)
        if own.priority not in (None, *names):
            raise InputError(unknown("priority", own.priority, names))
        if own.priority and not service.priorities[names.index(own.priority)].share:
            raise InputError(f"no call has the priority {own.priority!r}. Name another.")
        if self.replications < 2:
            raise InputError("a confidence needs replications. Ask for 2 or more, such as 20.")
        plenty = allocator.fewest + math.ceil(4 * allocator.load) + 3 * len(service.stations.nodes)
        most = int(min(own.most or plenty, allocator.most, MOST_VEHICLES))
        if most < allocator.fewest:
            raise InputError("most, or the stations' capacity, leaves room for no fleet. Raise it.")
        return Standard(own.share, own.within, own.priority, own.confidence), most

    def study(self, path: Path, plugins: Plugins) -> FleetStudy:
        with at(path, "policies"):
            policies = make_policies(self.specs, plugins)
        with at(path, "fleet.dispatch"):
            dispatch = make_policies(self.fleet.dispatch, plugins, DISPATCH)
            if any(sight_of(rule).sees == "next" for rule in dispatch.values()):
                raise InputError("a dispatcher has no next edges to see. Use sees=feed.")
        roads = load_roads(path, self.network, {"belief": self.belief})
        tables = Tables(roads.network, path.parent, self.network)
        with at(path, "fleet.stations"):
            tables.read("stations", self.fleet.stations)
        with at(path, "fleet.hospitals"):
            tables.read("hospitals", self.fleet.hospitals)
        with at(path, "calls"):
            tables.read_calls(self.calls)
        network = tables.placed()
        with at(path, "fleet.stations"):
            stations, tabled = tables.stations(counted=self.fleet.vehicles is not None)
        with at(path, "fleet.hospitals"):
            hospitals = tables.hospitals()
        with at(path, "calls"):
            demand, places, dates, window = _demand(self.calls, tables, roads.recording)
        town, warnings = self._town(path, roads, network, dates, window)
        with at(path, "calls.priorities"):
            priorities = _priorities(self.calls, demand)
        logged = demand.known.get("transport", 0) if isinstance(demand, Log) else 0
        if not hospitals and (np.any(logged == 1) or any(p.transport for p in priorities)):
            raise InputError(
                f"{path}, fleet.hospitals: it is missing, and some calls are transported. "
                "Add it, or remove transport."
            )
        service = Service(
            town,
            stations,
            hospitals,
            priorities,
            places,
            demand,
            window,
            Clock.of(*dates),
            self._on_shifts(path, stations),
            self.fleet.divert,
            self.fleet.dispatch_returning,
        )
        with at(path, "sizing"):
            standard, most = self._standard(service)
        odd = _scenario_warnings(service, standard)
        return FleetStudy(
            service,
            policies,
            dispatch,
            self._allocations(path, service, tabled),
            self.replications,
            self.seed,
            standard,
            most,
            self.title,
            [*warnings, *tables.warnings, *(Notice(text, Kind.SCENARIO) for text in odd)],
        )
