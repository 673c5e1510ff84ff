"""The vehicles that a log shows: their types and their roster."""

import math
from typing import Any

import numpy as np

from simroute.compiled import Flags
from simroute.fleet.clock import Clock
from simroute.fleet.duty import hours_on_duty, roster_of
from simroute.fleet.runs import MOMENTS, UNNAMED, Runs
from simroute.study.fleets.guessing.codes import spellings, tally, unit_types
from simroute.study.fleets.guessing.reading import Reading
from simroute.study.toml_text import Commented
from simroute.traffic.calendar import DAYS, FIRST_MONDAY, HOUR, WEEK

#: A log's moments are read off the local clock, as seconds since 1970.
_CLOCK = Clock((-FIRST_MONDAY % WEEK,))


def transported(log: Reading) -> Flags:
    return ~np.isnan(np.fmin(log.moments("left_scene"), log.moments("at_hospital")))


def _sent(log: Reading, window: tuple[float, float]) -> Flags:
    """The rows of named units that were sent in the window."""
    unit, first = log.column("unit"), np.fmin.reduce([log.moments(own) for own in MOMENTS])
    return (first >= window[0]) & (first < window[1]) & (unit is not None and unit.codes >= 0)


def _roster(log: Reading, rows: Flags, window: tuple[float, float]) -> Commented:
    unit = log.guesses["unit"].column
    seen, codes = np.unique(unit.codes[rows], return_inverse=True)
    unnamed, moments = np.full(len(codes), UNNAMED), [log.moments(own)[rows] for own in MOMENTS]
    names = spellings(unit, seen.tolist())
    runs = Runs(unnamed, codes, names, unnamed, [], unnamed, np.full(len(codes), np.inf), *moments)
    totals = roster_of(hours_on_duty(runs, _CLOCK, window))
    days = [" ".join(map(str, totals[at : at + 24])) for at in range(0, len(totals), 24)]
    if len(set(totals)) == 1:
        shown = f": {totals[0]} round the clock."
    elif len(days) == 1:
        shown = f", by the hour from midnight:\n{days[0]}"
    else:
        shown = ", by the hour from midnight:\n" + "\n".join(
            map(" ".join, zip(DAYS, days, strict=True))
        )
    comment = f"CHECK: the runs of {len(names):,} named unit(s) suggest this number on duty{shown}"
    return Commented("log", comment)


def _vehicles(log: Reading, rows: Flags, span: float) -> Commented:
    """Enough for the work in the log, where that cannot show a roster."""
    lengths = (log.moments("cleared") - log.unit_received)[rows]
    lengths = lengths[lengths > 0]
    busy = rows.sum() * (np.median(lengths) if len(lengths) else 0.75 * HOUR) / span
    return Commented(
        math.ceil(busy + 3 * math.sqrt(busy)),
        "FILL IN: the log does not show when each unit was sent, so it tells no roster. This "
        "total is merely enough for its calls. Give the true one, or a number for each station.",
    )


def fleet_keys(
    log: Reading, window: tuple[float, float], span: float, tabled: bool
) -> tuple[dict[str, Any], list[str]]:
    """The keys of [fleet] that give its vehicles, and the codes of types that must be left out.

    The roster rests on the `window`. If `tabled`, the table of stations counts its vehicles.
    """
    sent, column = _sent(log, window), log.column("unit_type")
    if column is None:
        if sent.any():
            return {"roster": _roster(log, sent, window)}, []
        counted = Commented(None, "CHECK: the vehicles are those in the table of stations.")
        return {"vehicles": counted if tabled else _vehicles(log, ~sent, span)}, []

    carried, types, left_out = transported(log), [], []
    told = bool({"left_scene", "at_hospital"} & log.guesses.keys())
    for codes, why in unit_types(column, carried, log.call_codes("id"), log.call_codes("priority")):
        rows, spelt = np.isin(column.codes, codes), spellings(column, codes)
        if sent.any() and not (rows & sent).any():
            left_out += spelt
            continue
        entry: dict[str, Any] = {"name": (" or ".join(spelt) if why else spelt[0]).lower()}
        entry["codes"] = spelt
        if told:
            share = carried[rows].mean()
            evidence = f"CHECK: {share:.0%} of its runs go to a hospital."
            entry["transports"] = Commented(bool(share >= 0.02), evidence)
        if sent.any():
            entry["roster"] = _roster(log, rows & sent, window)
        else:
            entry["vehicles"] = _vehicles(log, rows, span)
        types.append(Commented(entry, f"CHECK: {tally(column, codes)}.{why}"))
    return {"types": types}, left_out
