"""All that a fleet scenario reads from files. One reading serves many variants of a service."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from simroute.errors import InputError
from simroute.fleet.clock import Clock
from simroute.fleet.homes import Nearness
from simroute.fleet.model import Log, Places, Poisson, Stations
from simroute.fleet.runs import Runs
from simroute.network import Network
from simroute.study.fleets.logs.dates import Dates
from simroute.study.fleets.sections import CallsSection, FleetKeys
from simroute.study.fleets.site_columns import Hospitals
from simroute.study.fleets.tables import Tables
from simroute.study.network_sections import load_roads
from simroute.study.sections import at
from simroute.study.setting import Loaded
from simroute.traffic.calendar import DAY, FIRST_MONDAY, HOUR, Calendar, whole_week
from simroute.traffic.recording import Recording

#: One replication is held in memory, at about 2 kB a call.
_MOST_CALLS, _LONGEST = 2_000_000, 36_525 * DAY


@dataclass(frozen=True)
class Inputs:
    """`network` has the places built in, and the times that it was read with."""

    path: Path
    roads: Loaded
    tables: Tables
    network: Network
    stations: Stations
    hospitals: Hospitals
    demand: Poisson | Log
    places: Places
    dates: Dates
    window: tuple[float, float]
    runs: Runs | None
    posts: Stations | None

    @cached_property
    def clock(self) -> Clock:
        return Clock.of(*self.dates)

    @cached_property
    def nearness(self) -> Nearness:
        return Nearness.of(self.network, self.stations.nodes, self.places.nodes)


def _replayed_window(log: Log, warm_up: float) -> tuple[float, float]:
    first, last, count = log.times[0], log.times[-1], len(log.times)
    if first + warm_up > last:
        raise InputError("the log ends within the warm_up, so no call would count. Shorten it.")
    # A log covers one more gap than lies between its calls.
    return float(first + warm_up), float(last + ((last - first) / max(count - 1, 1) or HOUR))


def _random(calls: CallsSection, recording: Recording | None) -> tuple[Poisson, Dates]:
    assert calls.per_hour is not None
    dates = Dates(Calendar(), FIRST_MONDAY)
    if recording:  # Random calls start at its first midnight.
        midnight = math.ceil(recording.calendar.wall(recording.start) / DAY) * DAY
        dates = Dates(recording.calendar, recording.calendar.instant(midnight))
    profile = np.roll(whole_week(calls.profile), -dates.calendar.hour_of_week(dates.zero))
    return Poisson(calls.per_hour * profile / profile.mean()), dates


def _check_size(count: float, end: float) -> None:
    if round(count) > _MOST_CALLS or end > _LONGEST:
        raise InputError(
            f"a replication would have {count:,.0f} calls in {end / DAY:,.0f} days, and the "
            f"limits are {_MOST_CALLS:,} calls and 100 years. Shorten the duration, and add "
            "replications."
        )


def new_places(keys: FleetKeys) -> dict[int | str, str]:
    """Where what-ifs open stations or move them to, each with the name of a what-if that does."""
    return {
        place: own.name
        for own in keys.what_if
        for place in (*(new.place for new in own.open), *own.move.values())
    }


def read_inputs(keys: FleetKeys, path: Path) -> Inputs:
    fleet, calls, calibrating = keys.fleet, keys.calls, keys.calibration is not None
    roads = load_roads(path, keys.network, {"belief": keys.belief})
    tables = Tables(roads.network, path.parent, keys.network)
    with at(path, "fleet.stations"):
        tables.read("stations", fleet.stations)
    with at(path, "fleet.hospitals"):
        tables.read("hospitals", fleet.hospitals)
    with at(path, "calls"):
        tables.read_calls(calls, fleet.types, calibrating)
    with at(path, "what_if"):
        tables.read_new_stations(new_places(keys))
    with at(path, "siting.candidates"):
        tables.read("candidates", keys.siting.candidates if keys.siting else None)
    with at(path, "fleet.posts"):
        tables.read("posts", fleet.posts)
    network = tables.placed()
    with at(path, "fleet.stations"):
        stations = tables.stations()
    with at(path, "fleet.hospitals"):
        hospitals = tables.hospitals()
    with at(path, "fleet.posts"):
        posts = tables.posts()
    demand: Poisson | Log
    with at(path, "calls"):
        if calls.log is not None:
            demand, places, dates, runs = tables.log(calls, fleet.types, calibrating)
            window = _replayed_window(demand, calls.warm_up)
            _check_size(len(demand.times), window[1])
        else:
            assert calls.per_hour is not None and calls.duration is not None
            places, runs, (demand, dates) = tables.places(), None, _random(calls, roads.recording)
            window = float(calls.warm_up), float(calls.warm_up + calls.duration)
            _check_size(calls.per_hour * window[1] / HOUR, window[1])
    sites = stations, hospitals
    return Inputs(path, roads, tables, network, *sites, demand, places, dates, window, runs, posts)
