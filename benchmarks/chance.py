"""Bandwidth packing: direct linearisation against the sampled big-M model.

Run with ``python -m benchmarks.chance``.
"""

from time import process_time

import numpy as np
from scipy import stats

import simroute
from benchmarks.measuring import pin_to_one_core, print_table
from simroute.optimize.chance import Packing, pack_bandwidth

SIDE, DEMANDS, CAPACITY, CONFIDENCE, VARIANCE_PER_MEAN = 3, 14, 30, 0.9, 1.0
SEEDS, TIME_LIMIT = range(3), 20


def rows(seed: int) -> list[list[str]]:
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


def main() -> None:
    pin_to_one_core()
    pack_bandwidth(simroute.grid(2), 9, [(0, 3)], [stats.norm(1, 1)], 1, CONFIDENCE)  # compiles
    headers = ["Instance", "Model", "Seconds", "Ratio", "Revenue", "Gap", "Weakest edge holds"]
    print_table(headers, (row for seed in SEEDS for row in rows(seed)))


if __name__ == "__main__":
    main()
