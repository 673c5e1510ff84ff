"""Gamma and Weibull times with a shape under 1, whose mass piles up just after their shift.

Such a time never equals its shift, so a trip that has only the shift to spare is late. A grid
cannot tell that, however fine it is, since much of the pile lies within any step.
"""

from collections import defaultdict

import numpy as np

from simroute.compiled import Flags, Floats, Ints
from simroute.laws.grid import atoms
from simroute.laws.layout import FAMILY, GAMMA, SHIFT, WEIBULL, A
from simroute.laws.table import Laws, arrays, from_parts, owners
from simroute.units import GRACE

#: By how many of its steps the on-time table postpones piles.
PILE_STEPS = 2
#: The search gives up after this many sums.
_MOST_SUMS = 200_000


def _piled(parts: Floats) -> Flags:
    return ((parts[:, FAMILY] == GAMMA) | (parts[:, FAMILY] == WEIBULL)) & (parts[:, A] < 1)


def piles_at_deadline(
    laws: Laws, tail: Ints, head: Ints, origin: int, destination: int, deadline: float
) -> bool:
    """Whether atoms and at least one pile add up to the deadline along some route."""
    parts = arrays(laws)[1]
    if not (piled := _piled(parts)).any():
        return False
    onward = defaultdict(list)
    piles = owners(laws)[piled], parts[piled, SHIFT]
    for is_pile, (edges, times) in ((False, atoms(laws)[:2]), (True, piles)):
        for start, end, time in np.rec.fromarrays([tail[edges], head[edges], times]).tolist():
            onward[start].append((end, time, is_pile))
    pending = [(origin, 0.0, False)]
    seen, sums = set(pending), 0
    while pending and sums < _MOST_SUMS:
        node, elapsed, any_pile = pending.pop()
        if node == destination and any_pile and elapsed >= deadline - GRACE:
            return True
        sums += len(onward[node])
        for end, time, is_pile in onward[node]:
            state = end, round(elapsed + time, 11), any_pile or is_pile
            if state[1] <= deadline + GRACE and state not in seen:
                seen.add(state)
                pending.append(state)
    return False


def postponed(laws: Laws, seconds: float) -> Laws:
    """The laws with their piles so much later, which takes those clear of the deadline."""
    parts = arrays(laws)[1].copy()
    parts[_piled(parts), SHIFT] += seconds
    return from_parts(len(laws), owners(laws), parts)
