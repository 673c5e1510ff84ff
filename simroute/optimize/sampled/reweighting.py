"""The re-weighting search: exact, and with a proven gap if it is stopped early."""

import math

from simroute.compiled import Monomorphic
from simroute.optimize.sampled.branch_and_bound import explore
from simroute.optimize.sampled.problem import Limit, Problem, Solution
from simroute.optimize.sampled.state import BEST_LENGTH, WAITING, WORK, State, new_state, strongest

#: Work is counted in additions of two times; these take a few seconds, and a few hundredths.
_MOST_WORK, _WORK_PER_SLICE = 15_000_000_000, 100_000_000
#: Depth first, nothing is proven until a pass ends. So each pass proves a floor this share of
#: the way from the first bound to the best route, at a fraction of the next pass's work.
_PASSES = (0.3, 0.55, 0.75, 1.0)
#: Most searches need no such passes, and end within this work.
_QUICK_WORK = 20_000_000

_explore = Monomorphic(explore)


def _exhausted(state: State, ceiling: float, limit: Limit, most_work: float = math.inf) -> bool:
    most_work = min(most_work, limit.allowed(_MOST_WORK))
    state.counts[WAITING] = 0
    while (work := state.counts.item(WORK)) < most_work and not limit.expired:
        if _explore(state, ceiling, int(min(work + _WORK_PER_SLICE, most_work))):
            return True
    return False


def reweighting(problem: Problem, best: Solution, limit: Limit) -> Solution:
    state = new_state(problem, best.risk)
    _explore(state, -math.inf, 0)
    first = floor = max(strongest(state.cuts, 0, problem.origin)[0], best.lower_bound)
    if floor < state.best_risk.item() and _exhausted(state, math.inf, limit, _QUICK_WORK):
        floor = math.inf
    for share in _PASSES:
        risk = state.best_risk.item()
        ceiling = risk - (1 - share) * (risk - first)
        if floor < ceiling:
            if not _exhausted(state, ceiling, limit):
                break
            floor = ceiling
    if length := state.counts[BEST_LENGTH]:
        best = best.offered(state.best_route[:length].copy(), state.best_risk.item())
    return best.bounded(floor)
