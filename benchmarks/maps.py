"""The cost of turns and of snapping on real maps: ``python -m benchmarks.maps``."""

from collections.abc import Hashable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

import simroute
from benchmarks.measuring import MANHATTAN, SHARED, best_seconds, pin_to_one_core, print_table
from simroute.engine.specs import make_policies
from simroute.io.places import PLACE_COLUMNS, spots_in
from simroute.io.tables.reader import read_table
from simroute.network.network import locator_of

_MAPS = ("helsinki.osm.pbf", "moscow.osm.gz")
_TRIPS = {"expected": 500, "chernoff": 200, "fptas": 200, "cvar": 100, "optimal": 20}
_PLACES = (100_000, 1_000_000)
_DEADLINE_TIMES_LEAST_MEAN = 1.15

_Case = tuple[int, int, float]


def _cases(network: simroute.Network, pairs: Sequence[Sequence[Hashable]]) -> list[_Case]:
    cases = []
    for origin, destination in (map(network.locate, pair) for pair in pairs):
        trip = simroute.Trip(network, origin, destination, 0)
        least = trip.mean_time(trip.least_mean_route(origin))
        cases.append((origin, destination, _DEADLINE_TIMES_LEAST_MEAN * least))
    return cases


def _plan(network: simroute.Network, policy: Any, case: _Case) -> None:
    policy.plan(simroute.Trip(network, *case))


def _planning() -> Iterator[list[str]]:
    for name in _MAPS:
        path = SHARED / "data" / "maps" / name
        networks = simroute.read_network(path, turns=False), simroute.read_network(path)
        ids = np.array(locator_of(networks[1]).node_ids)[locator_of(networks[1]).main_part]
        rng = np.random.default_rng(0)
        pairs = [rng.choice(ids, 2, replace=False).tolist() for _ in range(max(_TRIPS.values()))]
        cases = [_cases(network, pairs) for network in networks]
        for spec, policy in make_policies(list(_TRIPS)).items():
            # Trip by trip, so that a slow spell of the machine falls on both alike.
            each = (
                best_seconds(*(partial(_plan, networks[own], policy, both[own]) for own in (0, 1)))
                for both in islice(zip(*cases, strict=True), _TRIPS[spec])
            )
            without, obeying = np.mean(list(each), axis=0)
            times = f"{1000 * without:.3g} ms", f"{1000 * obeying:.3g} ms"
            yield [f"`{name}`", spec, *times, f"{obeying / without:.2f}×"]


def _snapping() -> Iterator[list[str]]:
    network, rng = simroute.read_network(MANHATTAN / "roads.osm.pbf"), np.random.default_rng(0)
    lon, lat, _ = locator_of(network).placed
    works = []
    for count in _PLACES:
        near, off = rng.integers(len(lon), size=count), rng.normal(0, 0.0005, (2, count))
        frame = pd.DataFrame({"lat": lat[near] + off[0], "lon": lon[near] + off[1]})
        works.append(partial(spots_in, read_table(frame, PLACE_COLUMNS), network, "round trip"))
    few, many = best_seconds(*works, repeats=3)
    yield [f"{few:.2f} s", f"{many:.2f} s", f"{many / few:.1f}×"]


if __name__ == "__main__":
    pin_to_one_core()
    print_table(("Map", "Policy", "Without turns", "With turns", "Ratio"), _planning())
    print()
    print_table((*(f"{count:,} places" for count in _PLACES), "Ratio"), _snapping())
