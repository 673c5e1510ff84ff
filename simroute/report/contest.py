"""Which of several rows did best, by how much, and how surely."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simroute.metrics.figures import TripFigures
from simroute.metrics.intervals import Interval
from simroute.metrics.standings import TIE, Row, competes, is_optimum, leader
from simroute.report import wording

_MOST_NAMED = 4


class Finding(NamedTuple):
    headline: str
    details: list[str]


class _Lead(NamedTuple):
    """The leader's, over `row`. If it is not `exact` and has no interval, it is untested."""

    row: Row
    value: float
    interval: Interval | None
    exact: bool

    @property
    def tied(self) -> bool:
        return self.exact and abs(self.value) < TIE

    @property
    def clear(self) -> bool:
        return self.value >= TIE if self.exact else bool(self.interval and self.interval[0] > 0)

    def __str__(self) -> str:
        return _amount(self.value, self.interval, "exact" if self.exact else "no interval")


def _amount(value: float, interval: Interval | None, otherwise: str = "exact") -> str:
    basis = otherwise
    if interval:
        basis = f"95% interval {100 * interval[0]:z.2f} to {100 * interval[1]:z.2f}"
    return f"{100 * value:z.2f} points ({basis})".replace("-", "−")


def share_text(share: float | None) -> str:
    share = share or 0
    # Rounding must not turn nearly always into always.
    return "over 99.9%" if 0.9995 <= share < 1 else f"{share:.1%}"


def named(rows: Sequence[Row]) -> str:
    names = [f"“{row.policy}”" for row in rows]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} others"]
    return wording.listed(names)


def lead_over(best: Row, row: Row) -> _Lead:
    if best.exact_on_time is not None and row.exact_on_time is not None:
        return _Lead(row, best.exact_on_time - row.exact_on_time, None, True)
    if is_optimum(best) and isinstance(row, TripFigures) and row.shortfall is not None:
        assert isinstance(best, TripFigures)
        if row.sees == best.sees:
            return _Lead(row, row.shortfall, row.shortfall_ci, False)
    if row.behind is not None:
        return _Lead(row, row.behind, row.behind_ci, False)
    # Format 1 pairs each policy only with the first. By way of that one, it is too wide.
    assert isinstance(best, TripFigures) and isinstance(row, TripFigures)
    assert best.diff_ci and row.diff_ci
    (low, high), (least, most) = best.diff_ci, row.diff_ci
    return _Lead(row, best.diff - row.diff, (low - most, high - least), False)


def contest(rows: Sequence[Row], what: str) -> Finding:
    """Among rows that can be compared; `what` is "trips", or says which calls."""
    best = leader(rows)
    if best is None:
        return Finding("None of these is a policy that one could run.", [])
    name, level = named([best]), f"on time for {share_text(best.best_known)} of {what}"
    others = [row for row in rows if competes(row) and row is not best]
    leads = sorted((lead_over(best, row) for row in others), key=lambda lead: lead.value)
    if not leads:
        return Finding(f"{name} is {level}.", [])
    tied = [lead.row for lead in leads if lead.tied]
    unsure = [lead for lead in leads if not (lead.tied or lead.clear)]
    beaten = [lead for lead in leads if lead.clear]
    top = named([row for row in rows if row is best or row in tied])
    headline = f"{top} tie for best: {level}." if tied else f"{name} did best: {level}."
    details = [f"The exact figures of {top} differ by less than 0.01 points."] if tied else []
    if unsure:
        rivals, closest = named([lead.row for lead in unsure]), unsure[0]
        if len(unsure) == len(leads) > 2:
            rivals = f"the other {len(leads)}"
        if not is_optimum(best):
            headline = f"No clear winner: {name} is {level}, but cannot be told from {rivals}."
        elif tied:
            details.append(f"The simulation cannot tell {rivals} from them.")
        else:
            headline = f"{name} is the optimum, {level}, but cannot be told from {rivals}."
        lone = "recorded day" if what == "trips" else "replication"
        doubt = "which may be chance" if closest.interval else f"which one {lone} cannot test"
        rival = named([closest.row])
        if best.on_time == closest.row.on_time:
            details.append(f"{name} and {rival} were on time equally often.")
        else:
            details.append(f"The lead of {name} over {rival} is {closest}, {doubt}.")
    if beaten:
        nearest = f"{named([beaten[0].row])} by {beaten[0]}"
        first = [f"{named(rows[:1])} by {lead}" for lead in beaten[1:] if lead.row is rows[0]]
        sure = "These leads are" if first else "That lead is"
        sure += " more than chance would explain."
        details.append(f"{name} beats {', and '.join([nearest, *first])}.")
        details[-1] += f" {sure}" * (not beaten[0].exact)
    return Finding(headline, details)


def ceilings(rows: Sequence[Row]) -> Iterator[str]:
    for row in (row for row in rows if not competes(row)):
        why = "learns from the very scenarios that it is tested on, which is hindsight"
        if row.is_ceiling:
            why = "is shown every travel time in advance: it is a ceiling, not a policy"
        yield f"{named([row])} reaches {share_text(row.best_known)}, but {why}, and is not ranked."
    redrawing = [row for row in rows if isinstance(row, TripFigures) and row.returns]
    if redrawing and any(row.is_ceiling for row in rows):
        yield (
            f"Hindsight knows only the first draws, so it is no ceiling for {named(redrawing)}: "
            "coming back to a node draws its edges afresh."
        )
