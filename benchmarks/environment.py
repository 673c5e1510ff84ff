"""The speed of training, and of sampling the belief: ``python -m benchmarks.environment``."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import simroute
from benchmarks import baselines
from benchmarks.conditions import INCIDENTS
from benchmarks.measuring import MANHATTAN, best_seconds, pin_to_one_core, print_table
from simroute import Copula, Network, Trip
from simroute.gym import RoutingEnv

_STEPS, _SAMPLES = 5000, 1000
_ORIGIN, _DESTINATION = 100, 2244


def _trip(network: Network, origin: int, destination: int) -> Trip:
    return Trip(network, network.locate(origin), network.locate(destination), 0)


def _steps(name: str, network: Network, origin: int, destination: int, **options: Any) -> list[str]:
    """An agent that looks the least-mean route up, with resets shared among its steps."""
    trip = _trip(network, origin, destination)
    route = trip.least_mean_route(trip.origin)
    ways = zip(network.tail[route].tolist(), route.tolist(), strict=True)
    actions = {node: network.out_edges(node).index(edge) for node, edge in ways}
    env = RoutingEnv(network, origin, destination, 1.1 * trip.mean_time(route), **options)

    def train() -> None:
        observation, _ = env.reset(seed=0)
        for _ in range(_STEPS):
            observation, _, terminated, truncated, _ = env.step(actions[observation["node"]])
            if terminated or truncated:
                observation, _ = env.reset()

    ours, theirs = best_seconds(train, partial(baselines.bare_timeouts, _STEPS), repeats=20)
    return [name, str(len(route)), f"{_STEPS / ours:,.0f}", f"{theirs / ours:.2f}×"]


def environment(manhattan: Network) -> Iterator[list[str]]:
    across = manhattan, _ORIGIN, _DESTINATION
    yield _steps("Manhattan", *across)
    yield _steps("Manhattan, `sees=next`", *across, sees="next")
    yield _steps("Manhattan, `sees=feed`", *across, sees="feed")
    yield _steps("Manhattan with incidents", *across, incidents=INCIDENTS)
    yield _steps("A 5 × 5 grid", simroute.grid(5), 0, 24)


def sampler(manhattan: Network) -> Iterator[list[str]]:
    """Against NumPy's gamma draws, which know no addresses and no dependence."""
    trip, laws = _trip(manhattan, _ORIGIN, _DESTINATION), manhattan.traffic.laws
    route, rng = trip.least_mean_route(trip.origin), np.random.default_rng(0)
    numpy = partial(rng.gamma, 4.0, 1.0, (len(route), _SAMPLES))
    beliefs = {
        "Independent gammas": manhattan,
        "The same under a copula": manhattan.with_traffic(Copula(laws, 0.5)),
        "72 observations": simroute.read_network(MANHATTAN / "edges_hourly.csv"),
    }
    for name, network in beliefs.items():
        sample = partial(_trip(network, _ORIGIN, _DESTINATION).sample_times, route, _SAMPLES, rng)
        ours, theirs = best_seconds(sample, numpy, repeats=20)
        yield [name, f"{len(route) * _SAMPLES / ours:,.0f}", f"{theirs / ours:.2f}×"]


if __name__ == "__main__":
    pin_to_one_core()
    roads = simroute.read_network(MANHATTAN / "edges.csv")
    headers = ["Environment", "Edges", "Steps a second", "Of bare SimPy's timeouts (target 0.1×)"]
    print_table(headers, environment(roads))
    print_table(["Belief", "Times sampled a second", "Of NumPy's gamma draws"], sampler(roads))
