"""The results of a fleet study, and what reports read from its records."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Floats, Ints
from simroute.errors import InputError, unknown
from simroute.fleet.standby_records import BREAK_COLUMNS, MOVE_COLUMNS
from simroute.metrics.validation_figures import Times
from simroute.results.base import BaseResults, flat, rows_of
from simroute.results.stations import station_figures
from simroute.results.summary import FleetSummary
from simroute.traffic.calendar import HOUR

#: The first replication's moves are kept for this long after the warm-up, to be replayed.
REPLAYED_SECONDS = 3 * HOUR
CALIBRATED_SCENARIO = "calibrated.toml"
CALIBRATED_PLACES, CALIBRATED_HOSPITALS = "calibrated-places.csv", "calibrated-hospitals.csv"
_BREAKDOWNS = ("promise", "priority", "hour", "area", "stage", "station", "vehicle", "type")
_EFFECTS = [
    *("policy", "what_if", "against", "priority", "arrival", "target", "area", "calls"),
    *("before", "on_time", "diff", "diff_low", "diff_high", "part"),
    *("mean_diff", "mean_diff_low", "mean_diff_high"),
]


class BaseFleetResults(BaseResults[FleetSummary]):
    _FRAMES = ("calls", "dispatches", "vehicles", "coverage", "responses", "moves")
    _OPTIONAL, _SHEETS = ("streets", "jams", "texts", "move_ups", "breaks"), ("calls", "dispatches")
    _TEXTS = (CALIBRATED_SCENARIO, CALIBRATED_PLACES, CALIBRATED_HOSPITALS)
    _SHOWN = ("on_time", "mean", "p90", "utilisation", "diff", "verdict")

    @property
    def calls(self) -> pd.DataFrame:
        """One row per policy, replication and call; those of the warm-up are not `counted`."""
        return self._frame("calls")

    @property
    def dispatches(self) -> pd.DataFrame:
        """One row for each time that a vehicle was sent, whether it arrived or was diverted."""
        return self._frame("dispatches")

    def _frame_or_empty(self, name: str, columns: Iterable[str]) -> pd.DataFrame:
        if name in self._files:
            return self._frame(name)
        return pd.DataFrame(columns=["policy", "replication", *columns, "counted"])

    @property
    def move_ups(self) -> pd.DataFrame:
        """One row for each order to stand by somewhere else. The rule ``home`` gives none."""
        return self._frame_or_empty("move_ups", MOVE_COLUMNS)

    @property
    def breaks(self) -> pd.DataFrame:
        """One row for each meal break that was due: taken, missed or interrupted."""
        return self._frame_or_empty("breaks", BREAK_COLUMNS)

    @property
    def coverage(self) -> pd.DataFrame:
        """One row per policy and node that called."""
        return self._frame("coverage")

    @property
    def validation(self) -> pd.DataFrame:
        """Simulated against observed, by period, unit type and priority; empty without arrivals."""
        names = ["period", "unit_type", "priority", "target", "calls", "travel_calls", "unreached"]
        pairs = [(side, name) for name in Times.model_fields for side in ("observed", "simulated")]
        rows = [
            [getattr(row, name) for name in names]
            + [getattr(getattr(row, side), name) for side, name in pairs]
            for row in self._summary.validation
        ]
        figures = ["_".join(pair) for pair in pairs]
        frame = pd.DataFrame(rows, columns=[*names, *figures])
        return frame.astype(dict.fromkeys(["target", *figures], float))

    @property
    def effects(self) -> pd.DataFrame:
        """Each what-if less the row `against`: by priority, and then in each `area` of that.

        `area` is missing in the rows of whole priorities. `arrival` is "first", or "full" for
        the last unit against its own target. Without what-ifs the frame is empty.
        """
        rows = []
        for row in self._summary.policies:
            for own in row.effect.by_priority if row.effect else ():
                assert row.effect is not None
                names: dict[str, object] = {
                    "policy": row.policy,
                    "what_if": row.what_if,
                    "against": row.effect.against,
                }
                names |= {"priority": own.priority, "arrival": "first", "target": own.target}
                rows.append(names | flat(own) | {"part": own.diff})
                rows += [names | flat(area) for area in own.by_area]
                rows += [names | flat(own.full) | {"arrival": "full"}] if own.full else []
        return pd.DataFrame(rows, columns=_EFFECTS)

    def _overview(self) -> pd.DataFrame:
        rows = self.policies.reset_index()
        return rows.assign(allocation=[" ".join(map(str, own)) for own in rows["allocation"]])

    def by(self, what: str) -> pd.DataFrame:
        """By "priority", "hour", "area", "stage", "station", "vehicle", "type" or "promise"."""
        if what not in _BREAKDOWNS:
            raise InputError(unknown("breakdown", what, _BREAKDOWNS))
        if what == "station":
            return pd.DataFrame(map(flat, station_figures(self, by_type=False)))
        return pd.DataFrame(
            {"policy": row.policy} | flat(group)
            for row in self._summary.policies
            for group in getattr(row, f"by_{what}")
        )


class Coverage(NamedTuple):
    """Places with coordinates, the share of their calls reached in time, and their calls."""

    x: Floats
    y: Floats
    on_time: Floats
    calls: Floats


class Drive(NamedTuple):
    policy: str
    vehicle: int
    departed: float
    arrived: float
    streets: Ints


def coverage_of(results: BaseFleetResults, policy: str) -> Coverage:
    places = results.coverage[results.coverage["policy"] == policy].dropna()
    return Coverage(*places[list(Coverage._fields)].to_numpy(np.float64).T)


def response_curves(
    results: BaseFleetResults, priority: str
) -> Iterator[tuple[str, Floats, Floats]]:
    """For each policy, rising response times and the share of calls reached within each."""
    curves = results._frame("responses")
    curves = curves[curves["priority"] == priority]
    for policy, curve in curves.groupby("policy", observed=True, sort=False):
        yield policy, curve["response"].to_numpy(), curve["share"].to_numpy()


def earliest_drives(results: BaseFleetResults, most: int | None) -> tuple[int, list[Drive]]:
    """How many drives from stop to stop were kept after the warm-up, and the first `most`."""
    start, columns = results._summary.window[0], ["policy", "vehicle", "entered", "left"]
    moves = rows_of(results, "moves", [*columns, "street"], lambda own: own["left"] > start)
    moves = moves.sort_values(columns, kind="stable")
    before = moves.groupby(["policy", "vehicle"], observed=True)["left"].shift()
    groups = moves.groupby((~(moves["entered"] - before < 1e-6)).cumsum())
    drives = groups.agg({"policy": "first", "vehicle": "first", "entered": "first", "left": "last"})
    chosen, edges = drives.sort_values("entered", kind="stable")[:most], moves["street"].to_numpy()
    rows = chosen.itertuples(name=None)
    return len(drives), [Drive._make((*own, edges[groups.indices[key]])) for key, *own in rows]
