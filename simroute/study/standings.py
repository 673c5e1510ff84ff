"""Which policy leads, and how far each of the others is behind it on the same traffic."""

from collections.abc import Sequence
from typing import Any

from simroute.metrics.assessment import SEES_FUTURE
from simroute.metrics.fleet_collector import per_call
from simroute.metrics.fleet_tally import Tally
from simroute.metrics.sample import Sample

Row = dict[str, Any]

#: A difference that rounds to 0.00 points.
TIE = 5e-5


def competes(row: Row) -> bool:
    """Whether one could run the policy: it knows nothing of the times to come."""
    return SEES_FUTURE not in row["notes"] and not row.get("hindsight")


def is_optimum(row: Row) -> bool:
    """An adaptive policy has an exact figure only if it is the best there is."""
    return row.get("kind") == "adaptive" and row["exact_on_time"] is not None


def leader(rows: Sequence[Row]) -> Row | None:
    """The most often on time of those that compete. Exact figures overrule simulated ones."""
    rivals = [row for row in rows if competes(row) and row["on_time"] is not None]
    best = max(rivals, key=lambda row: row["on_time"], default=None)
    if best is not None and (best["exact_on_time"] is not None or any(map(is_optimum, rivals))):
        return max(rivals, key=lambda row: (row["exact_on_time"] or 0) + TIE / 2 * is_optimum(row))
    return best


def of_same_size(rows: Sequence[Row], vehicles: int) -> list[Row]:
    return [row for row in rows if row["vehicles"] == vehicles]


def with_standings(rows: list[Row], samples: Sequence[Sample]) -> list[Row]:
    best = leader(rows)
    ahead = None if best is None else samples[rows.index(best)]
    for row, sample in zip(rows, samples, strict=True):
        lead = ahead.lead_over(sample) if ahead and competes(row) else (None, None)
        row["behind"], row["behind_ci"] = lead
    return rows


def add_fleet_standings(rows: Sequence[Row], tallies: Sequence[Tally]) -> None:
    """A row is measured against the best one with as many vehicles."""
    shares = {
        row["policy"]: per_call(tally["priority"].sum(axis=1))
        for row, tally in zip(rows, tallies, strict=True)
    }
    for row in rows:
        best = leader(of_same_size(rows, row["vehicles"]))
        row["behind"] = row["behind_ci"] = None
        if best is not None and competes(row):
            ahead, own = shares[best["policy"]], shares[row["policy"]]
            row["behind"], row["behind_ci"] = (
                ahead.less(own) if row is best else ahead.share_less(own)
            )
