"""How far each policy is from the best possible, and what adapting is worth."""

from collections.abc import Sequence
from typing import NamedTuple

from simroute.engine.sight import Sees
from simroute.metrics.sample import Difference, Sample


class Shortfall(NamedTuple):
    """The distance to the optimum, and the parts that a better route and adapting would gain."""

    total: Difference | None
    route: float | None
    adapting: float | None


def _yardstick(samples: Sequence[Sample], kind: str, sees: Sees) -> Sample | None:
    rivals = [own for own in samples if (own.yardstick, own.sight.sees) == (kind, sees)]
    return max(rivals, key=lambda sample: sample.exact or 0, default=None)


def _total(route: Difference, adapting: Difference, direct: Difference) -> Difference:
    """The sum of the two parts, using whichever of them is exact."""
    if route.interval and adapting.interval:
        return direct
    known, other = (adapting, route) if route.interval else (route, adapting)
    low_high = other.interval and (known.value + other.interval[0], known.value + other.interval[1])
    return Difference(route.value + adapting.value, low_high)


def shortfall(sample: Sample, samples: Sequence[Sample]) -> Shortfall:
    """A policy that already beats every fixed route has nothing to gain from a better one.

    It is measured against the optimum that sees what it sees.
    """
    sees = sample.sight.sees
    optimal, best_path = _yardstick(samples, "adaptive", sees), _yardstick(samples, "fixed", sees)
    total = route = adapting = None
    if sample is optimal:
        total = Difference(0.0, None)
        route = total if best_path else None
    elif sample.kind != "clairvoyant":
        route = best_path.lead_over(sample) if best_path else None
        total = optimal.lead_over(sample) if optimal else None
        if optimal and best_path and route and total:
            total = _total(route, optimal.lead_over(best_path), total)
    by_route = max(route.value, 0.0) if route else None
    if total and by_route is not None:
        adapting = total.value - by_route
    return Shortfall(total, by_route, adapting)


def value_of_adapting(sample: Sample, samples: Sequence[Sample]) -> Difference | None:
    """An adaptive policy's lead over the best fixed route among those compared."""
    fixed = [rival for rival in samples if rival.kind == "fixed"]
    best = max(fixed, key=lambda rival: rival.best_known, default=None)
    return sample.lead_over(best) if best and sample.kind == "adaptive" else None
