"""A scenario's [network] and [belief]."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from simroute.errors import InputError
from simroute.io import read_network
from simroute.io.options import OF_ALL_TABLES, OF_NETWORK_FILES, ReadOptions, beside
from simroute.laws.forms import from_moments
from simroute.network import Copula, Independent, Network, Observed, Traffic, city, grid
from simroute.network.generators import Highway, highway_grid
from simroute.notices import Kind, Notice
from simroute.study.sections import Section, at
from simroute.traffic.joint import weighted


class TrafficSection(Section, ReadOptions):
    """[belief], and the keys that it shares with [network]."""

    file: str | None = None
    observations: Annotated[list[str], Field(min_length=1)] | None = None
    weights: dict[str, Annotated[float, Field(gt=0)]] | None = None
    law: str | None = None
    correlation: Annotated[float, Field(ge=0, le=1)] | None = None
    independent: bool = False

    @model_validator(mode="after")
    def _check_dependence(self) -> Self:
        if self.independent and self.correlation is not None:
            raise ValueError("give independent or correlation, not both")
        return self

    @property
    def given_options(self) -> dict[str, Any]:
        """The options for reading files that were given."""
        given = self.model_fields_set.intersection(ReadOptions.model_fields)
        return {name: getattr(self, name) for name in given}


class BeliefSection(TrafficSection):
    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.only_with("file", *ReadOptions.model_fields)
        return self


class NetworkSection(TrafficSection):
    nodes: str | None = None
    generator: Literal["city", "grid", "highway-grid"] | None = None
    highway: Highway = "ring"
    size: Annotated[int, Field(ge=2, le=2000)] | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.one_of("file", "generator")
        spread_fits = self.generator != "city" and not isinstance(self.spread, dict)
        self.only_with("file", "nodes", *OF_NETWORK_FILES, *["spread"] * (not spread_fits))
        self.only_with("generator", "size", "seed")
        if "highway" in self.model_fields_set and self.generator != "highway-grid":
            raise ValueError('highway goes with generator = "highway-grid". Remove it')
        return self


def _network(section: NetworkSection, folder: Path) -> Network:
    if section.file is not None:
        nodes = None if section.nodes is None else folder / section.nodes
        return read_network(folder / section.file, nodes, **beside(folder, section.given_options))
    if section.generator == "city":
        return city(section.size or 16, seed=section.seed)
    spread = {} if section.spread is None else {"spread": section.spread}
    if section.generator == "highway-grid":
        return highway_grid(section.size or 10, section.highway, seed=section.seed, **spread)
    return grid(section.size or 16, seed=section.seed, **spread)


def _adjusted(traffic: Traffic, section: TrafficSection) -> Traffic:
    if section.observations:
        if not isinstance(traffic, Observed):
            raise InputError("observations picks among t_ columns, and there are none. Remove it.")
        traffic = traffic.select(*(pattern.lower() for pattern in section.observations))
    if section.weights is not None:
        if not isinstance(traffic, Observed):
            raise InputError("weights are for t_ columns, and there are none. Remove it.")
        traffic = weighted(
            traffic, [(key.lower(), value) for key, value in section.weights.items()]
        )
    if section.law is not None:
        laws = from_moments(section.law, traffic.laws.mean, traffic.laws.sd)
        traffic = (
            Copula(laws, traffic.loadings) if isinstance(traffic, Copula) else Independent(laws)
        )
    if section.correlation is not None:
        traffic = Copula(traffic.laws, math.sqrt(section.correlation))
    return traffic.independent() if section.independent else traffic


def _believed_file(file: Path, options: Mapping[str, Any], as_read: Network) -> Network:
    other = read_network(file, **options)
    roads = [
        [
            (str(each.node_ids[a]), str(each.node_ids[b]))
            for a, b in zip(each.tail, each.head, strict=True)
        ]
        for each in (as_read, other)
    ]
    if roads[0] != roads[1]:
        raise InputError(f"{file.name} must list the network's edges, in the same order.")
    return other


def load_beliefs(
    path: Path, network: NetworkSection, beliefs: Mapping[str, BeliefSection | None]
) -> tuple[Network, list[Traffic]]:
    """The world of the scenario at `path`, and the traffic of each belief, given by its key."""
    with at(path, "network"):
        as_read = _network(network, path.parent)
        traffic = _adjusted(as_read.traffic, network)
    shared = {key: value for key, value in network.given_options.items() if key in OF_ALL_TABLES}
    believed, warnings = [], list(as_read.warnings)
    for key, belief in beliefs.items():
        with at(path, key):
            start = as_read.traffic if belief and belief.observations else traffic
            if belief and belief.file is not None:
                options = beside(path.parent, shared | belief.given_options)
                other = _believed_file(path.parent / belief.file, options, as_read)
                start = other.traffic
                warnings += [Notice(f"In the {key}: {own}", Kind.BELIEF) for own in other.warnings]
            believed.append(_adjusted(start, belief) if belief else start)
    return replace(as_read.with_traffic(traffic), warnings=tuple(warnings)), believed


def load_roads(
    path: Path, network: NetworkSection, belief: BeliefSection | None
) -> tuple[Network, Traffic]:
    """The world of the scenario at `path`, and the traffic that its policies believe in."""
    world, (believed,) = load_beliefs(path, network, {"belief": belief})
    return world, believed
