"""The replay of a few trips: the policies race through the same traffic."""

from collections.abc import Hashable, Mapping

import numpy as np

from simroute.errors import printable
from simroute.report.replay.canvas import Canvas, Data, moves_data
from simroute.report.wording import case_caption
from simroute.results.base import summary_of
from simroute.results.jams import jams_of
from simroute.results.streets import streets_of
from simroute.results.trips import BaseTripResults, TracedTrip, picked_trips, usual_turns
from simroute.units import GRACE

_REASONS = {
    "first": "the first trip, not picked",
    "gain": "picked because {} is late and another is not",
    "loss": "picked because {} is on time and another is not",
    "apart": "picked for the widest gap between arrivals",
    "replanned": "picked for the most changes of plan",
    "slow": "picked as a slow one, at the 95th percentile",
}


def _changes(run: TracedTrip, usual: Mapping[Hashable, set[int]] | None) -> list[Data]:
    """Where it planned anew; or, for a policy with no plan to change, left its `usual` route.

    A turn away from a jam is named as such.
    """
    flags, words = run.replanned.tolist(), "changes its plan"
    if usual is not None:
        turns, words = zip(run.sources, run.edges, strict=True), "turns off its usual route"
        flags = [edge not in usual.get(source, [edge]) for source, edge in turns]
    changes = dict.fromkeys(np.flatnonzero(flags).tolist(), words)
    for at in np.flatnonzero(run.avoided > 0).tolist():
        changes[at] = f"turns away from a {'closure' if run.avoided[at] == np.inf else 'jam'}"
    return [
        {"move": at, "words": f"{changes[at]} at junction {printable(run.sources[at])}"}
        for at in sorted(changes)
    ]


def trips_replay(results: BaseTripResults) -> Data | None:
    if not (runs := list(picked_trips(results))):
        return None
    case, streets = summary_of(results).featured_case, streets_of(results)
    first = next((row for row in case.policies if not row.is_ceiling), case.policies[0]).policy
    planless = (row for row in case.policies if row.kind == "adaptive" and row.reroutes is None)
    usual = {row.policy: usual_turns(results, row.policy) for row in planless}

    def played(run: TracedTrip) -> Data:
        changes, late = _changes(run, usual.get(run.policy)), run.left[-1] > case.deadline + GRACE
        return moves_data(run.edges, run.entered, run.left) | {
            "changes": changes,
            "late": bool(late),
        }

    def choice(trip: int, words: str) -> Data:
        leaving = f", leaving {departures[trip % len(departures)]}" if len(departures) > 1 else ""
        return {
            "label": f"Trip {trip}{leaving}: {words.format(printable(first))}",
            "runs": [played(run) for run in runs if run.trip == trip],
            "jams": canvas and canvas.jams_data(jams_of(results, trip)),
        }

    edges = set(np.concatenate([run.edges for run in runs]).tolist())
    shapes, departures = streets.flat(edges), summary_of(results).departures
    canvas = Canvas(streets, np.concatenate(shapes)) if shapes else None
    choices = [
        choice(trip, words)
        for reason, words in _REASONS.items()
        for trip in {run.trip for run in runs if run.picked == reason}
    ]
    return {
        "caption": case_caption(case),
        "deadline": case.deadline,
        "choices": choices,
        "map": canvas
        and canvas.as_data(sorted(edges.union(*(c["jams"]["edges"] for c in choices)))),
    }
