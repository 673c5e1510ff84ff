"""The results of a study of trips, and what reports read from its records."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd

from simroute.compiled import Flags, Floats, Ints
from simroute.results.base import BaseResults, batches_of, damaged, flat, rows_of
from simroute.results.manifest import Manifest
from simroute.results.node_ids import ids_by_label
from simroute.results.summary import AtCase, AtDeadline, TripsSummary


def _frame_of(groups: Iterable[AtDeadline | AtCase]) -> pd.DataFrame:
    rows = []
    for group in groups:
        shared = flat(group)
        if isinstance(group, AtCase) and group.labels:
            shared["origin"], shared["destination"] = group.labels
        rows += [shared | flat(row) for row in group.policies]
    return pd.DataFrame(rows)


class BaseTripResults(BaseResults[TripsSummary]):
    _FRAMES, _SHEETS = ("trips", "routes"), ("trips",)
    _OPTIONAL = ("streets", "moves", "jams", "node_ids")
    _SHOWN = ("on_time", "exact_on_time", "late_bound", "mean", "diff", "verdict")

    def __init__(
        self, summary: TripsSummary, manifest: Manifest, files: Mapping[str, IO[bytes]]
    ) -> None:
        super().__init__(summary, manifest, files)
        self._ids: dict[str, Hashable] = {}
        if summary.cases[0].labels:
            try:
                self._ids = ids_by_label(self._frame("node_ids"))
                for case in summary.cases:
                    case.origin, case.destination = (self._ids[end] for end in case.labels or ())
            except (LookupError, TypeError, ValueError, ArithmeticError, RecursionError):
                raise damaged("node_ids.parquet") from None

    @property
    def trips(self) -> pd.DataFrame:
        """One row per case, policy and trip."""
        return self._frame("trips")

    @property
    def routes(self) -> pd.DataFrame:
        """One row per distinct route that a policy drove in a case."""
        return self._routes

    @cached_property
    def _routes(self) -> pd.DataFrame:
        routes = self._frame("routes")
        if not self._ids:
            return routes
        nodes = (np.fromiter(map(self._ids.get, labels), object) for labels in routes["nodes"])
        return routes.assign(nodes=np.fromiter(nodes, object))

    @property
    def deadlines(self) -> pd.DataFrame:
        """One row per deadline and policy, over all pairs."""
        return _frame_of(self._summary.deadlines)

    @property
    def cases(self) -> pd.DataFrame:
        """One row per pair, deadline and policy."""
        cases = self._overview()
        for end in ("origin", "destination") if self._ids else ():
            cases[end] = pd.Series([self._ids[label] for label in cases[end]], dtype=object)
        return cases

    def _overview(self) -> pd.DataFrame:
        return _frame_of(self._summary.cases)


def node_of(results: BaseTripResults, stored: Any) -> Hashable:
    """The id of a node as a stored frame has it."""
    return results._ids.get(stored, stored)


class DrivenRoute(NamedTuple):
    case: int
    policy: str
    route: int
    trips: int
    streets: Ints


class TracedTrip(NamedTuple):
    """One policy on one trip, edge by edge. `picked` says why it is replayed.

    `avoided` is the slowdown of a jam that it turned away from, and NaN at other moves.
    """

    policy: str
    trip: int
    picked: str
    edges: Ints
    sources: list[Hashable]
    entered: Floats
    left: Floats
    replanned: Flags
    avoided: Floats


def _pieces(
    results: BaseTripResults, name: str, case: int, columns: list[str], rows: int
) -> Iterator[tuple[str, pd.DataFrame]]:
    """A case's rows of a stored frame in pieces, one policy after another."""
    for batch in batches_of(results, name, ["case", "policy", *columns], rows):
        if (chosen := batch["case"].to_numpy() == case).any():
            yield from batch.filter(chosen).to_pandas().groupby("policy", sort=False, observed=True)


def travel_times(
    results: BaseTripResults, case: int, most: float = np.inf
) -> Iterator[tuple[str, Floats]]:
    """Each policy's times on the first `most` trips of a case, in order and in pieces."""
    for policy, piece in _pieces(results, "trips", case, ["trip", "time"], 50_000):
        yield policy, piece["time"][piece["trip"] < most].to_numpy()


def edge_usage(results: BaseTripResults, case: int) -> tuple[dict[str, pd.Series], Ints]:
    """Each policy's crossings of each edge per trip, and any one route."""
    crossings: dict[str, pd.Series] = {}
    for policy, piece in _pieces(results, "routes", case, ["trips", "streets"], 2000):
        routes = piece["streets"].tolist()
        trips = piece["trips"].to_numpy().repeat([len(route) for route in routes])
        more = pd.Series(trips).groupby(np.concatenate(routes)).sum()
        crossings[policy] = more.add(crossings.get(policy, 0), fill_value=0)
    return {policy: own / results._summary.trips for policy, own in crossings.items()}, routes[0]


def most_driven(results: BaseTripResults, most: int | None) -> tuple[int, list[DrivenRoute]]:
    """How many distinct routes there are, and the `most` that were driven the most often."""
    total, best = 0, list[pd.DataFrame]()
    for batch in batches_of(results, "routes", DrivenRoute._fields, 5000):
        total += len(batch)
        ranked = pd.concat([*best, batch.to_pandas()])
        best = [ranked.sort_values("trips", ascending=False, kind="stable")[:most]]
    return total, [DrivenRoute(**route) for route in best[0].to_dict("records")]


def picked_trips(results: BaseTripResults) -> Iterator[TracedTrip]:
    """In the order of the policies."""
    columns = ["policy", "trip", "picked", "street", "source", "entered", "left", "replanned"]
    columns += ["avoided"] * bool(results._summary.conditions)
    moves = rows_of(results, "moves", columns, lambda own: own["picked"].notna())
    for (policy, trip, picked), own in moves.groupby(columns[:3], sort=False):
        edges, sources, *rest = (own[name].to_numpy() for name in columns[3:8])
        avoided = own["avoided"].to_numpy() if "avoided" in own else np.full(len(own), np.nan)
        yield TracedTrip._make((policy, trip, picked, edges, sources.tolist(), *rest, avoided))


def usual_turns(results: BaseTripResults, policy: str) -> dict[Hashable, set[int]]:
    """A policy's most driven route among the traced trips, as its edges out of each node."""
    columns = ["policy", "trip", "source", "street"]
    moves = rows_of(results, "moves", columns, lambda own: own["policy"] == policy)
    routes = moves.groupby("trip")["street"].agg(tuple)
    trip = routes.map(hash).pipe(lambda keys: keys.map(keys.value_counts())).idxmax()
    return moves[moves["trip"] == trip].groupby("source")["street"].agg(set).to_dict()
