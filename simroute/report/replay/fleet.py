"""The replay of a fleet's first hours: its vehicles and calls."""

from itertools import cycle
from math import isnan
from operator import itemgetter
from typing import Any

import numpy as np

from simroute.errors import printable
from simroute.fleet.standby import HOME
from simroute.metrics.fleet_figures import Site
from simroute.report.fleets.factors import Grid
from simroute.report.fleets.names import initials, short_name, stations_of, vehicle_names
from simroute.report.replay.canvas import Canvas, Data, moves_data, tenths
from simroute.report.wording import station_text
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.fleet_history import FleetHistory
from simroute.results.jams import jams_of
from simroute.results.streets import streets_of
from simroute.traffic.calendar import HOUR

#: What begins at each moment of a dispatch.
_STATES = ("responding", "scene", "hospital", "returning", "idle")


def _states(history: FleetHistory, policy: str, vehicle: int) -> list[list[Any]]:
    """Each with the time that it began, and any site. A later one overrules an earlier."""
    moments = zip(history.dispatches(policy, vehicle).ravel().tolist(), cycle(_STATES))
    of_calls: list[list[Any]] = [[time, state] for time, state in moments if not isnan(time)]
    breaks = history.breaks(policy, vehicle).tolist()
    others: list[list[Any]] = [[ended, "idle"] for _, ended in breaks]
    for departed, arrived, site in history.move_ups(policy, vehicle):
        where = printable(station_text(site))
        others += [[departed, "moving", where], [arrived, "standby", where]]
    others += [[began, "break"] for began, _ in breaks]

    def is_free(time: float) -> bool:
        before = [state for began, state in of_calls if began <= time]
        return not isnan(time) and (not before or before[-1] in _STATES[-2:])

    states = sorted(of_calls + [own for own in others if is_free(own[0])], key=itemgetter(0))
    return [[*tenths([time], history.start), *rest] for time, *rest in states]


def fleet_replay(results: BaseFleetResults) -> Data | None:
    summary, streets, history = summary_of(results), streets_of(results), FleetHistory(results)
    if not len(history.places):
        return None
    start, duration = history.start, history.end - history.start
    opened = (site for row in summary.policies for site in row.new_stations)
    sites = [
        (own.x, own.y) for own in (*summary.stations, *summary.hospitals, *summary.posts, *opened)
    ]
    spots = np.array([*sites, *history.places], float) * streets.scale
    shown = np.concatenate([spots[~np.isnan(spots).any(axis=1)], *streets.flat(history.edges)])
    canvas = Canvas(streets, shown) if streets and len(shown) else None

    def point(x: float | None, y: float | None) -> list[int] | None:
        return canvas.point(x, y) if canvas else None

    def marked(site: Site, name: str) -> Data:
        words = {"name": station_text(name), "short": short_name(name)}
        return {"point": point(site.x, site.y)} | {k: printable(own) for k, own in words.items()}

    grid, choices = Grid(summary.policies), []
    for row in summary.policies:
        stations = {site.name: marked(site, site.name) for site in stations_of(summary, row)}
        vehicles = [
            moves_data(*history.moves(row.policy, crew.vehicle), start)
            | {"states": _states(history, row.policy, crew.vehicle)}
            | {"home": stations[crew.station]["point"]}
            | {"name": printable(name), "short": printable(initials(crew.station))}
            for crew, name in zip(row.by_vehicle, vehicle_names(row), strict=True)
        ]
        own = history.calls(row.policy)
        calls = {
            "received": tenths(own.received, start),
            "arrived": tenths(own.arrived, start),
            "target": own.target.tolist(),
            "on_time": own.on_time.tolist(),
            "places": list(map(point, own.x, own.y)),
        }
        choices.append(
            {
                "label": printable(grid.marked_name(row)),
                "vehicles": vehicles,
                "calls": calls,
                "stations": list(stations.values()),
                "redeploys": row.redeploy != HOME,
            }
        )
    jams = canvas and canvas.jams_data(jams_of(results), start)
    jammed = jams["edges"] if jams else []
    return {
        "jams": jams,
        "caption": f"The first replication's first {duration / HOUR:.2g} h after any warm-up",
        "duration": duration,
        "choices": choices,
        "hospitals": [marked(site, site.name or "") for site in summary.hospitals],
        "posts": [marked(site, site.name) for site in summary.posts],
        "map": canvas and canvas.as_data(dict.fromkeys([*history.edges, *jammed])),
    }
