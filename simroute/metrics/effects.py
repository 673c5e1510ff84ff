"""What a what-if changes, against the same way of running the fleet as it is."""

from simroute.compiled import Floats
from simroute.fleet.model import Service
from simroute.metrics.collector import verdict
from simroute.metrics.fleet_collector import per_call
from simroute.metrics.fleet_figures import AreaEffect, Effect, PriorityEffect
from simroute.metrics.fleet_tally import Tally
from simroute.metrics.intervals import Interval
from simroute.metrics.replications import Ratio


def _less(now: Ratio, then: Ratio) -> tuple[float, Interval | None]:
    """Kept within what shares can differ by. A row's own `diff_ci` was released without that."""
    diff, interval = now.share_less(then)
    return diff, interval and (max(interval[0], -1.0), min(interval[1], 1.0))


def _in_area(name: str, after: Floats, before: Floats, all_calls: float) -> AreaEffect:
    now, then = per_call(after), per_call(before)
    diff, diff_ci = _less(now, then)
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


def _on_target(priority: str, target: float, after: Floats, before: Floats) -> PriorityEffect:
    now, then = per_call(after), per_call(before)
    diff, diff_ci = _less(now, then)
    return PriorityEffect(
        priority=priority,
        target=target,
        calls=int(now.counts.sum()),
        before=then.value,
        on_time=now.value,
        diff=diff,
        diff_ci=diff_ci,
        verdict=verdict(diff_ci),
    )


def _by_priority(after: Tally, before: Tally, service: Service, rank: int) -> PriorityEffect:
    priority = service.priorities[rank]
    now, then = after.priority[:, rank], before.priority[:, rank]
    own = _on_target(priority.name, priority.target, now, then)
    if own.diff is not None:
        own.mean_diff, own.mean_diff_ci = per_call(now, 2).less(per_call(then, 2))
    by_area = (tally.priority_and_area[:, rank].swapaxes(0, 1) for tally in (after, before))
    areas = zip(service.places.area_names, *by_area, strict=True)
    own.by_area = [_in_area(name, a, b, own.calls) for name, a, b in areas if a.any() and b.any()]
    if (target := priority.full_target) is not None:
        own.full = _on_target(priority.name, target, after.full[:, rank], before.full[:, rank])
    return own


def effect_of(
    after: Tally, before: Tally, against: str, changes: list[str], service: Service
) -> Effect:
    ranks = range(len(service.priorities))
    by_priority = [_by_priority(after, before, service, rank) for rank in ranks]
    diff, diff_ci = _less(*(per_call(own.priority.sum(axis=1)) for own in (after, before)))
    return Effect(
        against=against, changes=changes, diff=diff, diff_ci=diff_ci, by_priority=by_priority
    )
