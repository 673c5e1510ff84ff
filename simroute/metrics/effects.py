"""What a what-if changes, against the same way of running the fleet as it is."""

from simroute.compiled import Floats
from simroute.fleet.model import Service
from simroute.metrics.collector import verdict
from simroute.metrics.fleet_collector import per_call
from simroute.metrics.fleet_figures import AreaEffect, Effect, PriorityEffect
from simroute.metrics.fleet_tally import Tally


def _in_area(name: str, after: Floats, before: Floats, all_calls: float) -> AreaEffect:
    now, then = per_call(after), per_call(before)
    diff, diff_ci = now.share_less(then)
    calls = int(now.counts.sum())
    return AreaEffect(
        area=name,
        calls=calls,
        before=then.value,
        on_time=now.value,
        diff=diff,
        diff_ci=diff_ci,
        part=diff * calls / all_calls,
    )


def effect_of(
    after: Tally, before: Tally, against: str, changes: list[str], service: Service
) -> Effect:
    by_priority = []
    for rank, priority in enumerate(service.priorities):
        now, then = after.priority[:, rank], before.priority[:, rank]
        diff, diff_ci = per_call(now).share_less(per_call(then))
        mean_diff, mean_diff_ci = per_call(now, 2).less(per_call(then, 2))
        areas = zip(
            service.places.area_names,
            *(own.priority_and_area[:, rank].swapaxes(0, 1) for own in (after, before)),
            strict=True,
        )
        calls = now[:, 0].sum()
        by_priority.append(
            PriorityEffect(
                priority=priority.name,
                target=priority.target,
                calls=int(calls),
                before=per_call(then).value,
                on_time=per_call(now).value,
                diff=diff,
                diff_ci=diff_ci,
                verdict=verdict(diff_ci),
                mean_diff=mean_diff,
                mean_diff_ci=mean_diff_ci,
                by_area=[
                    _in_area(name, a, b, calls) for name, a, b in areas if a.any() and b.any()
                ],
            )
        )
    diff, diff_ci = per_call(after.priority.sum(axis=1)).share_less(
        per_call(before.priority.sum(axis=1))
    )
    return Effect(
        against=against, changes=changes, diff=diff, diff_ci=diff_ci, by_priority=by_priority
    )
