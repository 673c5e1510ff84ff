"""The jams and closures that a set of results keeps, for its replay."""

from typing import NamedTuple

from simroute.compiled import Floats, Ints
from simroute.results.base import AnyResults, rows_of


class Jams(NamedTuple):
    """One entry for each edge and spell. `slowdown` is infinite for a closure."""

    edge: Ints
    start: Floats
    end: Floats
    slowdown: Floats


def jams_of(results: AnyResults, trip: int = 0) -> Jams:
    """Those of a replayed trip, or of a fleet's first replication; the worst first."""
    rows = rows_of(results, "jams", ["trip", *Jams._fields], lambda own: own["trip"] == trip)
    return Jams(*(rows[name].to_numpy() for name in Jams._fields))
