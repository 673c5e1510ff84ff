"""From a scenario file to a study."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from simroute.engine.registry import Plugins
from simroute.engine.specs import make_policies
from simroute.errors import InputError
from simroute.io import read_network
from simroute.io.decoding import decode, read_bytes
from simroute.laws.forms import from_moments
from simroute.metrics.precision import Schedule
from simroute.network import Copula, Independent, Network, Observed, Traffic, city, grid
from simroute.study.pairs import read_pairs, sample_pairs
from simroute.study.schema import (
    BeliefSection,
    NetworkSection,
    PairsSection,
    Scenario,
    TrafficSection,
    parse_scenario,
)
from simroute.study.study import Deadlines, Pair, Study, find_pair


@contextmanager
def _at(path: Path, key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {key}: {error}") from None


def _network(section: NetworkSection, folder: Path) -> Network:
    if section.file is not None:
        nodes = None if section.nodes is None else folder / section.nodes
        return read_network(folder / section.file, nodes, spread=section.spread)
    if section.generator == "city":
        return city(section.size, seed=section.seed)
    spread = {} if section.spread is None else {"spread": section.spread}
    return grid(section.size, section.size, seed=section.seed, **spread)


def _adjusted(traffic: Traffic, section: TrafficSection) -> Traffic:
    if section.observations:
        if not isinstance(traffic, Observed):
            raise InputError("observations picks among t_ columns, and there are none. Remove it.")
        traffic = traffic.select(*(pattern.lower() for pattern in section.observations))
    if section.law is not None:
        laws = from_moments(section.law, traffic.laws.mean, traffic.laws.sd)
        traffic = (
            Copula(laws, traffic.loadings) if isinstance(traffic, Copula) else Independent(laws)
        )
    if section.correlation is not None:
        traffic = Copula(traffic.laws, math.sqrt(section.correlation))
    return traffic.independent() if section.independent else traffic


def _belief(section: BeliefSection, as_read: Network, world: Traffic, folder: Path) -> Traffic:
    if section.file is None:
        return _adjusted(as_read.traffic if section.observations else world, section)
    other = read_network(folder / section.file, spread=section.spread)
    roads = [
        [
            (str(each.node_ids[a]), str(each.node_ids[b]))
            for a, b in zip(each.tail, each.head, strict=True)
        ]
        for each in (as_read, other)
    ]
    if roads[0] != roads[1]:
        raise InputError(f"{section.file} must list the network's edges, in the same order.")
    return _adjusted(other.traffic, section)


def _pairs(section: PairsSection, world: Network, folder: Path, seed: int) -> list[Pair]:
    if section.file is not None:
        return read_pairs(world, folder / section.file)
    if section.sample is not None:
        return sample_pairs(world, section.sample, section.least_mean, seed)
    return [find_pair(world, *places) for places in section.listed or ()]


def read_scenario(path: Path) -> Scenario:
    text, doubts = decode(read_bytes(path), str(path))
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return parse_scenario(re.sub(r"\r(?!\n)", "\n", text), str(path))


def load_study(path: Path, plugins: Plugins = ()) -> Study:
    scenario, folder = read_scenario(path), path.parent
    with _at(path, "trips" if scenario.precision is None else "trips and precision"):
        schedule = Schedule.of(scenario.trips, scenario.precision)
    with _at(path, "policies"):
        policies = make_policies([spec for specs in scenario.policies for spec in specs], plugins)
    with _at(path, "network"):
        as_read = _network(scenario.network, folder)
        traffic = belief = _adjusted(as_read.traffic, scenario.network)
    if scenario.belief is not None:
        with _at(path, "belief"):
            belief = _belief(scenario.belief, as_read, traffic, folder)
    world = as_read.with_traffic(traffic)
    with _at(path, "pairs"):
        pairs = _pairs(scenario.pairs, world, folder, scenario.seed)
    deadlines = Deadlines(scenario.deadlines.absolute)
    if scenario.deadlines.times_least_mean:
        deadlines = Deadlines(scenario.deadlines.times_least_mean, "times_least_mean")
    return Study(world, belief, pairs, deadlines, policies, schedule, scenario.seed, scenario.title)
