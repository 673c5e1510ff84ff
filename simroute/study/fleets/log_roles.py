"""The roles that a log's columns can have, and the headers by which each is found unasked."""

from simroute.fleet.model import STEPS
from simroute.fleet.runs import MOMENTS
from simroute.io.nodes import EASTINGS, LATITUDES, LONGITUDES, NORTHINGS
from simroute.io.places import NODES
from simroute.io.tables.timestamps import TIMES_OF_DAY

AREAS = ("area", "district", "borough", "zone", "region")
COORDINATES = ("lat", "lon", "x", "y")
#: Roles that concern one unit, and so are looked for in a file of units first.
OF_A_UNIT = ("unit", "unit_type", "station", "hospital", "transport", *MOMENTS, *STEPS)
#: Naming any of these makes a log an export, whose every column counts.
OF_EXPORTS = ("place", "id_in_units", "unit", "unit_type", "station", "hospital", *MOMENTS)
#: The columns that a scenario may point at others.
ROLES = (
    *("time", "date", "node", *COORDINATES, "priority", "area", "id", "transport"),
    *STEPS,
    *OF_EXPORTS,
)

#: The ids that a plain log shows in its results, even if they join no rows.
PLAIN_IDS = ("id", "call_id", "incident_id")
IDS = (
    *PLAIN_IDS,
    *(
        f"{thing}_{ending}"
        for thing in ("call", "incident", "inc", "event", "cad", "cad_incident", "cad_event")
        for ending in ("number", "num", "no", "nbr", "nr", "id", "ref")
    ),
    *("master_incident_number", "starfire_incident_id", "incident"),
)
HEADERS: dict[str, tuple[str, ...]] = {
    "time": (
        *("timestamp", "time", "datetime", "date_time", "received", "call_time", "call_datetime"),
        *("time_received", "received_at", "incident_datetime"),
    ),
    "date": ("date",),
    "node": NODES,
    "lat": LATITUDES,
    "lon": LONGITUDES,
    "x": EASTINGS,
    "y": NORTHINGS,
    "place": ("place", "location", "point"),
    "priority": ("priority",),
    "area": AREAS,
    "id": IDS,
    "transport": ("transport", "transported"),
    **{role: (role,) for role in ("unit", "unit_type", "station", "hospital", *MOMENTS)},
    **{step: (step, f"{step}_time", f"time_{step}", f"{step}_duration") for step in STEPS},
}
HEADERS["on_scene"] += ("scene_time",)
LOG_COLUMNS = (
    *(name for role, names in HEADERS.items() for name in names[: 1 if role in STEPS else None]),
    *TIMES_OF_DAY,
)
