"""The figures of one way to run a fleet, from the stacked tallies of its replications."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, TypedDict

import numpy as np

from simroute.compiled import Floats
from simroute.fleet.model import Posting, Service
from simroute.fleet.records import STAGES
from simroute.fleet.replication import Option
from simroute.metrics import fleet_figures as figures
from simroute.metrics.collector import verdict
from simroute.metrics.fleet_standby import add_standby_figures
from simroute.metrics.fleet_tally import PROMISE_EDGES, TYPE_SUMS, VEHICLE_SUMS, Tally
from simroute.metrics.intervals import Interval, complement
from simroute.metrics.promises import tightness, tightness_interval
from simroute.metrics.replications import Ratio

#: From this much work per second on duty, a queue would take longer to settle than any study.
_SATURATED = 0.99


class _OnTime(TypedDict):
    calls: int
    on_time: float
    on_time_ci: Interval | None


def per_call(sums: Floats, column: int = 1) -> Ratio:
    """A column's sum over the calls in the first, for each replication."""
    return Ratio(sums[:, column], sums[:, 0])


def targets_met(tally: Tally) -> Ratio:
    """A call that has a target for its full response counts twice, once for each target."""
    full = tally.full.sum(axis=1) if tally.full.size else 0
    return per_call(tally.priority[..., :2].sum(axis=1) + full)


def _per_second_on_duty(tally: Tally, name: str, vehicles: slice = slice(None)) -> Ratio:
    sums = tally.vehicles[:, vehicles].sum(axis=1)
    return Ratio(sums[:, VEHICLE_SUMS.index(name)], sums[:, VEHICLE_SUMS.index("on_duty")])


def _of_type(tally: Tally, unit_type: int, total: str, count: str) -> Ratio:
    sums = tally.types[:, unit_type]
    return Ratio(sums[:, TYPE_SUMS.index(total)], sums[:, TYPE_SUMS.index(count)])


def _pressures(tally: Tally) -> Iterator[tuple[float, bool]]:
    """For each type, its work over its time on duty, and whether most of its calls waited."""
    by_type = [
        (_of_type(tally, own, "work", "on_duty"), _of_type(tally, own, "waited", "runs"))
        for own in range(tally.types.shape[1])
    ]
    calls = tally.priority[..., 0].sum(axis=1)
    for load, waited in by_type or [
        (_per_second_on_duty(tally, "work"), Ratio(tally.waited, calls))
    ]:
        is_unmanned = load.totals.any() and not load.counts.any()
        yield math.inf if is_unmanned else load.value, 2 * waited.totals.sum() > waited.counts.sum()


def load_of(tally: Tally) -> float:
    """The work that the calls brought over the time on duty, for the busiest type."""
    return float(np.fmax.reduce([load for load, _ in _pressures(tally)]))


def is_stable(tally: Tally) -> bool:
    return not any(most_waited and load >= _SATURATED for load, most_waited in _pressures(tally))


def _on_time(sums: Floats) -> _OnTime:
    share = per_call(sums)
    return _OnTime(
        calls=int(share.counts.sum()), on_time=share.value, on_time_ci=share.share_interval()
    )


def _priorities(tally: Tally, service: Service) -> Iterator[figures.ByPriority]:
    for rank, own in enumerate(service.priorities):
        response = per_call(sums := tally.priority[:, rank], 2)
        mean, mean_ci = response.value, response.interval()
        row = figures.ByPriority(
            priority=own.name, target=own.target, **_on_time(sums), mean=mean, mean_ci=mean_ci
        )
        if own.full_target is not None:
            full, row.full_target = per_call(tally.full[:, rank]), own.full_target
            row.full_on_time, row.full_on_time_ci = full.value, full.share_interval()
        yield row


def _types(tally: Tally, service: Service, postings: Sequence[Posting]) -> Iterator[figures.ByType]:
    for number, own in enumerate(service.types):
        busy, waited = (
            _of_type(tally, number, "busy", "on_duty"),
            _of_type(tally, number, "waited", "runs"),
        )
        yield figures.ByType(
            unit_type=own.name,
            vehicles=sum(posting.unit_type == number for posting in postings),
            runs=int(waited.counts.sum()),
            mean=_of_type(tally, number, "response", "arrived").value,
            waited=waited.value,
            utilisation=busy.value,
            utilisation_ci=busy.interval(),
        )


def _stages(tally: Tally) -> Iterator[figures.ByStage]:
    for column, stage in enumerate(STAGES, start=1):
        late, timely = (per_call(tally.stages[:, own], column).value for own in (0, 1))
        yield figures.ByStage(stage=stage, late=late, on_time=timely, lost=late - timely)


def _vehicles(
    tally: Tally, service: Service, postings: Sequence[Posting]
) -> Iterator[figures.ByVehicle]:
    for number, posting in enumerate(postings):
        own = slice(number, number + 1)
        busy = _per_second_on_duty(tally, "busy", own)
        yield figures.ByVehicle(
            vehicle=number + 1,
            station=service.stations.names[posting.station],
            unit_type=service.types[posting.unit_type].name if service.types else None,
            calls=int(tally.vehicles[:, number, 0].sum()),
            utilisation=busy.value,
            utilisation_ci=busy.interval(),
            returning=_per_second_on_duty(tally, "returning", own).value,
            overtime=_per_second_on_duty(tally, "overtime", own).value,
        )


def _promises(tally: Tally) -> Iterator[figures.ByPromise]:
    for kind, bands in (("bound", tally.bounds), ("estimate", tally.estimates)):
        for band, (low, high) in enumerate(pairwise(PROMISE_EDGES)):
            if (sums := bands[:, band])[:, 0].any():
                chance = per_call(sums, 2).value
                yield figures.ByPromise(
                    promise=kind, low=low, high=high, promised=chance, **_on_time(sums)
                )


def collect_fleet(
    name: str, option: Option, tally: Tally, first: Tally, service: Service
) -> figures.FleetFigures:
    """All that the sums can give, which leaves out quantiles. Differences are against `first`."""
    overall, baseline = (each.priority.sum(axis=1) for each in (tally, first))
    share, response, calls = per_call(overall), per_call(overall, 2), overall[:, 0]
    diff, diff_ci = share.share_less(per_call(baseline))
    mean_diff, mean_diff_ci = response.less(per_call(baseline, 2))
    # A call for which the policy states no bound counts with a bound of 1.
    bound = 1 - tally.bounds[..., 2].sum() / calls.sum() if tally.bounds.any() else None
    estimated, busy = tally.estimates.sum(axis=1), _per_second_on_duty(tally, "busy")
    postings = service.postings(option.allocation)
    way: dict[str, Any] = option._asdict() | {"what_if": option.what_if or None}
    areas = enumerate(service.places.area_names)
    row = figures.FleetFigures(
        policy=name,
        **way,
        vehicles=len(postings),
        **_on_time(overall),
        exact_on_time=None,
        diff=diff,
        diff_ci=diff_ci,
        verdict="baseline" if tally is first else verdict(diff_ci),
        mean=response.value,
        mean_ci=response.interval(),
        mean_diff=mean_diff,
        mean_diff_ci=mean_diff_ci,
        promised_mean=Ratio(tally.promised_response, calls).value,
        late_bound=bound,
        tightness=tightness(1 - share.value, bound),
        tightness_ci=tightness_interval(complement(share.share_interval()), bound),
        on_time_estimate=per_call(estimated, 2).value,
        on_time_where_estimated=per_call(estimated).value,
        by_promise=list(_promises(tally)),
        utilisation=busy.value,
        utilisation_ci=busy.interval(),
        load=load_of(tally),
        stable=is_stable(tally),
        waited=Ratio(tally.waited, calls).value,
        diverted=Ratio(tally.diverted, calls).value,
        by_priority=list(_priorities(tally, service)),
        by_hour=[figures.ByHour(hour=hour, **_on_time(tally.hour[:, hour])) for hour in range(24)],
        by_area=[figures.ByArea(area=area, **_on_time(tally.area[:, at])) for at, area in areas],
        by_stage=list(_stages(tally)),
        by_vehicle=list(_vehicles(tally, service, postings)),
        by_type=list(_types(tally, service, postings)),
    )
    add_standby_figures(row, tally, service, postings)
    return row
