"""The replay of a fleet's first hours: its vehicles and calls."""

from typing import Any

import numpy as np
import pandas as pd

from simroute.errors import printable
from simroute.report.captions import marked_name
from simroute.report.maps import Streets
from simroute.report.replay import Canvas, Data, moves_data, tenths
from simroute.study.fleets.study import REPLAYED_SECONDS
from simroute.study.results import BaseResults, rows_of, summary_of

#: Of a fleet, over all its rows; at about 18 bytes each. A busier one is replayed for less time.
_MOST_MOVES = 100_000


def _spans(own: pd.DataFrame, start: float) -> list[list[Any]]:
    """A vehicle's states, each with the time that it began. A later one overrules an earlier."""
    began = {
        "dispatched": "responding",
        "arrived": "scene",
        "left_scene": "hospital",
        "cleared": "returning",
        "returned": "idle",
    }
    times = tenths(own.sort_values("dispatched")[list(began)].to_numpy().ravel(), start)
    spans = zip(times, [*began.values()] * len(own), strict=True)
    return [[time, state] for time, state in spans if time is not None]


def fleet_replay(results: BaseResults, streets: Streets) -> Data | None:
    summary = summary_of(results)
    start, end = (
        summary["window"][0],
        min(summary["window"][1], summary["window"][0] + REPLAYED_SECONDS),
    )

    def early(name: str, moment: str, *more: str) -> pd.DataFrame:
        columns = ["policy", "replication", moment, *more]
        return rows_of(
            results, name, columns, lambda own: (own["replication"] == 0) & (own[moment] < end)
        )

    moves = early("moves", "entered", "vehicle", "edge", "left").sort_values(
        "entered", kind="stable"
    )
    # A vehicle's last move before the start says where it stands.
    before = moves[moves["entered"] < start].groupby(["policy", "vehicle"], observed=True).tail(1)
    moves = moves[moves["entered"] >= start]
    if len(moves) > _MOST_MOVES:
        end, moves = moves["entered"].iloc[_MOST_MOVES], moves[:_MOST_MOVES]
    moves = pd.concat([before, moves])
    calls = early("calls", "received", "node", "target", "arrived", "on_time")
    calls = calls[calls["received"] >= start]
    if calls.empty:
        return None
    steps = "arrived", "left_scene", "cleared", "returned"
    sent = early("dispatches", "dispatched", "vehicle", *steps)
    sent = sent[~(sent["returned"] < start)]
    places = rows_of(
        results, "coverage", ["node", "x", "y"], lambda own: own["node"].isin(calls["node"])
    )
    edges = moves["edge"].unique().tolist()
    sites = [[site["x"], site["y"]] for site in (*summary["stations"], *summary["hospitals"])]
    spots = np.concatenate([np.array(sites, float), places[["x", "y"]]]) * streets.scale
    shown = np.concatenate([spots[~np.isnan(spots).any(axis=1)], *streets.flat(edges)])
    canvas = Canvas(streets, shown) if streets and len(shown) else None

    def point(site: Any) -> list[int] | None:
        return canvas.point(site["x"], site["y"]) if canvas else None

    where = {place["node"]: point(place) for place in places.to_dict("records")}
    stations, choices = {site["name"]: point(site) for site in summary["stations"]}, []
    for row in summary["policies"]:
        own_moves, own_sent, own_calls = (
            own[own["policy"] == row["policy"]] for own in (moves, sent, calls)
        )
        vehicles = [
            moves_data(own_moves[own_moves["vehicle"] == crew["vehicle"]], start)
            | {"states": _spans(own_sent[own_sent["vehicle"] == crew["vehicle"]], start)}
            | {"home": stations[crew["station"]]}
            for crew in row["by_vehicle"]
        ]
        described = {
            **{key: tenths(own_calls[key], start) for key in ("received", "arrived")},
            **{key: own_calls[key].tolist() for key in ("target", "on_time")},
            "places": [where.get(node) for node in own_calls["node"].tolist()],
        }
        choices.append(
            {"label": printable(marked_name(row)), "vehicles": vehicles, "calls": described}
        )
    return {
        "caption": f"The first replication's first {(end - start) / 3600:.2g} h after any warm-up",
        "duration": end - start,
        "choices": choices,
        "stations": [point(site) for site in summary["stations"]],
        "hospitals": [point(site) for site in summary["hospitals"]],
        "map": canvas and canvas.as_data(edges),
    }
