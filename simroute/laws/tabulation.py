"""Any law as a histogram that is never quicker than it.

The table's chance of taking longer than a time is at least the law's own. So a route is late at
least as often on tables as on the true laws, and whatever bounds the one bounds the other.
"""

import math
from collections.abc import Callable

import numpy as np

from simroute.compiled import Flags, Floats, joined_ranges, kernel_allocating
from simroute.laws import families
from simroute.laws.families import LawError
from simroute.laws.table import Laws
from simroute.units import LONGEST

#: The chance of taking longer than each time.
Survival = Callable[[Floats], Floats]

#: By how much the table may overstate that chance: in all, and as a share of it.
_ABSOLUTE, _RELATIVE = 1e-4, 1e-2
#: The chance of passing the end of the table.
TAIL = 1e-9
#: In seconds. It keeps a pile of mass at the least time clear of a deadline's grace.
_NARROWEST = 1e-6
_MOST_POINTS = 1_000_000
#: Tail indices: from the first on a tail counts as heavy, and from the second it has no mean.
_HEAVY, _NO_MEAN = 0.03, 0.99
_TOO_HEAVY = "its tail is too heavy for a finite mean, which routing needs. Truncate it."


def _tolerance(chances: Floats) -> Floats:
    return np.clip(_RELATIVE * chances, _RELATIVE * TAIL, _ABSOLUTE)


def _finely(survival: Survival, times: Floats) -> tuple[Floats, Floats]:
    """More times, until the chance falls by at most a quarter of the tolerance between two."""
    chances = survival(times)
    while len(times) < _MOST_POINTS and np.isfinite(chances).all():
        wanted = np.ceil(-4 * np.diff(chances) / _tolerance(chances[1:]))
        room = np.diff(times) // np.maximum(_NARROWEST, 1e-14 * times[1:])
        added = np.clip(np.minimum(wanted, room), 1, 16).astype(np.int64) - 1
        if not added.any():
            return times, np.maximum.accumulate(chances.clip(0, 1)[::-1])[::-1]
        cell = np.repeat(np.arange(len(added)), added)
        shares = joined_ranges(np.ones_like(added), added) / (added[cell] + 1)
        new = times[cell] + shares * np.diff(times)[cell]
        times, chances = (
            np.insert(times, cell + 1, new),
            np.insert(chances, cell + 1, survival(new)),
        )
    raise LawError("SciPy gives no steady cdf for it. Give samples of it to laws.discrete.")


@kernel_allocating
def _knots(times: Floats, low: Floats, high: Floats) -> Flags:
    """Few points at which to bend a line, midway between `low` and `high`, that stays between."""
    is_knot = np.zeros(len(times), np.bool_)
    is_knot[0], start = True, 0
    while start < len(times) - 1:
        level, least, most, end = (low[start] + high[start]) / 2, -math.inf, math.inf, start + 1
        for point in range(start + 1, len(times)):
            run = times[point] - times[start]
            below, above = (low[point] - level) / run, (high[point] - level) / run
            least, most = max(least, below), min(most, above)
            if least > most:
                break
            if least <= (below + above) / 2 <= most:
                end = point
        is_knot[end], start = True, end
    return is_knot


def tail_beyond(start: float, times: Floats, chances: Floats) -> Laws:
    """A law for the times past `start`, as heavy as Pickands' estimator finds the tail before."""
    levels = np.log([1e6 * TAIL, 1e3 * TAIL, TAIL])
    nearer, further = np.diff(np.interp(-levels, -np.log(np.maximum(chances, 1e-300)), times))
    index = math.log(further / nearer) / math.log(1e3)
    if index < _HEAVY:
        return families.gamma_from_shape(1, further / math.log(1e3), start)
    if index > _NO_MEAN:
        raise LawError(_TOO_HEAVY)
    mean_excess = index * further / (1 - nearer / further) / (1 - index)
    return families.weibull_from_shape(0.5, mean_excess / 2, start)


def tabulate(survival: Survival, least: float, greatest: float) -> Laws:
    """The table of a continuous law with this support. Times below zero are raised to zero."""
    seeds, reach = [max(least, 0.0)], 2.0**-6
    while seeds[0] + reach < greatest and survival(np.array(seeds[-1:])).item() > TAIL:
        if seeds[0] + reach >= LONGEST:
            raise LawError(_TOO_HEAVY)
        seeds.append(seeds[0] + reach)
        reach *= 2
    is_bounded = greatest < LONGEST
    times, chances = _finely(survival, np.unique([*seeds, greatest] if is_bounded else seeds))
    if not is_bounded:
        count = np.count_nonzero(chances > TAIL) + 1
        times, chances = times[:count], chances[:count]

    # Between two times the true chance lies between theirs, so each is held to its neighbours'.
    top = 1.0 if chances[0] > 1 - TAIL else chances[0]
    low, after = np.append(top, chances[:-1]), np.append(chances[1:], chances[-1])
    high = np.clip(after + _tolerance(after), low, top)
    knots = _knots(times, low, high)
    levels, end = (low + high)[knots] / 2, times[-1]
    components = [
        (1 - top, families.constant(0)),
        (levels[-1], families.constant(end) if is_bounded else tail_beyond(end, times, chances)),
    ]
    if top > levels[-1]:
        components.insert(1, (top - levels[-1], families.histogram(times[knots], -np.diff(levels))))
    return families.mixed(components)
