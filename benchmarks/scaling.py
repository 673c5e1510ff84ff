"""Growth with the size of the city: ``python -m benchmarks.scaling``."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import simroute
from benchmarks.measuring import (
    best_seconds,
    forget_shared_work,
    peak_megabytes,
    pin_to_one_core,
    print_table,
)
from simroute.engine.simulation import Simulation
from simroute.engine.specs import make_policies
from simroute.engine.world import World
from simroute.report.wording import time_text

_SIZES = (50, 159, 500)
_PAIRS = 16


def _short_trips(city: simroute.Network) -> list[tuple[int, int, float]]:
    """Five blocks east and five north, clear of the highway, at 1.15 × the least mean."""
    size, trips = math.isqrt(len(city.node_ids)), []
    for shift in range(_PAIRS):
        origin = (size - 14) // 4 * 4 * size + 8 + shift
        destination = origin + 5 * size + 5
        route = simroute.Trip(city, origin, destination, 0).least_mean_route(origin)
        trips.append((origin, destination, 1.15 * city.traffic.laws.mean[route].sum()))
    return trips


def _plan(policy: Any, city: simroute.Network, trips: list[tuple[int, int, float]]) -> None:
    for trip in trips:
        forget_shared_work()
        policy.plan(simroute.Trip(city, *trip))


def _olfc_decision(city: simroute.Network) -> float:
    policy, world = make_policies(["olfc"])["olfc"], World(city, seed=1)
    trips = (simroute.Trip(city, *trip) for trip in _short_trips(city))
    runs = [Simulation(world, trip, "olfc", policy).run(range(300)) for trip in trips]
    return sum(run.decision_seconds for run in runs) / sum(int(run.hops.sum()) for run in runs)


def _as_csv(city: simroute.Network, folder: Path) -> Path:
    laws, path = city.traffic.laws, folder / f"{len(city.tail)}.csv"
    columns = {"source": city.tail, "target": city.head, "mean": laws.mean, "sd": laws.sd}
    pd.DataFrame(columns).round(3).to_csv(path, index=False)
    return path


def _peak_of_loading(path: Path) -> float:
    return peak_megabytes(f"import simroute; simroute.read_network({str(path)!r})")


def _row(name: str, values: Sequence[float], show: Callable[[float], str] = time_text) -> list[str]:
    return [name, *map(show, values), f"{values[-1] / values[0]:.3g}×"]


def _rows(folder: Path) -> Iterator[list[str]]:
    cities = [simroute.city(size) for size in _SIZES]
    files = [_as_csv(city, folder) for city in cities]
    yield _row("Edges", [len(city.tail) for city in cities], "{:,}".format)
    yield _row("Generating", best_seconds(*(partial(simroute.city, size) for size in _SIZES)))
    yield _row("Loading a CSV", best_seconds(*(partial(simroute.read_network, f) for f in files)))
    idle = _peak_of_loading(_as_csv(simroute.city(4), folder))
    peaks = [_peak_of_loading(path) - idle for path in files]
    yield _row("Peak memory of loading, less a tiny file's", peaks, "{:.0f} MB".format)
    for name, policy in make_policies(["expected", "chernoff", "fptas", "cvar", "optimal"]).items():
        works = [partial(_plan, policy, city, _short_trips(city)) for city in cities]
        timings = best_seconds(*works, repeats=2 if name in ("cvar", "optimal") else 20)
        yield _row(f"`{name}`, new pair", [seconds / _PAIRS for seconds in timings])
    rounds = [[_olfc_decision(city) for city in cities] for _ in range(3)]
    yield _row("`olfc`, per decision", [min(own) for own in zip(*rounds, strict=True)])


if __name__ == "__main__":
    pin_to_one_core()
    with TemporaryDirectory() as temporary:
        print_table(("", "Small", "Medium", "Large", "Large / small"), _rows(Path(temporary)))
