"""Growth with the size of the city: ``python -m benchmarks.scaling``."""

import math
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import simroute
from benchmarks.measuring import best_seconds, peak_megabytes, pin_to_one_core, print_table
from simroute.engine.simulation import Simulation
from simroute.engine.specs import make_policies
from simroute.engine.world import World
from simroute.report.captions import time_text

_PLANNERS = ("expected", "chernoff", "fptas", "cvar", "optimal")
_PAIRS = 8


def _short_trips(city: simroute.Network, size: int) -> list[tuple[int, int, float]]:
    """Five blocks east and five north, clear of the highway, at 1.15 × the least mean."""
    trips = []
    for shift in range(_PAIRS):
        origin = (size - 14) // 4 * 4 * size + 8 + shift
        destination = origin + 5 * size + 5
        route = simroute.Trip(city, origin, destination, 0).least_mean_route(origin)
        trips.append((origin, destination, 1.15 * city.traffic.laws.mean[route].sum()))
    return trips


def _plan_all(policy: Any, city: simroute.Network, trips: list[tuple[int, int, float]]) -> None:
    for trip in trips:
        policy.plan(simroute.Trip(city, *trip))


def _olfc_decision(city: simroute.Network, trips: list[tuple[int, int, float]]) -> float:
    policy, world = make_policies(["olfc"])["olfc"], World(city, seed=1)
    runs = [
        Simulation(world, simroute.Trip(city, *trip), "olfc", policy).run(range(500))
        for trip in trips
    ]
    return sum(run.decision_seconds for run in runs) / sum(int(run.hops.sum()) for run in runs)


def _loading(city: simroute.Network, path: Path) -> tuple[float, float]:
    laws = city.traffic.laws
    columns = {"source": city.tail, "target": city.head, "mean": laws.mean, "sd": laws.sd}
    pd.DataFrame(columns).round(3).to_csv(path, index=False)
    peak = peak_megabytes(f"import simroute; simroute.read_network({str(path)!r})")
    return best_seconds(partial(simroute.read_network, path), 3), peak


def _measure(edges: int, folder: Path, idle_megabytes: float) -> dict[str, float]:
    size = round(math.sqrt(edges / 4) + 0.4)
    city = simroute.city(size)
    trips, (load, peak) = _short_trips(city, size), _loading(city, folder / "edges.csv")
    figures = {
        "Edges": float(len(city.tail)),
        "Generating": best_seconds(partial(simroute.city, size), 3),
        "Loading its CSV": load,
        "Peak memory of loading, beyond a tiny file's": peak - idle_megabytes,
    }
    for name, policy in make_policies(_PLANNERS).items():
        figures[f"`{name}`, new pair"] = (
            best_seconds(partial(_plan_all, policy, city, trips)) / _PAIRS
        )
    return figures | {"`olfc`, per decision": min(_olfc_decision(city, trips) for _ in range(3))}


def _shown(name: str, value: float) -> str:
    if name == "Edges":
        return f"{value:,.0f}"
    return f"{value:.0f} MB" if "memory" in name else time_text(value)


if __name__ == "__main__":
    pin_to_one_core()
    with TemporaryDirectory() as temporary:
        idle = _loading(simroute.city(4), Path(temporary) / "edges.csv")[1]
        sizes = [_measure(edges, Path(temporary), idle) for edges in (10**4, 10**5, 10**6)]
    print_table(
        ("", "Small", "Medium", "Large", "Large / small"),
        (
            (
                name,
                *(_shown(name, size[name]) for size in sizes),
                f"{np.divide(sizes[-1][name], small):.3g}×",
            )
            for name, small in sizes[0].items()
        ),
    )
