"""Chance constraints: ``python -m benchmarks.chance [packing] [cheapest]``."""

import json
import sys
from collections.abc import Iterator
from functools import partial
from time import process_time

import numpy as np
from scipy import optimize, sparse, stats

import simroute
from benchmarks.measuring import SHARED, agree, best_seconds, pin_to_one_core, print_table
from simroute.optimize.chance import CheapestSearch, Packing, pack_bandwidth
from simroute.optimize.highs import Rows, minimise

SIDE, DEMANDS, CAPACITY, CONFIDENCE, VARIANCE_PER_MEAN = 3, 14, 30, 0.9, 1.0
SEEDS, TIME_LIMIT = range(3), 20
SCALE, SLACK, TOO_TIGHT = 4.0, 1.05, 0.9


def packing_rows(seed: int) -> list[list[str]]:
    rng, network = np.random.default_rng(seed), simroute.grid(SIDE)
    demands = [tuple(rng.choice(SIDE**2, 2, replace=False).tolist()) for _ in range(DEMANDS)]
    mean = rng.uniform(5, 20, DEMANDS)
    sizes = [stats.norm(own, np.sqrt(VARIANCE_PER_MEAN * own)) for own in mean]
    revenue = mean * rng.uniform(0.8, 1.2, DEMANDS)

    def solve(samples: int | None) -> tuple[Packing, float]:
        started = process_time()
        packing = pack_bandwidth(
            network,
            CAPACITY,
            demands,
            sizes,
            revenue,
            CONFIDENCE,
            samples=samples,
            seed=seed,
            time_limit=TIME_LIMIT,
        )
        return packing, process_time() - started

    def weakest_edge(packing: Packing) -> float:
        load = np.zeros(len(network.tail))
        for route, own in zip(packing.routes, mean, strict=True):
            if route is not None:
                load[route] += own
        return stats.norm.cdf(CAPACITY, load.max(), np.sqrt(VARIANCE_PER_MEAN * load.max()))

    solved = {samples: solve(samples) for samples in (None, 20, 50)}
    return [
        [
            str(seed),
            f"big-M, {samples} samples" if samples else "direct",
            f"{seconds:.2f}",
            f"{seconds / solved[None][1]:.0f}×",
            f"{packing.revenue:.1f}",
            f"{packing.gap:.1%}",
            f"{weakest_edge(packing):.3f}",
        ]
        for samples, (packing, seconds) in solved.items()
    ]


def packing() -> None:
    """Direct linearisation against the sampled big-M model."""
    pack_bandwidth(simroute.grid(2), 9, [(0, 3)], [stats.norm(1, 1)], 1, CONFIDENCE)  # compiles
    headers = ["Instance", "Model", "Seconds", "Ratio", "Revenue", "Gap", "Weakest edge holds"]
    print_table(headers, (row for seed in SEEDS for row in packing_rows(seed)))


def cheapest_rows() -> Iterator[list[str]]:
    observed = simroute.read_network(SHARED / "data/manhattan/edges.csv")
    mean, edges = observed.traffic.laws.mean, np.arange(len(observed.tail))
    one_scale = observed.with_traffic(
        simroute.Independent(simroute.laws.gamma(mean, np.sqrt(SCALE * mean)))
    )
    toll = np.random.default_rng(0).uniform(0, 1, len(edges))
    ends = np.append(observed.tail, observed.head), np.tile(edges, 2)
    flows = sparse.csr_array((np.repeat([1.0, -1.0], len(edges)), ends))

    def search(network: simroute.Network, task: tuple[int, int, float]) -> float:
        best = CheapestSearch(simroute.Trip(network, *task), toll, CONFIDENCE).at_departure()
        agree("whether a route qualifies", best.qualifies)
        return best.cost

    def refusal(origin: int, destination: int, deadline: float) -> None:
        trip = simroute.Trip(observed, origin, destination, TOO_TIGHT * deadline / SLACK)
        best = CheapestSearch(trip, toll, CONFIDENCE).at_departure()
        agree("that no route qualifies", best.proved and not best.qualifies)

    def integer_program(origin: int, destination: int, deadline: float) -> float:
        limit = optimize.brentq(
            lambda m: stats.gamma.cdf(deadline, m / SCALE, scale=SCALE) - CONFIDENCE, 1, deadline
        )
        supply = np.zeros(flows.shape[0])
        supply[[origin, destination]] = 1, -1
        rows: list[Rows] = [(flows, supply, supply), (mean, 0, limit)]
        return minimise("the cheapest route", toll, rows, whole=True, high=1).cost

    for trip in json.loads((SHARED / "reference/manhattan.json").read_text()):
        origin, destination = map(observed.locate, (trip["from"], trip["to"]))
        task = origin, destination, SLACK * trip["edges.csv"]["deadline"]
        started = process_time()
        least, baseline = integer_program(*task), process_time() - started
        agree("the least toll", bool(np.isclose(least, search(one_scale, task))))
        linear, general, refused = best_seconds(
            *(partial(search, n, task) for n in (one_scale, observed)), partial(refusal, *task)
        )
        yield [
            f"{trip['from']} to {trip['to']}",
            f"{1e3 * linear:.1f} ms",
            f"{baseline:.2f} s",
            f"{baseline / linear:,.0f}×",
            f"{1e3 * general:.1f} ms",
            f"{1e3 * refused:.1f} ms",
        ]


def cheapest() -> None:
    """The resource-limited search against HiGHS, on Manhattan with random tolls."""
    headers = ["Trip", "One scale", "HiGHS", "Ratio", "Observed spreads", "No route qualifies"]
    print_table(headers, cheapest_rows())


if __name__ == "__main__":
    pin_to_one_core()
    for table in (packing, cheapest):
        if table.__name__ in sys.argv or len(sys.argv) == 1:
            table()
