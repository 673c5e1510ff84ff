"""One replication, run and written out as flat records."""

import math
from dataclasses import fields
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Floats
from simroute.fleet.calls import Calls
from simroute.fleet.clock import DIGITS
from simroute.fleet.growth import grown_calls
from simroute.fleet.logbook import Dispatch
from simroute.fleet.model import Log, Service
from simroute.fleet.replication import Replication, Variant
from simroute.fleet.roads import Roads
from simroute.fleet.standby_records import breaks_frame, moves_frame

#: Where a call's response time goes, in order.
STAGES = ("dispatch_delay", "queue", "turnout", "travel")
_OF_SERVING_DISPATCH = (
    *("vehicle", "station", "dispatched", "departed", "arrived", "left_scene", "at_hospital"),
    *("cleared", "returned", "hospital", "promised_arrival", "late_bound", "on_time_estimate"),
)


class FleetRecords(NamedTuple):
    """Nodes are indices here. Calls of the warm-up, or called off, are not `counted`."""

    calls: pd.DataFrame
    dispatches: pd.DataFrame
    vehicles: pd.DataFrame
    moves: pd.DataFrame
    #: Only under a redeployment rule, and only if the service has breaks.
    move_ups: pd.DataFrame | None = None
    breaks: pd.DataFrame | None = None

    def frames(self) -> dict[str, pd.DataFrame]:
        return {name: frame for name, frame in self._asdict().items() if frame is not None}


def _dispatches(run: Replication) -> pd.DataFrame:
    kinds = {int: np.int64, float: np.float64, bool: np.bool_}
    columns = [(own.name, kinds.get(own.type, object)) for own in fields(Dispatch)]  # type: ignore[arg-type]
    rows = map(attrgetter(*dict(columns)), run.control.dispatches)
    table = np.fromiter(rows, columns, len(run.control.dispatches))
    frame = pd.DataFrame({name: table[name].copy() for name, _ in columns}, copy=False)
    del table  # A year of calls makes it large.
    stations = np.array([crew.posting.station + 1 for crew in run.control.crews])
    frame.insert(3, "station", stations[frame["vehicle"]])
    # Those who read the sheet by position find the older columns where they were.
    frame["request"] = request = frame.pop("request")
    frame["queued"] = np.asarray(run.env.requests.queued)[request]
    if names := [own.name for own in run.service.types]:
        types = np.array([crew.unit_type for crew in run.control.crews])
        frame["unit_type"] = pd.Categorical.from_codes(types[frame["vehicle"]], names)
    return frame.assign(
        vehicle=frame["vehicle"] + 1,
        state=pd.Categorical(frame["state"], ["idle", "returning", "responding"]),
        hospital=(frame["hospital"] + 1).astype("Int32").mask(frame["hospital"] < 0),
    )


def _first_there(dispatches: pd.DataFrame) -> pd.DataFrame:
    """For each call, the first unit to arrive, or else the first to be sent."""
    kept = dispatches[dispatches["diverted"].isna()]
    return kept.sort_values(["call", "arrived"]).drop_duplicates("call").reset_index()


def _full_response(run: Replication, dispatches: pd.DataFrame) -> dict[str, Any]:
    """The last arrival of the units that a call needs. It has none if the fleet lacks some."""
    calls, count = run.calls, len(run.calls.received)
    needed = np.bincount(calls.requests.call, np.isnan(calls.requests.cancelled_after), count)
    arrivals = dispatches.groupby("call")["arrived"]
    seconds = (arrivals.max() - calls.received).round(DIGITS).where(arrivals.count() == needed)
    targets = np.array([own.full_target for own in run.service.priorities], float)[calls.priority]
    in_time = (seconds <= targets.round(DIGITS)).astype("boolean").mask(np.isnan(targets))
    return {"units": needed.astype(np.int64), "full_response": seconds, "full_on_time": in_time}


def _labels(log: Log, calls: Calls) -> dict[str, pd.Series]:
    """A call that was added to a log has the labels of the one that it copies, but its own time."""
    labels = {
        name: pd.Series(own).take(calls.place).reset_index(drop=True)
        for name, own in log.labels.items()
    }
    if "time" in labels and (shift := calls.received - log.times[calls.place]).any():
        labels["time"] += (1000 * shift).round().astype("timedelta64[ms]")
    return labels


def _calls(run: Replication, dispatches: pd.DataFrame) -> pd.DataFrame:
    service, calls, serving = run.service, run.calls, _first_there(dispatches)
    received, priorities, places = calls.received, service.priorities, service.places
    frame = pd.DataFrame(
        {
            "call": np.arange(len(received)),
            **(_labels(service.demand, calls) if isinstance(service.demand, Log) else {}),
            "counted": (received >= service.window[0]) & ~serving["cancelled"],
            "priority": pd.Categorical.from_codes(calls.priority, [p.name for p in priorities]),
            "node": places.nodes[calls.place],
            "area": pd.Categorical.from_codes(places.areas[calls.place], places.area_names),
            "hour": (service.clock.hours_of_week(received) % 24).astype(np.int8),
            "target": np.array([p.target for p in priorities])[calls.priority],
            "received": received,
            "queued": received + calls.requests.dispatch_delay[serving["request"]],
            **{name: serving[name] for name in _OF_SERVING_DISPATCH},
            "dispatches": np.bincount(dispatches["call"], minlength=len(received)),
        }
    )
    moments = frame[["received", "queued", "dispatched", "departed", "arrived"]].to_numpy()
    frame[list(STAGES)] = np.maximum(np.diff(moments).round(DIGITS), 0)
    frame["response"] = (frame["arrived"] - received).round(DIGITS)
    frame["on_time"] = frame["response"] <= frame["target"].round(DIGITS)
    return frame.assign(**_full_response(run, dispatches)) if service.sends_several else frame


def _seconds_on_shift(changes: list[float] | None, times: Floats) -> Floats:
    """From the start until each of `times`, given when the shift started and ended in turn."""
    if changes is None:
        return times
    knots = np.array([0.0, *changes, max([*changes, times.max(initial=0)]) + 1])
    worked = np.diff(knots) * (np.arange(len(knots) - 1) % 2)
    return np.interp(times, knots, np.concatenate([[0], worked.cumsum()]))


def _vehicles(run: Replication, dispatches: pd.DataFrame) -> pd.DataFrame:
    """Seconds within the window; `work` is all that its calls took, also after it."""
    service, rows = run.service, []
    window, counted = np.array(service.window), run.calls.received >= service.window[0]
    names = "vehicle", "call", "dispatched", "cleared", "diverted", "returned"
    vehicle, call, sent, cleared, diverted, returned = (dispatches[own].to_numpy() for own in names)
    finished = np.where(np.isnan(cleared), diverted, cleared)
    for crew in run.control.crews:
        own = np.flatnonzero(vehicle == crew.number + 1)
        start, done, is_counted = sent[own], finished[own], counted[call[own]]
        next_start = np.append(start, run.env.now)[1:]
        back = np.where(np.isnan(returned[own]), next_start, returned[own])
        free = done if service.dispatch_returning else back
        spans = np.clip([start, free], *window)
        changes = None if crew.posting.shift is None else run.rosters[crew.posting.shift]
        busy = np.diff(spans, axis=0).sum()
        overtime = busy - np.diff(_seconds_on_shift(changes, spans), axis=0).sum()
        rows.append(
            {
                "vehicle": crew.number + 1,
                "station": crew.posting.station + 1,
                "calls": int((is_counted & np.isnan(diverted[own])).sum()),
                "on_duty": np.diff(_seconds_on_shift(changes, window)).item() + overtime,
                "busy": busy,
                "returning": np.diff(np.clip([done, back], *window), axis=0).sum(),
                "overtime": overtime,
                "work": (free - start)[is_counted].sum(),
                **({"unit_type": service.types[crew.unit_type].name} if service.types else {}),
            }
        )
    return pd.DataFrame(rows)


def replicate(
    service: Service,
    roads: Roads,
    variant: Variant,
    seed: int,
    replication: int,
    track_until: float = -math.inf,
) -> FleetRecords:
    calls, live = grown_calls(service, seed, replication), roads.live_conditions(replication)
    run = Replication(service, roads, variant, calls, live, track_until)
    run.run()
    dispatches = _dispatches(run)
    moves = pd.DataFrame(run.moves, columns=["vehicle", "edge", "entered", "left"])
    moves = moves.astype({"vehicle": int, "edge": int, "entered": float, "left": float})
    return FleetRecords(
        _calls(run, dispatches),
        dispatches,
        _vehicles(run, dispatches),
        moves.assign(vehicle=moves["vehicle"] + 1),
        run.move_up and moves_frame(run.move_up.relocations, run.move_up.metres, service.window),
        run.breaks and breaks_frame(run.breaks.records, service.window, run.env.now),
    )
