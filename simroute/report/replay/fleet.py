"""The replay of a fleet's first hours: its vehicles and calls."""

from itertools import cycle
from typing import Any

import numpy as np

from simroute.compiled import Floats
from simroute.errors import printable
from simroute.report.replay.canvas import Canvas, Data, moves_data, tenths
from simroute.report.wording import marked_name
from simroute.results.base import summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.fleet_history import FleetHistory
from simroute.results.jams import jams_of
from simroute.results.streets import streets_of

#: What begins at each moment of a dispatch.
_STATES = ("responding", "scene", "hospital", "returning", "idle")


def _states(dispatches: Floats, start: float) -> list[list[Any]]:
    """A vehicle's states, each with the time that it began. A later one overrules an earlier."""
    began = zip(tenths(dispatches.ravel(), start), cycle(_STATES))
    return [[time, state] for time, state in began if time is not None]


def fleet_replay(results: BaseFleetResults) -> Data | None:
    summary, streets, history = summary_of(results), streets_of(results), FleetHistory(results)
    if not len(history.places):
        return None
    start, duration = history.start, history.end - history.start
    sites = [(site.x, site.y) for site in (*summary.stations, *summary.hospitals)]
    spots = np.array([*sites, *history.places], float) * streets.scale
    shown = np.concatenate([spots[~np.isnan(spots).any(axis=1)], *streets.flat(history.edges)])
    canvas = Canvas(streets, shown) if streets and len(shown) else None

    def point(x: float | None, y: float | None) -> list[int] | None:
        return canvas.point(x, y) if canvas else None

    stations, choices = {site.name: point(site.x, site.y) for site in summary.stations}, []
    for row in summary.policies:
        homes = stations | {site.name: point(site.x, site.y) for site in row.new_stations}
        vehicles = [
            moves_data(*history.moves(row.policy, crew.vehicle), start)
            | {"states": _states(history.dispatches(row.policy, crew.vehicle), start)}
            | {"home": homes[crew.station]}
            for crew in row.by_vehicle
        ]
        own = history.calls(row.policy)
        calls = {
            "received": tenths(own.received, start),
            "arrived": tenths(own.arrived, start),
            "target": own.target.tolist(),
            "on_time": own.on_time.tolist(),
            "places": list(map(point, own.x, own.y)),
        }
        choices.append({"label": printable(marked_name(row)), "vehicles": vehicles, "calls": calls})
    jams = canvas and canvas.jams_data(jams_of(results), start)
    jammed = jams["edges"] if jams else []
    return {
        "jams": jams,
        "caption": f"The first replication's first {duration / 3600:.2g} h after any warm-up",
        "duration": duration,
        "choices": choices,
        "stations": list(stations.values()),
        "hospitals": [point(site.x, site.y) for site in summary.hospitals],
        "map": canvas and canvas.as_data(dict.fromkeys([*history.edges, *jammed])),
    }
