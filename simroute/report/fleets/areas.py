"""Which areas bear a what-if's effect, as far as chance cannot explain it."""

from typing import NamedTuple

from simroute.metrics.fleet_figures import AreaEffect, PriorityEffect

_MOST_NAMED, _MOST, _NEARLY_ALL = 3, 0.6, 0.85
#: Areas bear an effect only if their part of it is this many times their part of the calls.
_OUT_OF_PROPORTION = 1.5
#: Among dozens of areas one or two seem to change by chance. So widened, an interval is 99.7%.
_WIDER, _FEW_AREAS = 1.5, 10


class Burden(NamedTuple):
    extent: str
    areas: list[str]


def _beyond(area: AreaEffect, level: float, sign: int, widened: float = 1) -> bool:
    """Whether its whole interval lies beyond `level`, upward for a `sign` of 1."""
    if area.diff is None or area.diff_ci is None:
        return False
    nearest = area.diff + widened * (area.diff_ci[sign < 0] - area.diff)
    return sign * (nearest - level) > 0


def _largest_first(effect: PriorityEffect, sign: int) -> list[AreaEffect]:
    own = [area for area in effect.by_area if sign * (area.part or 0) > 0]
    return sorted(own, key=lambda area: -abs(area.part or 0))


def burden_of(effect: PriorityEffect) -> Burden | None:
    """The fewest areas with most of an effect, if each surely fares beyond the whole service."""
    whole = effect.diff or 0
    areas = _largest_first(effect, sign := 1 if whole > 0 else -1)
    # Gains may hide some of the losses, and a changed mix of calls belongs to no area.
    total = max(sum(abs(area.part or 0) for area in areas), abs(whole))
    sure = [area for area in areas if _beyond(area, whole, sign)][:_MOST_NAMED]
    for extent, least in (("all", 1 - 1e-9), ("nearly all", _NEARLY_ALL), ("most of it", _MOST)):
        for few in (sure[: count + 1] for count in range(len(sure))):
            part = sum(abs(area.part or 0) for area in few) / total
            calls = sum(area.calls for area in few) / effect.calls
            if part >= max(least, _OUT_OF_PROPORTION * calls):
                return Burden(extent, [area.area for area in few])
    return None


def has_many(effect: PriorityEffect) -> bool:
    return len(effect.by_area) > _FEW_AREAS


def surely_changed(effect: PriorityEffect, sign: int) -> list[AreaEffect]:
    """The areas that gain, or for a `sign` of −1 lose, the most calls first."""
    widened = _WIDER if has_many(effect) else 1
    return [area for area in _largest_first(effect, sign) if _beyond(area, 0, sign, widened)]
