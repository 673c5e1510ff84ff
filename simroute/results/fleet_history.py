"""What a fleet's vehicles did in the first hours of its first replication, for the replay."""

from typing import NamedTuple

import pandas as pd

from simroute.compiled import Flags, Floats, Ints
from simroute.results.base import columns_of, rows_of, summary_of
from simroute.results.fleet import REPLAYED_SECONDS, BaseFleetResults

#: Over all policies; at about 18 bytes each in the page. A busier fleet gets a shorter history.
_MOST_MOVES = 100_000
_MOMENTS = ["dispatched", "arrived", "left_scene", "cleared", "returned"]


class Moves(NamedTuple):
    street: Ints
    entered: Floats
    left: Floats


class MoveUp(NamedTuple):
    """`arrived` is NaN if it was cut short."""

    departed: float
    arrived: float
    site: str


class Calls(NamedTuple):
    x: Floats
    y: Floats
    received: Floats
    arrived: Floats
    target: Floats
    on_time: Flags


class FleetHistory:
    """From `start` to `end`. `places` has a row of x and y for each call."""

    def __init__(self, results: BaseFleetResults) -> None:
        start, last = summary_of(results).window
        self.start, self.end = start, min(last, start + REPLAYED_SECONDS)

        def early(name: str, moment: str, *more: str) -> pd.DataFrame:
            columns = list(dict.fromkeys(["policy", "replication", moment, *more]))
            return rows_of(
                results, name, columns, lambda r: (r["replication"] == 0) & (r[moment] < self.end)
            )

        moves = early("moves", "entered", "vehicle", *Moves._fields)
        moves = moves.sort_values("entered", kind="stable")
        # A vehicle's last move before the start says where it stands.
        before = moves[moves["entered"] < start].groupby(["policy", "vehicle"], observed=True)
        moves = moves[moves["entered"] >= start]
        if len(moves) > _MOST_MOVES:
            self.end, moves = moves["entered"].iloc[_MOST_MOVES], moves[:_MOST_MOVES]
        self._moves = pd.concat([before.tail(1), moves])
        self.edges: list[int] = self._moves["street"].unique().tolist()

        if "x" in columns_of(results, "calls"):
            calls = early("calls", "received", *Calls._fields)
        else:
            calls = early("calls", "received", "node", *Calls._fields[2:])
            called, columns = calls["node"], ["node", "x", "y"]
            nodes = rows_of(results, "coverage", columns, lambda own: own["node"].isin(called))
            calls = calls.join(nodes.drop_duplicates("node").set_index("node"), on="node")
        self._calls = calls[(calls["received"] >= start) & calls["arrived"].notna()]
        sent = early("dispatches", "dispatched", "vehicle", *_MOMENTS)
        self._sent = sent[~(sent["returned"] < start)]
        moved = early("move_ups", "departed", "vehicle", "ended", "outcome", "to_site")
        self._moved = moved[~(moved["ended"] < start)]
        rested = early("breaks", "began", "vehicle", "ended")
        self._rested = rested[~(rested["ended"] < start)]
        self.places: Floats = self._calls[["x", "y"]].to_numpy(float)

    def calls(self, policy: str) -> Calls:
        own = self._calls[self._calls["policy"] == policy]
        return Calls(*(own[name].to_numpy() for name in Calls._fields))

    def moves(self, policy: str, vehicle: int) -> Moves:
        own = _of_vehicle(self._moves, policy, vehicle)
        return Moves(*(own[name].to_numpy() for name in Moves._fields))

    def dispatches(self, policy: str, vehicle: int) -> Floats:
        """A row each: when it was sent, arrived, left the scene, was cleared, and was back."""
        own = _of_vehicle(self._sent, policy, vehicle)
        return own.sort_values("dispatched")[_MOMENTS].to_numpy()

    def move_ups(self, policy: str, vehicle: int) -> list[MoveUp]:
        own = _of_vehicle(self._moved, policy, vehicle)
        arrived = own["ended"].where(own["outcome"] == "arrived")
        return list(map(MoveUp, own["departed"], arrived, own["to_site"]))

    def breaks(self, policy: str, vehicle: int) -> Floats:
        """A row each: when it began and ended."""
        return _of_vehicle(self._rested, policy, vehicle)[["began", "ended"]].to_numpy(float)


def _of_vehicle(rows: pd.DataFrame, policy: str, vehicle: int) -> pd.DataFrame:
    return rows[(rows["vehicle"] == vehicle) & (rows["policy"] == policy)]
