"""The figures of one way to run a fleet, from the stacked tallies of its replications."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from simroute.compiled import Floats
from simroute.fleet.model import Service
from simroute.fleet.records import STAGES
from simroute.metrics.collector import tightness, verdict
from simroute.metrics.fleet_tally import PROMISE_EDGES, VEHICLE_SUMS, Tally
from simroute.metrics.replications import Ratio

#: From this much work per second on duty, a queue would take longer to settle than any study.
_SATURATED = 0.99

Figures = dict[str, Any]


def per_call(sums: Floats, column: int = 1) -> Ratio:
    """A column's sum over the calls in the first, for each replication."""
    return Ratio(sums[:, column], sums[:, 0])


def _per_second_on_duty(tally: Tally, name: str, vehicles: slice = slice(None)) -> Ratio:
    sums = tally["vehicles"][:, vehicles].sum(axis=1)
    return Ratio(sums[:, VEHICLE_SUMS.index(name)], sums[:, VEHICLE_SUMS.index("on_duty")])


def load_of(tally: Tally) -> float:
    """The work that the calls brought, over the time that vehicles were on duty."""
    load = _per_second_on_duty(tally, "work")
    return math.inf if load.totals.any() and not load.counts.any() else load.value


def is_stable(tally: Tally) -> bool:
    most_waited = 2 * tally["waited"].sum() > tally["priority"][..., 0].sum()
    return not (most_waited and load_of(tally) >= _SATURATED)


def _on_time(sums: Floats) -> Figures:
    share = per_call(sums)
    return {
        "calls": int(share.counts.sum()),
        "on_time": share.value,
        "on_time_ci": share.share_interval(),
    }


def _groups(tally: Tally, key: str, names: Sequence[object]) -> list[Figures]:
    return [{key: name} | _on_time(tally[key][:, at]) for at, name in enumerate(names)]


def _priorities(tally: Tally, service: Service) -> list[Figures]:
    return [
        {"priority": priority.name, "target": priority.target, **_on_time(sums)}
        | {"mean": per_call(sums, 2).value, "mean_ci": per_call(sums, 2).interval()}
        for priority, sums in zip(service.priorities, tally["priority"].swapaxes(0, 1), strict=True)
    ]


def _stages(tally: Tally) -> list[Figures]:
    """The mean seconds in each stage of late calls and of timely ones; the excess is `lost`."""
    rows = []
    for column, stage in enumerate(STAGES, start=1):
        late, timely = (per_call(tally["stages"][:, own], column).value for own in (0, 1))
        rows.append({"stage": stage, "late": late, "on_time": timely, "lost": late - timely})
    return rows


def _vehicles(tally: Tally, stations: Sequence[str]) -> list[Figures]:
    rows = []
    for number, station in enumerate(stations):
        own = slice(number, number + 1)
        busy = _per_second_on_duty(tally, "busy", own)
        rows.append(
            {
                "vehicle": number + 1,
                "station": station,
                "calls": int(tally["vehicles"][:, number, 0].sum()),
                "utilisation": busy.value,
                "utilisation_ci": busy.interval(),
                "returning": _per_second_on_duty(tally, "returning", own).value,
                "overtime": _per_second_on_duty(tally, "overtime", own).value,
            }
        )
    return rows


def _promises(tally: Tally, calls: float, late: float) -> Figures:
    bands = [
        {"promise": kind[:-1], "from": low, "to": high, "promised": per_call(sums, 2).value}
        | _on_time(sums)
        for kind in ("bounds", "estimates")
        for band, (low, high) in enumerate(pairwise(PROMISE_EDGES))
        if (sums := tally[kind][:, band])[:, 0].any()
    ]
    # A call for which the policy states no bound counts with a bound of 1.
    bound = 1 - tally["bounds"][..., 2].sum() / calls if tally["bounds"].any() else None
    estimated = tally["estimates"].sum(axis=1)
    return {
        "late_bound": bound,
        "tightness": None if bound is None else tightness(late, bound),
        "on_time_estimate": per_call(estimated, 2).value,
        "on_time_where_estimated": per_call(estimated).value,
        "by_promise": bands,
    }


def collect_fleet(
    tally: Tally, first: Tally, service: Service, allocation: Sequence[int]
) -> Figures:
    """All but the quantiles, which sums cannot give. Differences are against `first`."""
    overall, baseline = (each["priority"].sum(axis=1) for each in (tally, first))
    share, response, calls = per_call(overall), per_call(overall, 2), overall[:, 0]
    diff, diff_ci = share.share_less(per_call(baseline))
    mean_diff, mean_diff_ci = response.less(per_call(baseline, 2))
    busy = _per_second_on_duty(tally, "busy")
    names = service.stations.names
    return {
        **_on_time(overall),
        "exact_on_time": None,
        "diff": diff,
        "diff_ci": diff_ci,
        "verdict": "baseline"
        if tally is first
        else verdict(diff_ci)
        if diff_ci
        else "has no interval",
        "mean": response.value,
        "mean_ci": response.interval(),
        "mean_diff": mean_diff,
        "mean_diff_ci": mean_diff_ci,
        "promised_mean": Ratio(tally["promised_response"], calls).value,
        **_promises(tally, float(calls.sum()), 1 - share.value),
        "utilisation": busy.value,
        "utilisation_ci": busy.interval(),
        "load": load_of(tally),
        "stable": is_stable(tally),
        "waited": Ratio(tally["waited"], calls).value,
        "diverted": Ratio(tally["diverted"], calls).value,
        "by_priority": _priorities(tally, service),
        "by_hour": _groups(tally, "hour", range(24)),
        "by_area": _groups(tally, "area", service.places.area_names),
        "by_stage": _stages(tally),
        "by_vehicle": _vehicles(tally, [names[at] for at, _ in service.postings(allocation)]),
    }
