"""What the paper's integer programs share: a unit of flow, and rounds of relaxations."""

import math
from collections.abc import Callable, Iterator
from sys import float_info
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from simroute.compiled import Floats, Ints
from simroute.errors import SolveError
from simroute.optimize import highs
from simroute.optimize.paths.astar import route_between
from simroute.optimize.paths.weights import plain
from simroute.optimize.sampled.problem import Limit, Problem, Solution
from simroute.optimize.sampled.risks import Risk

#: HiGHS works to about this share, so a floor this near to a route's risk proves it least.
TOLERANCE = 1e-7
#: The coefficients of all rounds together, and the branch-and-bound nodes of each.
_MOST_WORK, _MOST_NODES = 10_000_000, 2000
#: What starting HiGHS costs, in coefficients.
_WORK_PER_ROUND = 5000
#: The linear relaxation is only a head start, and its last digits come slowly.
_RELAXED_TOLERANCE = 1e-4
#: HiGHS needs some hundreds of bytes for each coefficient.
_MOST_COEFFICIENTS = 10_000_000
#: HiGHS's tolerances are absolute. With risks beyond these it has called wrong routes proven.
_SAFE_RISKS = 2.0**4, 2.0**14


class Program(NamedTuple):
    """Minimise ``cost @ own`` where ``on_edges @ flow + on_own @ own`` lies in [low, high]."""

    cost: Floats
    on_edges: Any
    on_own: Any
    low: ArrayLike
    high: ArrayLike
    own_low: ArrayLike


class Relaxation(Protocol):
    """A program whose optimum is a floor under the least risk, and that can be tightened."""

    def program(self) -> Program: ...

    def floor(self, optimum: float) -> float:
        """What a floor under the program's optimum proves, in seconds."""

    def tighten(self, totals: Floats, own: Floats | None) -> bool:
        """Cut off the point with these times and own variables; False if nothing changed."""


def check_size(problem: Problem, instead: str) -> None:
    """For the programs that hold every time of every scenario."""
    if problem.times.size > _MOST_COEFFICIENTS:
        edges, scenarios = problem.times.shape
        raise SolveError(
            f"{scenarios:,} scenarios of the {edges:,} edges that matter are too many for this "
            f"method. Use at most {_MOST_COEFFICIENTS // edges:,}, or method={instead}."
        )


def _solve(problem: Problem, program: Program, whole: bool, limit: Limit) -> highs.Solved | None:
    """None if HiGHS stops without a point."""
    from scipy.sparse import csr_array, hstack

    graph, own = problem.graph, len(program.cost)
    edges, count = np.arange(graph.edge_count), graph.edge_count
    ends = np.append(graph.tail, graph.head), np.append(edges, edges)
    flow = csr_array((np.repeat([1.0, -1.0], count), ends), (graph.node_count, count + own))
    supply = np.zeros(graph.node_count)
    supply[[problem.origin, problem.destination]] = 1, -1
    rows = hstack([csr_array(program.on_edges), csr_array(program.on_own)], format="csr")
    nodes = limit.allowed(_MOST_NODES)
    try:
        return highs.minimise(
            "The route's program",
            np.append(np.zeros(count), program.cost),
            [(flow, supply, supply), (rows, program.low, program.high)],
            whole=np.arange(count + own) < count * whole,
            low=np.append(np.zeros(count), np.broadcast_to(program.own_low, own)),
            high=np.append(np.ones(count), np.full(own, math.inf)),
            gap=TOLERANCE / 10,
            most_nodes=math.ceil(nodes) if nodes < math.inf else None,
            most_seconds=limit.seconds_left,
        )
    except SolveError:  # A route exists, so even "infeasible" only means that precision ran out.
        return None


def lightest_route(problem: Problem, weights: Floats) -> Ints:
    route = route_between(problem.graph, plain(weights), problem.origin, problem.destination)
    assert route is not None, "a problem holds a route, and a flow follows one"
    return route


def _rounds(
    problem: Problem, relaxation: Relaxation, whole: bool, limit: Limit
) -> Iterator[highs.Solved]:
    """The relaxation's optimum, again and again until the limit."""
    work = 0
    while work < limit.allowed(_MOST_WORK) and not limit.expired:
        program = relaxation.program()
        work += _WORK_PER_ROUND + program.on_edges.size
        if (solved := _solve(problem, program, whole, limit)) is None:
            return
        yield solved


def _tighten_on_fractions(
    problem: Problem, relaxation: Relaxation, best: Solution, limit: Limit
) -> Solution:
    count = problem.graph.edge_count
    for solved in _rounds(problem, relaxation, False, limit):
        totals, floor = solved.x[:count] @ problem.times, relaxation.floor(solved.floor)
        best = best.bounded(floor, TOLERANCE)
        close = floor >= problem.risk.of(totals, problem.probabilities) * (1 - _RELAXED_TOLERANCE)
        if close or not relaxation.tighten(totals, solved.x[count:]):
            break
    return best


def solve_in_rounds(
    problem: Problem,
    relax: Callable[[Problem], Relaxation],
    best: Solution,
    limit: Limit,
    lp_first: bool = False,
) -> Solution:
    """Solve and tighten in turn, until the floor meets the best route met."""
    # A power of two changes the unit of time without rounding.
    unit = 2.0 ** round(math.log2(best.risk / np.clip(best.risk, *_SAFE_RISKS)))
    tail, alpha = problem.risk.tail, problem.risk.alpha
    risk = Risk(tail, alpha and min(max(alpha / unit, float_info.min), float_info.max))
    scaled = problem._replace(times=problem.times / unit, risk=risk)
    start = Solution(best.route, best.risk / unit, best.lower_bound / unit)
    found = _in_rounds(scaled, relax(scaled), start, limit, lp_first)
    return Solution(found.route, found.risk * unit, found.lower_bound * unit)


def _in_rounds(
    problem: Problem, relaxation: Relaxation, best: Solution, limit: Limit, lp_first: bool
) -> Solution:
    """With one scenario group or one cut, the first round is a shortest path."""
    means, count = problem.times @ problem.probabilities, problem.graph.edge_count
    route = lightest_route(problem, means)
    best = best.offered(route, problem.cut(route).risk).bounded(float(means[route].sum()))
    relaxation.tighten(problem.totals(route), None)
    if lp_first and best.gap:
        best = _tighten_on_fractions(problem, relaxation, best, limit)
    for solved in _rounds(problem, relaxation, True, limit) if best.gap else ():
        # A flow may carry cycles besides its path.
        route = lightest_route(problem, np.where(solved.x[:count] > 0.5, means, math.inf))
        best = best.offered(route, problem.cut(route).risk)
        best = best.bounded(relaxation.floor(solved.floor), TOLERANCE)
        stopped_early = solved.cost - solved.floor > 1e-6 + TOLERANCE * abs(solved.cost)
        totals = solved.x[:count].round() @ problem.times
        if not best.gap or stopped_early or not relaxation.tighten(totals, solved.x[count:]):
            break
    return best
