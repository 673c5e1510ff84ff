"""Which timestamps are which moments, by their headers and by the order in which they come."""

import math
from itertools import combinations

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.fleet.runs import MOMENTS
from simroute.study.fleets.guessing.columns import Column, Export, Guess, best
from simroute.study.fleets.guessing.vocabulary import fit, is_other_moment, words
from simroute.traffic.calendar import DAY, HOUR

#: The usual seconds from a call to each moment, for headers that say nothing.
_USUAL = dict(zip(MOMENTS, (80, 150, 450, 1400, 2300, 2800), strict=True))
_TRANSPORT = ("left_scene", "at_hospital")


def _lag(later: Floats, earlier: Floats) -> float:
    lags = (later - earlier)[~np.isnan(later + earlier)]
    return float(np.median(lags)) if len(lags) else math.nan


def _in_order(columns: list[Column]) -> list[Column]:
    """Compared row by row, since each moment is known for other rows than the next."""
    follows = dict.fromkeys(columns, 0.0)
    for one, other in combinations(columns, 2):
        later = np.sign(np.nansum(np.sign(one.moments - other.moments)))
        follows[one] += later
        follows[other] -= later
    return sorted(columns, key=follows.__getitem__)


def call_time(export: Export) -> dict[str, Guess]:
    """When calls came: one column, or a date and a time of day."""
    stamps = [own for own in export.of_kind("timestamp") if own.filled > 0.5]
    dates, clocks = export.of_kind("date"), export.of_kind("time of day")
    date = best(dates, lambda own: 1 + fit(own.header, "time"), "Dates.")
    clock = best(clocks, lambda own: 1 + fit(own.header, "time"), "Times of day.")
    if date and clock and not any(fit(own.header, "time") for own in stamps):
        return {"date": date, "time": clock}
    ordered = _in_order(stamps)

    def score(own: Column) -> float:
        named = fit(own.header, "time") > 0 and not any(fit(own.header, r) > 1 for r in MOMENTS)
        return 1 + named * (2 + fit(own.header, "time") / 2) - ordered.index(own) / len(ordered)

    if time := best(stamps, score, "The earliest timestamp that can be the call's."):
        return {"time": time}
    if date:
        return {"time": date._replace(evidence="Only dates: all calls would come at midnight.")}
    raise InputError(
        f"{export.path}: no column holds dates and times (there are: {export.listed}). "
        "Give a log with one row for each call or unit, and times such as 2024-03-31 17:05:00."
    )


def on_call_dates(clocks: list[Column], received: Floats) -> list[Column]:
    """Give their dates to the times of day that follow their calls; the others are durations."""
    dated = []
    for own in clocks:
        lags = (own.moments - received + HOUR) % DAY - HOUR
        if (np.abs(lags) < 4 * HOUR).sum() > 0.9 * (~np.isnan(lags)).sum():
            own.moments = received + lags
            dated.append(own)
    return dated


def _score(column: Column, role: str, lag: float, last: bool) -> float:
    if is_other_moment(column.header) and fit(column.header, role) < 2:
        return 0
    if any(fit(column.header, other) for other in MOMENTS):
        return fit(column.header, role) * (1 + column.filled / 10)
    score = 0.4 - 0.1 * abs(math.log(max(lag, 1) / _USUAL[role]))
    if role in _TRANSPORT:  # Not every patient is taken to hospital.
        return score * (column.filled < 0.9)
    return score + 0.1 * (role == "arrived") + 0.15 * (role == "cleared" and last and lag > 600)


def unit_moments(columns: list[Column], received: Floats) -> dict[str, Guess]:
    """The roles that fit the columns best, among those that keep the moments in their order."""
    lags = {own: _lag(own.moments, received) for own in columns}
    columns = _in_order([own for own in columns if abs(lags[own]) < DAY])
    scores = {
        (role, own): _score(own, role, lags[own], own is columns[-1])
        for role in MOMENTS
        for own in columns
    }
    # After each role, the best choice among the first 0, 1, 2... columns.
    choices: list[tuple[float, dict[str, Column]]] = [(0, {})] * (len(columns) + 1)
    for role in MOMENTS:
        before = choices.copy()
        for at, own in enumerate(columns):
            taken = before[at][0] + scores[role, own], before[at][1] | {role: own}
            choices[at + 1] = max(before[at + 1], choices[at], taken, key=lambda pair: pair[0])
    chosen = choices[-1][1]

    left = chosen.get("left_scene")
    if left and "at_hospital" not in chosen and not _names_transport(left):
        # With no hospital in the log, a unit that leaves the scene is free.
        del chosen["left_scene"]
        if "cleared" not in chosen or "return" in words(chosen["cleared"].header):
            chosen["cleared"] = left

    guesses = {}
    for role, own in chosen.items():
        others = [c for c in columns if c not in chosen.values() and scores[role, c] >= 1]
        evidence = f"A median of {lags[own]:,.0f} s after the call, in {own.filled:.0%} of rows."
        if scores[role, own] < 1 and own is not left:
            evidence += " Only the order of the times suggests this role."
        guesses[role] = Guess(
            own, evidence, max(others, key=lambda c: scores[role, c], default=None)
        )
    return guesses


def _names_transport(column: Column) -> bool:
    return any(word in words(column.header) for word in ("transport", "hosp", "dest", "convey"))


def clocks_differ(moments: Floats, received: Floats) -> bool:
    """Whether many units seem sent a whole number of hours before or after their call."""
    lags = (moments - received)[~np.isnan(moments + received)]
    hours = np.round(lags / HOUR)
    shifted = (hours != 0) & (np.abs(lags - hours * HOUR) < 300)
    return bool(shifted.sum() > 0.15 * len(lags))
