"""What docs/speed.md reports besides speed: ``python -m benchmarks.sampled_findings``."""

import itertools
import math
from collections.abc import Iterator
from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

import simroute
from benchmarks.measuring import SHARED, print_table
from benchmarks.sampled_risk import manhattan_trips
from simroute import Observed, Trip
from simroute.engine.simulation import Simulation
from simroute.engine.specs import make_policies
from simroute.engine.world import World
from simroute.network.generators import Highway, highway_grid
from simroute.optimize import CvarSearch
from simroute.optimize.sampled.bounds import risk_bounds
from simroute.optimize.sampled.risks import Risk
from simroute.traffic.joint import route_times

_TAIL, _SEEDS = 0.1, 1000


def _coverage() -> Iterator[list[str]]:
    """Three parallel lognormal edges, whose CVaR has a closed form."""
    means = np.array([100, 102, 110])
    for spread in (0.5, 2.0):
        table = {"source": 0, "target": 1, "law": "lognormal", "mean": means, "sd": spread * means}
        roads = simroute.read_network(pd.DataFrame(table))
        risks = means * ndtr(math.sqrt(math.log1p(spread**2)) + ndtri(_TAIL)) / _TAIL
        held = 0
        for seed in range(_SEEDS):
            trip = Trip(roads, 0, 1, 0, seed)
            route = CvarSearch(trip, _TAIL, 500).solve(0).route
            bounds = risk_bounds(lambda t: CvarSearch(t, _TAIL, 500), trip, route, 10, 10_000, 0.95)
            held += bounds.lower <= risks.min() and risks[route[0]] <= bounds.upper
        yield [f"{spread:g}", f"{held / _SEEDS:.1%}"]


def _prices() -> Iterator[float]:
    for highway, spread, seed in itertools.product(get_args(Highway), (0.5, 2), range(5)):
        world = highway_grid(10, highway, spread=spread, seed=seed)
        beliefs = world, world.with_traffic(world.traffic.independent())
        routes = (CvarSearch(Trip(b, 0, 99, 0, 5), _TAIL, 2000).solve(0).route for b in beliefs)
        right, wrong = (
            Risk(_TAIL).of(route_times(world.traffic, 99, range(50_000), r), np.full(50_000, 2e-5))
            for r in routes
        )
        yield wrong / right - 1


def _mean_time(trip: Trip, spec: str, belief: Observed, world: Observed) -> float:
    """Over each of the world's scenarios once."""
    believed = Trip(trip.network.with_traffic(belief), trip.origin, trip.destination, 0)
    policy = make_policies([spec])[spec]
    simulation = Simulation(World(trip.network.with_traffic(world), 0), believed, spec, policy)

    days = (World(trip.network.with_traffic(Observed(day[:, None])), 0) for day in world.times.T)
    return float(np.mean([simulation.in_world(day).drive(0)[0].time for day in days]))


def _learning() -> Iterator[list[str]]:
    trips = manhattan_trips()
    hours = trips[0].network.traffic
    assert isinstance(hours, Observed)
    even, odd = hours.select("*[02468]"), hours.select("*[13579]")
    for name, spec, belief in (
        ("Open loop", "cvar", even),
        ("Closed loop", "cvar:loop=closed", even),
        ("Learning, held out", "cvar:loop=closed,learn=true", even),
        ("Learning, in hindsight", "cvar:loop=closed,learn=true", odd),
    ):
        times = [_mean_time(trip, spec, belief, odd) for trip in trips]
        yield [name, *(f"{time:.0f}" for time in (*times, sum(times)))]


if __name__ == "__main__":
    print_table(("sd / mean", f"95% bounds that held, of {_SEEDS:,}"), _coverage())
    least, median, greatest = np.quantile([*_prices()], [0, 0.5, 1])
    print(f"\nPrice of ignoring correlation: {least:.0%} to {greatest:.0%}, median {median:.0%}\n")
    if SHARED.is_dir():
        print_table(("Mean time (s) on trip", *"12345", "All"), _learning())
