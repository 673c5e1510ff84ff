"""CVaR and entropic routing: ``python -m benchmarks.sampled_risk [targets] [table] [memory]``.

"table" is Table 2 of Chicoisne, Ordóñez and Espinoza, for every method. Times are CPU seconds on
one core. A solve stops after about --limit seconds and then shows its gap; once --budget is spent,
the methods on HiGHS are left out.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from time import perf_counter, process_time
from typing import Any, NamedTuple

import numpy as np

import simroute
from benchmarks.measuring import (
    SHARED,
    agree,
    forget_shared_work,
    peak_megabytes,
    pin_to_one_core,
    print_table,
)
from simroute import Trip
from simroute.network import highway_grid
from simroute.optimize import CvarSearch, EntropicSearch
from simroute.optimize.sampled.edge_elimination import Method, solve_by_elimination
from simroute.optimize.sampled.problem import Limit, Problem, Solution
from simroute.optimize.sampled.risks import Risk
from simroute.optimize.sampled.samples import Sample, Table, sample_of
from simroute.optimize.trip import router_of
from simroute.report.wording import time_text
from simroute.traffic.joint import scenarios

CVAR, ENTROPIC = Risk(tail=0.1), Risk(alpha=200.0)
_VARIATIONS: dict[str, dict[str, Any]] = {
    "Base": {},
    "Uncorrelated": {"correlated": False},
    "Spread 0.5": {"spread": 0.5},
    **{f"Highway: {shape}": {"highway": shape} for shape in ("cross", "tilted")},
    **{f"{size} × {size}": {"size": size} for size in (5, 7, 13, 15)},
    **{f"{count:,} samples": {"samples": count} for count in (500, 1000, 5000, 10_000)},
}


class Timed(NamedTuple):
    seconds: float
    solution: Solution

    def __str__(self) -> str:
        gap = self.solution.gap
        return time_text(self.seconds) + (f" ({100 * gap:.2g}%)" if gap else "")


class Instance:
    """A trip whose sample is already drawn."""

    def __init__(self, trip: Trip, samples: int = 2000) -> None:
        traffic = trip.network.traffic
        self.trip, self.router = trip, router_of(trip)
        self.times = scenarios(traffic, trip.seed, samples, np.arange(len(traffic.laws)))
        self.chances = np.full(self.times.shape[1], 1 / self.times.shape[1])
        self.first = self.router.least_mean(trip.origin)

    def whole(self, risk: Risk, method: Method, limit: Limit) -> Solution:
        """On the whole network, as in the paper."""
        ends = self.trip.origin, self.trip.destination
        problem = Problem(self.router.graph, *ends, self.times, self.chances, risk)
        return method(problem, Solution(self.first, problem.cut(self.first).risk, 0.0), limit)

    def narrowed(self, risk: Risk, method: Method, limit: Limit) -> Solution:
        """As the policies do it on observed scenarios."""
        return self._narrowed(Table(self.times, self.chances), risk, method, limit)

    def drawn(self, risk: Risk, method: Method, limit: Limit) -> Solution:
        """As the policies do it otherwise: the sample is drawn afresh, as far as it is needed."""
        forget_shared_work()
        sample = sample_of(self.trip.network.traffic, self.trip.seed, len(self.chances))
        return self._narrowed(sample, risk, method, limit)

    def _narrowed(self, sample: Sample, risk: Risk, method: Method, limit: Limit) -> Solution:
        return solve_by_elimination(
            self.router, self.trip.origin, sample, risk, self.first, method, limit
        )


def _grid(seed: int = 0, samples: int = 2000, correlated: bool = True, **shape: Any) -> Instance:
    grid = highway_grid(seed=seed, **shape)
    if not correlated:
        grid = grid.with_traffic(grid.traffic.independent())
    return Instance(Trip(grid, 0, len(grid.node_ids) - 1, 0, seed), samples)


def manhattan_trips() -> list[Trip]:
    network = simroute.read_network(SHARED / "data/manhattan/edges_hourly.csv")
    trips = json.loads((SHARED / "reference/manhattan.json").read_text())
    ends = [(network.locate(trip["from"]), network.locate(trip["to"])) for trip in trips]
    return [Trip(network, *pair, 0) for pair in ends]


def _timed(solve: Callable[[], Solution], repeats: int = 1) -> Timed:
    timings = []
    for _ in range(repeats):
        started = process_time()
        solution = solve()
        timings.append(process_time() - started)
    return Timed(min(timings), solution)


def _auto(instance: Instance, risk: Risk, drawing: bool = False) -> Timed:
    solve = instance.drawn if drawing else instance.narrowed
    return _timed(lambda: solve(risk, CvarSearch.METHODS["auto"], Limit()), repeats=3)


class Budget:
    def __init__(self, seconds: float) -> None:
        self._end, self._clock_per_cpu = process_time() + seconds, 1.0

    def run(self, solve: Callable[[Limit], Solution], seconds: float, best: Timed) -> Timed | None:
        """HiGHS stops by the wall clock, so its limit is stretched if the core is shared."""
        if process_time() > self._end:
            return None
        started = perf_counter()
        timed = _timed(lambda: solve(Limit(seconds=seconds * self._clock_per_cpu)))
        if timed.seconds > 0.3:
            self._clock_per_cpu = (perf_counter() - started) / timed.seconds
        floor = max(timed.solution.lower_bound, best.solution.lower_bound)
        agree("the least risk", floor <= min(timed.solution.risk, best.solution.risk) * (1 + 1e-6))
        return timed


def _table(budget: Budget, limit: float) -> None:
    for risk, methods in ((CVAR, CvarSearch.METHODS), (ENTROPIC, EntropicSearch.METHODS)):
        on_highs = {name: m for name, m in methods.items() if name not in ("auto", "reweight")}
        title = f"Entropic, alpha {risk.alpha:g} s" if risk.alpha else f"CVaR, tail {risk.tail:g}"
        print_table((title, "auto", *on_highs), _table_rows(risk, on_highs, budget, limit))
        print()


def _table_rows(
    risk: Risk, methods: dict[str, Method], budget: Budget, limit: float
) -> Iterator[list[str]]:
    for name, variation in _VARIATIONS.items():
        instance = _grid(**variation)
        best = _auto(instance, risk)
        others = (
            budget.run(partial(instance.whole, risk, m), limit, best) for m in methods.values()
        )
        yield [name, str(best), *(str(timed or "left out") for timed in others)]


def _against_aggregation(
    name: str, instances: list[Instance], risk: Risk, budget: Budget, limit: float
) -> Iterator[list[str]]:
    """Geometric means over the instances."""
    aggregation = CvarSearch.METHODS["aggregation"]
    settings = {"whole network": Instance.whole, "narrowed": Instance.narrowed}
    if not isinstance(instances[0].trip.network.traffic, simroute.Observed):
        settings["narrowed, with drawing"] = Instance.drawn
    for setting, solve in settings.items():
        bests = [_auto(instance, risk, solve is Instance.drawn) for instance in instances]
        runs = [
            budget.run(partial(solve, instance, risk, aggregation), limit, best)
            for instance, best in zip(instances, bests, strict=True)
        ]
        pairs = [(best, run) for best, run in zip(bests, runs, strict=True) if run]
        if pairs:
            ratios = [run.seconds / best.seconds for best, run in pairs]
            yield [
                f"{name}, {setting}",
                *(
                    time_text(geometric_mean(t.seconds for t in own))
                    for own in zip(*pairs, strict=True)
                ),
                f"{geometric_mean(ratios):.0f}× ({min(ratios):.0f} to {max(ratios):.0f})",
                f"{sum(run.solution.gap == 0 for _, run in pairs)} of {len(pairs)}",
            ]


def _targets(budget: Budget, limit: float) -> None:
    rows = [*_against_aggregation("Base", [*map(_grid, range(5))], CVAR, budget, 5 * limit)]
    if SHARED.is_dir():
        city = [*map(Instance, manhattan_trips())]
        rows += _against_aggregation("Manhattan", city, Risk(tail=0.125), budget, 5 * limit)
    print_table(("", "auto", "aggregation", "Ratio (range)", "aggregation proved"), rows)

    hard = [_grid(seed, correlated=False) for seed in range(10)]
    bests = [_auto(instance, CVAR) for instance in hard]
    print(f"\nUncorrelated base case, auto on ten grids: {', '.join(map(str, bests))}")
    for name in ("monolithic", "aggregation"):
        solve = partial(hard[0].whole, CVAR, CvarSearch.METHODS[name])
        print(f"{name} on the first: {budget.run(solve, 10 * limit, bests[0]) or 'left out'}")
    print()


def _memory() -> None:
    """From corner to corner, where no edge is far from the trip."""
    code = """
import simroute
from simroute.optimize import CvarSearch
grid = simroute.grid(501)
laws = simroute.laws.lognormal(grid.traffic.laws.mean, grid.traffic.laws.sd)
trip = simroute.Trip(grid.with_traffic(simroute.{}), 0, 501**2 - 1, 0)
CvarSearch(trip, 0.1, 2000).solve(0)
"""
    traffic = {"Correlated": "Copula(laws, 0.7)", "Independent": "Independent(laws)"}
    rows = ([name, f"{peak_megabytes(code.format(t)):,.0f} MB"] for name, t in traffic.items())
    print_table(("2,000 samples on 1,002,000 edges", "Peak memory of the process"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["targets", "table", "memory"])
    parser.add_argument("--limit", type=float, default=3, help="CPU seconds per solve in the table")
    parser.add_argument("--budget", type=float, default=420, help="CPU seconds in all")
    given = parser.parse_args()
    pin_to_one_core()
    _grid(size=5).whole(CVAR, CvarSearch.METHODS["aggregation"], Limit())  # imports HiGHS
    allowance = Budget(given.budget)
    parts: dict[str, Callable[[], None]] = {
        "targets": partial(_targets, allowance, given.limit),
        "table": partial(_table, allowance, given.limit),
        "memory": _memory,
    }
    for part in given.parts:
        if part not in parts:
            parser.error(f"choose from {', '.join(parts)}")
        parts[part]()
