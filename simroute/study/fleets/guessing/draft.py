"""The scenario that `simroute init --from-log` writes."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from simroute.io.options import ReadOptions
from simroute.study.fleets.guessing import roles
from simroute.study.fleets.guessing.beside import (
    files_beside,
    names_in,
    nearest_zone,
    path_from,
    places_table,
)
from simroute.study.fleets.guessing.codes import priorities, tally
from simroute.study.fleets.guessing.columns import Guess
from simroute.study.fleets.guessing.fleet import fleet_keys, transported
from simroute.study.fleets.guessing.moments import clocks_differ
from simroute.study.fleets.guessing.reading import Reading
from simroute.study.fleets.logs.codes import plain_code
from simroute.study.sections import FORMAT_VERSION
from simroute.study.toml_text import Commented, inline, toml_text
from simroute.traffic.calendar import DAY

_OPENING = (
    "simroute guessed this scenario from a log. Read each comment that starts with CHECK, which "
    "gives the evidence for a guess, and each that starts with FILL IN, which marks what a log "
    "cannot tell."
)
_PLACES = {"place", "lat", "x", "node"}


class Draft(NamedTuple):
    text: str
    #: The header that was guessed for each role.
    columns: dict[str, str]
    #: The keys that must be filled in before the scenario can run.
    missing: list[str]
    warnings: Sequence[str]


class _Days(NamedTuple):
    """The midnights at which the log starts, its fitted part ends, and it ends."""

    start: float
    until: float
    end: float

    @classmethod
    def of(cls, log: Reading) -> "_Days":
        # A mistyped year must not stretch the log.
        times = np.sort(log.received[~np.isnan(log.received)])
        low, high = np.quantile(times, [0.05, 0.95], method="nearest")
        reach = max(high - low, 7 * DAY)
        times = times[(times >= low - reach) & (times <= high + reach)]
        start, end = times[0] // DAY * DAY, times[-1] // DAY * DAY + DAY
        days = round((end - start) / DAY)
        held = 7 * max(days // 28, 1) if days >= 14 else (days + 1) // 3
        return cls(start, end - held * DAY if "arrived" in log.guesses else end, end)


def _calibration(log: Reading, days: _Days) -> Commented | None:
    if "arrived" not in log.guesses:
        return None
    if days.until == days.end:
        return Commented({}, "CHECK: the log is too short to hold a part out, so all is fitted.")
    fitted, held = (days.until - days.start) / DAY, (days.end - days.until) / DAY
    comment = (
        f"CHECK: the model is fitted on {fitted:.0f} day(s), and checked on the last {held:.0f}."
    )
    return Commented({"until": str(np.datetime64(int(days.until // DAY), "D"))}, comment)


def _marked(guess: Guess) -> Commented:
    runner_up = f" Runner-up: {inline(guess.runner_up.header)}." if guess.runner_up else ""
    return Commented(guess.column.header, f"CHECK: {guess.evidence}{runner_up}")


def _timezone(log: Reading) -> Commented:
    """Never set, since a wrong zone would silently move calls or refuse them."""
    comment = "FILL IN: the local time zone, which matters if the clocks change during the log."
    lat, lon, point = (log.column(role) for role in ("lat", "lon", "place"))
    places = (
        np.array([lat.numbers, lon.numbers]) if lat and lon else point.points if point else None
    )
    if places is not None and (known := np.abs(places).sum(axis=0) > 0).any():
        middle = np.median(places[:, known], axis=1)
        if (np.abs(middle) <= (90, 180)).all():
            zone, distance = nearest_zone(*middle)
            comment += (
                f" This is the zone with the nearest main city, {distance:,.0f} km from the calls:"
                f"\ntimezone = {inline(zone)}"
            )
    return Commented(None, comment)


class _Drafter:
    def __init__(self, paths: list[Path], folder: Path, options: ReadOptions) -> None:
        self._paths, self._folder, self._log = paths, folder, Reading(paths, options)
        self._missing: list[str] = []

    def _file(self, key: str, found: list[Path], example: str, wanted: str) -> Commented:
        paths = [path_from(self._folder, path) for path in found]
        if len(paths) == 1:
            return Commented(paths[0], "CHECK: this file lies beside the log.")
        self._missing.append(key)
        several = f" Beside the log lie {', '.join(map(inline, paths))}." if paths else ""
        return Commented(example, f"FILL IN: {wanted}.{several}")

    def _network(self) -> dict[str, Any]:
        edges, nodes, maps = (files_beside(self._paths, own) for own in ("edges", "nodes", "map"))
        tabled = edges and (nodes or not maps)
        wanted = "the roads, as a map or a table of edges"
        keys = {
            "file": self._file("network.file", edges if tabled else maps, "roads.osm.pbf", wanted)
        }
        if tabled and (nodes or "node" not in self._log.guesses):
            wanted = "a table of the nodes' coordinates"
            keys["nodes"] = self._file("network.nodes", nodes, "nodes.csv", wanted)
        keys["timezone"] = _timezone(self._log)
        return keys | self._log.calls.settings | self._log.units.settings

    def _fleet(self, days: _Days) -> tuple[dict[str, Any], list[str]]:
        log = self._log
        stations, hospitals = (files_beside(self._paths, own) for own in ("stations", "hospitals"))
        wanted = "a table of the {}, with name, lat and lon"
        keys = {
            "stations": self._file(
                "fleet.stations", stations, "stations.csv", wanted.format("stations")
            )
        }
        if transported(log).any() or "transport" in log.guesses:
            wanted = wanted.format("hospitals")
            keys["hospitals"] = self._file("fleet.hospitals", hospitals, "hospitals.csv", wanted)
        table = places_table(stations)
        tabled = table is not None and "vehicles" in table
        vehicles, left_out = fleet_keys(log, days[:2], days.end - days.start, tabled)
        return keys | vehicles, left_out

    def _columns(self) -> dict[str, Commented]:
        log = self._log
        columns = {role: _marked(guess) for role, guess in log.guesses.items()}
        columns = {"id": Commented("", "CHECK: no id was found, so each row is a call.")} | columns
        if not _PLACES & columns.keys():
            self._missing.append("calls.columns.place")
            columns["place"] = Commented(
                None,
                "FILL IN: no column holds coordinates. Add them to the log, such as those of "
                'each district\'s centre, and name them here as lat and lon, or as place = "...".',
            )
        for role in ("station", "hospital"):
            table = places_table(files_beside(self._paths, f"{role}s"))
            if (own := log.column(role)) and table is not None:
                known = own.counts.index.map(plain_code).isin(map(plain_code, names_in(table)))
                if own.counts[known].sum() < own.counts.sum() / 2:
                    columns[role] = Commented(
                        "",
                        f"CHECK: name {inline(own.header)} here once the table of {role}s has its "
                        f"names. It lacks {tally(own, np.flatnonzero(~known).tolist(), 3)}.",
                    )
        return columns

    def _priorities(self) -> Commented:
        log = self._log
        if column := log.column("priority"):
            moment = "arrived" if "arrived" in log.guesses else "dispatched"
            return priorities(column, log.first_waits(moment), f"units {moment}")
        comment = "FILL IN: no column of priorities was found, and the target is only an example."
        if kinds := roles.category(log.calls):
            comment += (
                f" To rank calls by {inline(kinds.header)}, name it as priority under "
                f"[calls.columns], and give each priority its codes. It holds {tally(kinds)}."
            )
        return Commented([{"name": "all", "target": "8min"}], comment)

    def _calls(self, left_out: list[str]) -> dict[str, Any]:
        log = self._log
        keys: dict[str, Any] = {"log": path_from(self._folder, log.calls.path)}
        if log.units is not log.calls:
            comment = "CHECK: this file has the units sent, and the other the incidents."
            if clocks_differ(log.moments("dispatched"), log.unit_received):
                comment += (
                    " Many of its times are whole hours from their calls'. If one file is in UTC, "
                    "end the headers of its times with UTC, and name the time zone."
                )
            keys["units"] = Commented(path_from(self._folder, log.units.path), comment)
        if left_out:
            comment = "CHECK: no named unit of these types was sent in the fitted days."
            keys["without"] = Commented({log.guesses["unit_type"].column.header: left_out}, comment)
        keys["skip_unplaced"] = Commented(
            True, "Calls with no place, or one off the map, are left out and counted."
        )
        if not {"cleared", "left_scene", "on_scene"} & log.guesses.keys():
            comment = "FILL IN: the log does not say how long units stay, so this is an example."
            keys["on_scene"] = Commented("20min", comment)
        return keys | {"priorities": self._priorities(), "columns": self._columns()}

    def draft(self) -> Draft:
        days, network = _Days.of(self._log), self._network()
        fleet, left_out = self._fleet(days)
        calls = self._calls(left_out)
        document = {
            "format_version": FORMAT_VERSION,
            "kind": "fleet",
            "policies": ["expected"],
            "network": network,
            "fleet": fleet,
            "calls": calls,
            "calibration": _calibration(self._log, days),
        }
        columns = {role: own.value for role, own in calls["columns"].items() if own.value}
        warnings = list(
            dict.fromkeys([*self._log.calls.table.warnings, *self._log.units.table.warnings])
        )
        return Draft(toml_text(document, _OPENING), columns, self._missing, warnings)


def draft_scenario(logs: list[Path], folder: Path, options: ReadOptions) -> Draft:
    """A scenario to be saved in `folder`."""
    return _Drafter(logs, folder, options).draft()
