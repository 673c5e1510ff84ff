"""Which policy leads, and how far each of the others is behind it on the same traffic."""

from collections.abc import Sequence
from typing import TypeVar

from simroute.metrics.figures import TripFigures
from simroute.metrics.fleet_collector import per_call
from simroute.metrics.fleet_figures import FleetFigures
from simroute.metrics.fleet_tally import Tally
from simroute.metrics.sample import Sample

#: One policy's figures, in either kind of study.
Row = TripFigures | FleetFigures
_Row = TypeVar("_Row", bound=Row)

#: A difference that rounds to 0.00 points.
TIE = 5e-5


def competes(row: Row) -> bool:
    """Whether one could run the policy: it knows nothing of the times to come."""
    return not (row.is_ceiling or row.hindsight)


def is_optimum(row: Row) -> bool:
    """An adaptive policy has an exact figure only if it is the best there is."""
    return isinstance(row, TripFigures) and row.kind == "adaptive" and row.exact_on_time is not None


def sees_as_much(row: Row, other: Row) -> bool:
    """Where there are exact figures, a feed tells nothing new. The next edges do."""
    own, others = (isinstance(each, TripFigures) and each.sees == "next" for each in (row, other))
    return own or not others


def leader(rows: Sequence[_Row]) -> _Row | None:
    """The most often on time of those that compete. Exact figures overrule simulated ones."""
    rivals = [row for row in rows if competes(row) and row.on_time is not None]
    best = max(rivals, key=lambda row: row.on_time or 0, default=None)
    if best is None:
        return None
    rivals = [row for row in rivals if sees_as_much(row, best)]
    if best.exact_on_time is not None or any(map(is_optimum, rivals)):
        return max(rivals, key=lambda row: (row.exact_on_time or 0) + TIE / 2 * is_optimum(row))
    return best


def of_same_size(
    rows: Sequence[FleetFigures], vehicles: int, what_if: str | None = None
) -> list[FleetFigures]:
    return [row for row in rows if row.vehicles == vehicles and row.what_if == what_if]


def add_standings(rows: Sequence[TripFigures], samples: Sequence[Sample]) -> None:
    best = leader(rows)
    ahead = None if best is None else samples[rows.index(best)]
    for row, sample in zip(rows, samples, strict=True):
        lead = ahead.lead_over(sample) if ahead and competes(row) else None
        row.behind, row.behind_ci = lead[:2] if lead else (None, None)


def add_fleet_standings(rows: Sequence[FleetFigures], tallies: Sequence[Tally]) -> None:
    """A row is measured against the best one with as many vehicles, in the same what-if."""
    shares = [per_call(tally.priority.sum(axis=1)) for tally in tallies]
    for row, own in zip(rows, shares, strict=True):
        best = leader(of_same_size(rows, row.vehicles, row.what_if))
        row.behind = row.behind_ci = None
        if best is not None and competes(row):
            ahead = shares[rows.index(best)]
            row.behind, row.behind_ci = ahead.less(own) if row is best else ahead.share_less(own)
