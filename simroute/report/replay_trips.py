"""The replay of a few trips: the policies race through the same traffic."""

from typing import Any

import numpy as np
import pandas as pd

from simroute.errors import printable
from simroute.report.captions import case_caption
from simroute.report.maps import Streets
from simroute.report.replay import Canvas, Data, moves_data
from simroute.study.results import BaseResults, featured_case, rows_of, summary_of
from simroute.units import GRACE

_REASONS = {
    "first": "the first trip, not picked",
    "gain": "picked because {} is late and another is not",
    "loss": "picked because {} is on time and another is not",
    "apart": "picked for the widest gap between arrivals",
    "replanned": "picked for the most changes of plan",
    "slow": "picked as a slow one, at the 95th percentile",
}


def _changes(own: pd.DataFrame, usual: dict[Any, int] | None) -> list[Data]:
    """Where it planned anew; or, for a policy with no plan to change, left its `usual` route."""
    flags, words = own["replanned"], "changes its plan"
    if usual is not None:
        expected, words = own["source"].map(usual), "turns off its usual route"
        flags = expected.notna() & (expected != own["edge"])
    return [
        {"move": at, "words": f"{words} at junction {printable(own['source'].iloc[at])}"}
        for at in np.flatnonzero(flags).tolist()
    ]


def _usual_turns(results: BaseResults, case: Data) -> dict[str, dict[Any, int]]:
    """The most driven route, as the edge out of each node, of adaptive policies with no plan."""
    usual = {}
    for row in case["policies"]:
        if row["kind"] == "adaptive" and row["reroutes"] is None:
            columns, name = ["policy", "trip", "source", "edge"], row["policy"]
            moves = rows_of(results, "moves", columns, lambda own, name=name: own["policy"] == name)  # type: ignore[misc]
            routes = moves.groupby("trip")["edge"].agg(tuple)
            trip = routes.map(hash).pipe(lambda keys: keys.map(keys.value_counts())).idxmax()
            usual[name] = moves[moves["trip"] == trip].set_index("source")["edge"].to_dict()
    return usual


def trips_replay(results: BaseResults, streets: Streets) -> Data | None:
    case = featured_case(summary_of(results))
    columns = ["policy", "trip", "picked", "edge", "source", "entered", "left", "replanned"]
    moves = rows_of(results, "moves", columns, lambda own: own["picked"].notna())
    if moves.empty:
        return None
    rows, usual, trips = case["policies"], _usual_turns(results, case), []
    first = next((row for row in rows if row["kind"] != "clairvoyant"), rows[0])["policy"]
    for reason, words in _REASONS.items():
        for number, trip in moves[moves["picked"] == reason].groupby("trip"):
            runs = [
                moves_data(own)
                | {"changes": _changes(own, usual.get(name))}
                | {"late": bool(own["left"].iloc[-1] > case["deadline"] + GRACE)}
                for name, own in trip.groupby("policy", sort=False)
            ]
            label = f"Trip {number}: {words.format(printable(first))}"
            trips.append({"label": label, "runs": runs})
    edges = moves["edge"].unique().tolist()
    shapes = streets.flat(edges)
    return {
        "caption": case_caption(case),
        "deadline": case["deadline"],
        "choices": trips,
        "map": Canvas(streets, np.concatenate(shapes)).as_data(edges) if shapes else None,
    }
