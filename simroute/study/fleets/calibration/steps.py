"""Fitting the steps of a call that take a time of their own, and how often each happens."""

from typing import Any

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.study.fleets.calibration.laws import fitted_law, rounded
from simroute.study.fleets.calibration.sample import ENOUGH, Group, Sample

#: The hours' factors are drawn towards 1 as if each also had this many usual turnouts.
_PRIOR_TURNOUTS = 10


def _turnout_factors(turnouts: Floats, hours: Ints) -> Floats | None:
    """None unless the hour of the day explains more than chance would."""
    if len(turnouts) < 10 * ENOUGH or not turnouts.std():
        return None
    shares = np.minimum(turnouts, np.quantile(turnouts, 0.99))
    shares = shares / (shares.mean() or 1)
    sums, counts = (np.bincount(hours, own, 24) for own in (shares, None))
    explained = ((sums - counts) ** 2 / np.maximum(counts, 1)).sum()
    if explained <= 2.2 * 23 * shares.var():  # Chance gives this about once in a thousand.
        return None
    sums, counts = (own + (np.roll(own, 1) + np.roll(own, -1)) / 2 for own in (sums, counts))
    return (sums + _PRIOR_TURNOUTS) / (counts + _PRIOR_TURNOUTS)


def _turnout(sample: Sample, group: Group) -> dict[str, Any]:
    runs, turnouts = sample.runs, sample.known["turnout"]
    usable = ~np.isnan(turnouts) & ~runs.pressed_late
    usable = usable & runs.at_station if (usable & runs.at_station).any() else usable
    if not usable.any():
        return {}
    hours, of_type = sample.hours % 24, usable & (sample.types == group.unit_type)
    factors, rows = _turnout_factors(turnouts[of_type], hours[of_type]), sample.pool(group, usable)
    if factors is None:
        return {"turnout": fitted_law(turnouts[rows])}
    usual = turnouts[rows] / factors[hours[rows]]
    return {"turnout": fitted_law(usual), "turnout_factors": factors.round(2).tolist()}


def _first_sent(sample: Sample) -> Flags:
    """The first unit of its type at each call. Others are often asked for from the scene."""
    first = np.zeros(len(sample.types), np.bool_)
    first[np.unique(sample.runs.call * 64 + sample.types + 1, return_index=True)[1]] = True
    return first


def fitted_steps(sample: Sample, group: Group) -> dict[str, Any]:
    """The scenario's keys for all that the log can tell of one group's handling, but its drives."""
    known, everyone = sample.known, np.ones(len(sample.types), np.bool_)
    cancelled = known.get("cancelled", ~everyone) == 1
    keys = _turnout(sample, group) if "turnout" in known else {}
    timed = {"dispatch_delay": _first_sent(sample), "on_scene": ~cancelled, "handover": ~cancelled}
    for step, usable in (timed | {"cancelled_after": cancelled}).items():
        if step in known and (rows := sample.pool(group, usable & ~np.isnan(known[step]))).any():
            keys[step] = fitted_law(known[step][rows])
    for event, usable in (("transport", ~cancelled), ("cancelled", everyone)):
        if event in known and (rows := sample.pool(group, usable & ~np.isnan(known[event]))).any():
            keys[event] = rounded(known[event][rows].mean())
    if not keys.get("transport", True):
        keys.pop("handover", None)
    return keys
