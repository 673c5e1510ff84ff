"""A replication's records boiled down to sums, which add up across replications."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from simroute.compiled import Floats
from simroute.fleet.clock import DIGITS
from simroute.fleet.records import STAGES, FleetRecords

#: Promised chances of being on time are grouped between these.
PROMISE_EDGES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0)
VEHICLE_SUMS = ("calls", "on_duty", "busy", "returning", "overtime", "work")
TYPE_SUMS = ("runs", "waited", "arrived", "response", "on_duty", "busy", "work")
MOVE_SUMS = ("moves", "km", "driving", "refused", "driving_from_sites")


class Tally(NamedTuple):
    """Sums over the calls after the warm-up. Stacked, the first axis runs over the replications.

    The first six have a row for each group of calls, which starts with their number.
    """

    priority: Floats
    hour: Floats
    area: Floats
    stages: Floats
    bounds: Floats
    estimates: Floats
    promised_response: Floats
    waited: Floats
    diverted: Floats
    refused: Floats
    learnt: Floats
    left_first_route: Floats
    vehicles: Floats
    standard: Floats
    #: By priority, if calls can need several units: the calls, and those in full in time.
    full: Floats
    #: By type of unit, if there are types: the `TYPE_SUMS`.
    types: Floats
    #: By priority and then area, if the study has what-ifs.
    priority_and_area: Floats
    #: Under a redeployment rule: the `MOVE_SUMS`.
    moves: Floats
    #: If there are breaks: those that were taken, missed and interrupted.
    breaks: Floats


class Standard(NamedTuple):
    """A share of one priority's calls, or of all, within some seconds or within their targets."""

    share: float
    within: float | None
    priority: str | None
    confidence: float

    def met(self, calls: pd.DataFrame) -> pd.Series:
        own = calls if self.priority is None else calls[calls["priority"] == self.priority]
        return own["on_time"] if self.within is None else own["response"] <= self.within


def _sums(groups: ArrayLike, count: int, *columns: ArrayLike) -> Floats:
    """For each group, a row of its size and then the sum of each column."""
    codes = np.asarray(groups, dtype=np.int64)
    weights = (None, *(np.asarray(column, dtype=np.float64) for column in columns))
    return np.column_stack([np.bincount(codes, own, count) for own in weights]).astype(np.float64)


def _promises(chance: pd.Series, on_time: pd.Series) -> Floats:
    stated = chance.notna()
    bands = np.digitize(chance[stated], PROMISE_EDGES[1:-1])
    return _sums(bands, len(PROMISE_EDGES) - 1, on_time[stated], chance[stated])


def _full(calls: pd.DataFrame) -> Floats:
    if "full_on_time" not in calls:
        return np.zeros(0)
    own = calls[calls["full_on_time"].notna()]
    ranks = own["priority"].cat
    return _sums(ranks.codes, len(ranks.categories), own["full_on_time"].astype(bool))


def _priority_and_area(calls: pd.DataFrame) -> Floats:
    ranks, areas = calls["priority"].cat, calls["area"].cat
    shape = len(ranks.categories), len(areas.categories)
    groups = np.ravel_multi_index((ranks.codes, areas.codes), shape)
    return _sums(groups, shape[0] * shape[1], calls["on_time"]).reshape(*shape, -1)


def _types(records: FleetRecords, dispatches: pd.DataFrame) -> Floats:
    if "unit_type" not in dispatches:
        return np.zeros(0)
    runs = dispatches[dispatches["diverted"].isna()]
    types, waited = runs["unit_type"].cat, (runs["dispatched"] - runs["queued"]).round(DIGITS) > 0
    response = runs["arrived"] - records.calls["received"].to_numpy()[runs["call"]]
    sums = _sums(types.codes, len(types.categories), waited, response.notna(), response.fillna(0))
    seconds = records.vehicles.groupby("unit_type")[list(TYPE_SUMS[4:])].sum()
    return np.hstack([sums, seconds.reindex(types.categories, fill_value=0)])


def _moves(orders: pd.DataFrame | None) -> Floats:
    if orders is None:
        return np.zeros(0)
    orders = orders[orders["counted"]]
    refused = orders["outcome"] == "refused"
    moves, from_sites = orders[(orders["reason"] == "rule") & ~refused], ~orders["after_call"]
    driven = moves["km"].sum(), moves["driving"].sum()
    return np.array([len(moves), *driven, refused.sum(), orders["driving"][from_sites].sum()])


def _breaks(breaks: pd.DataFrame | None) -> Floats:
    if breaks is None:
        return np.zeros(0)
    return breaks["outcome"][breaks["counted"]].value_counts(sort=False).to_numpy(np.float64)


def tally(records: FleetRecords, standard: Standard | None, what_ifs: bool = False) -> Tally:
    calls = records.calls[records.calls["counted"]]
    dispatches = records.dispatches[records.calls["counted"].to_numpy()[records.dispatches["call"]]]
    on_time, priorities, areas = calls["on_time"], calls["priority"].cat, calls["area"].cat
    met = on_time if standard is None else standard.met(calls)
    return Tally(
        priority=_sums(priorities.codes, len(priorities.categories), on_time, calls["response"]),
        hour=_sums(calls["hour"], 24, on_time),
        area=_sums(areas.codes, len(areas.categories), on_time),
        stages=_sums(on_time, 2, *(calls[stage] for stage in STAGES)),
        bounds=_promises(1 - calls["late_bound"], on_time),
        estimates=_promises(calls["on_time_estimate"], on_time),
        promised_response=(calls["promised_arrival"] - calls["received"]).sum(),
        waited=(calls["queue"] > 0).sum(),
        diverted=dispatches["diverted"].notna().sum(),
        refused=dispatches["refused"].sum(),
        learnt=dispatches["learns"].sum(),
        left_first_route=(dispatches["first_route_only"] & (dispatches["reroutes"] > 0)).sum(),
        vehicles=records.vehicles[list(VEHICLE_SUMS)].to_numpy(np.float64),
        standard=np.array([len(met), met.sum()], np.float64),
        full=_full(calls),
        types=_types(records, dispatches),
        priority_and_area=_priority_and_area(calls) if what_ifs else np.zeros(0),
        moves=_moves(records.move_ups),
        breaks=_breaks(records.breaks),
    )


def stacked(tallies: Sequence[Mapping[str, ArrayLike]]) -> Tally:
    """From the tallies as their chunks hold them. Those of earlier releases lack the later sums."""
    sums = ([own.get(name, ()) for own in tallies] for name in Tally._fields)
    return Tally(*(np.array(own, np.float64) for own in sums))
