"""Move-up against the best static deployment found: ``python -m benchmarks.move_up [VEHICLES]``.

Deployments from the location model and the allocator race on one seed, and the winner then tries
moving single vehicles. It meets the redeployment rules on another seed.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import simroute
from benchmarks import fleet
from benchmarks.measuring import print_table
from simroute.fleet.allocation import Allocation, Allocator
from simroute.fleet.coverage import Coverage
from simroute.fleet.location import best_placements
from simroute.fleet.model import Service
from simroute.study.scenario import validated

_RACED, _CONFIRMED, _DAYS, _MOVES_TRIED = 4, 20, 7, 8


def _scenario(allocation: Allocation, seed: int, replications: int) -> dict[str, Any]:
    scenario = fleet.scenario("edges.csv", "expected", _DAYS)
    scenario["fleet"]["vehicles"], scenario["calls"]["warm_up"] = list(allocation), "6h"
    return scenario | {"seed": seed, "replications": replications}


def _modelled(service: Service, allocator: Allocator, size: int) -> list[Allocation]:
    coverage, spread = Coverage(service), allocator.spread(size)
    model = coverage.chances(service.stations.nodes), coverage.shares
    busy, none = coverage.busy_fraction(service.postings(spread)), np.zeros(len(spread))
    return [spread, *(own.added for own in best_placements(*model, busy, none, size, size))]


def best_static(size: int) -> tuple[Allocation, int]:
    """The winner, and how many deployments were simulated."""
    scenario = _scenario((size, *[0] * 7), 1, _RACED)
    service = validated(scenario, "Manhattan").study(Path("Manhattan"), ()).service  # type: ignore[union-attr]
    allocator, shares = Allocator(service), dict[Allocation, float]()
    entrants, best = _modelled(service, allocator, size), None
    while True:
        for own in dict.fromkeys(own for own in entrants if own not in shares):
            shares[own] = simroute.run(_scenario(own, 1, _RACED)).policies["on_time"].item()
        if (leader := max(shares, key=shares.__getitem__)) == best:
            return leader, len(shares)
        best, entrants = leader, allocator.neighbours(leader, _MOVES_TRIED)


def _row(own: dict[str, Any]) -> list[str]:
    low, high = (100 * end for end in own["diff_ci"] or (0, 0))
    return [
        own["redeploy"],
        f"{own['on_time']:.2%}",
        f"{100 * own['diff']:+.2f} ({low:+.2f} to {high:+.2f})" if own["diff"] else "",
        f"{own['utilisation']:.0%}",
        f"{own['moves_per_shift']:.1f}",
        f"{own['move_km_per_shift']:.0f}",
        f"{own['free_driving_per_shift'] / 3600:.1f} h",
    ]


if __name__ == "__main__":
    allocation, tried = best_static(int(sys.argv[1]) if sys.argv[1:] else 20)
    print(f"The best of {tried} static deployments: {list(allocation)}")
    scenario = _scenario(allocation, 2, _CONFIRMED)
    scenario["fleet"]["redeploy"] = ["home", "dmexclp", "compliance-table"]
    headers = ["Rule", "In time", "Points gained", "Busy", "Moves a day", "km", "Free driving"]
    print_table(headers, map(_row, simroute.run(scenario).to_dict()["policies"]))
