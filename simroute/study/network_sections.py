"""A scenario's [network] and [belief]."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from warnings import catch_warnings

import numpy as np
from pydantic import Field, model_validator

from simroute.errors import InputError
from simroute.io import read_network
from simroute.io.matrices import read_matrix
from simroute.io.options import OF_ALL_TABLES, OF_NETWORK_FILES, ReadOptions, beside
from simroute.laws.forms import family_named, from_moments
from simroute.network import Copula, Network, Observed, Traffic, city, grid
from simroute.network.generators import Highway, highway_grid
from simroute.network.network import own_network, recording_of
from simroute.notices import Kind, Notice, as_notice
from simroute.study.sections import Section, at
from simroute.study.setting import Believed, Fit, Loaded
from simroute.traffic.calendar import read_moment
from simroute.traffic.covariance import correlated_lognormal, correlated_normal
from simroute.traffic.gaussian import Gaussian
from simroute.traffic.joint import weighted, with_laws
from simroute.traffic.profile import names_by_hour

#: With one of these and no file, a belief is fitted to the network's own observations.
_OF_FITTING = {"fit", "since", "until"}
_OF_DEPENDENCE = ("correlation", "covariance", "loadings")
_BY_COVARIANCE = {"normal": correlated_normal, "lognormal": correlated_lognormal}


class TrafficSection(Section, ReadOptions):
    """[belief], and the keys that it shares with [network]."""

    file: str | None = None
    observations: Annotated[list[str], Field(min_length=1)] | None = None
    weights: dict[str, Annotated[float, Field(gt=0)]] | None = None
    law: str | None = None
    correlation: Annotated[float, Field(ge=0, le=1)] | None = None
    covariance: str | None = None
    means: str | None = None
    repair: bool = False
    loadings: str | None = None
    independent: bool = False

    @model_validator(mode="after")
    def _check_dependence(self) -> Self:
        kinds = ["independent"] * self.independent
        kinds += [key for key in _OF_DEPENDENCE if getattr(self, key) is not None]
        if len(kinds) > 1:
            raise ValueError(f"give {kinds[0]} or {kinds[1]}, not both")
        self.only_with("covariance", "means", "repair")
        return self

    @property
    def given_options(self) -> dict[str, Any]:
        """The options for reading files that were given."""
        given = self.model_fields_set.intersection(ReadOptions.model_fields)
        return {name: getattr(self, name) for name in given}


class BeliefSection(TrafficSection):
    @model_validator(mode="after")
    def _check_source(self) -> Self:
        self.only_with("file", *ReadOptions.model_fields.keys() - _OF_FITTING)
        if self.fit == "replay":
            raise ValueError("a belief cannot be a recording. Choose a fit such as gamma or hourly")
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
        options = beside(folder, section.given_options)
        return own_network(read_network(folder / section.file, nodes, **options))
    if section.generator == "city":
        return city(section.size or 16, seed=section.seed)
    spread = {} if section.spread is None else {"spread": section.spread}
    if section.generator == "highway-grid":
        return highway_grid(section.size or 10, section.highway, seed=section.seed, **spread)
    return grid(section.size or 16, seed=section.seed, **spread)


def _from_covariance(
    traffic: Traffic, section: TrafficSection, folder: Path
) -> tuple[Traffic, list[str]]:
    """With the warning of any repair."""
    assert section.covariance is not None
    family, edges = family_named(section.law or "normal"), len(traffic.laws)
    if family not in _BY_COVARIANCE:
        raise InputError('covariance goes with law = "normal" or "lognormal". Choose one of them.')
    # A normal's mean is given as it is before censoring.
    uncensored = Gaussian.of(traffic.laws, np.empty((edges, 0)))
    means = uncensored.mean if uncensored else traffic.laws.mean
    if section.means is not None:
        means = read_matrix(folder / section.means, edges, 1, section)[:, 0]
    covariance = read_matrix(folder / section.covariance, edges, edges, section)
    with catch_warnings(record=True, action="always") as repairs:
        made = _BY_COVARIANCE[family](means, covariance, repair=section.repair)
    return made, [Notice(repair.message, Kind.INPUT) for repair in repairs]


def _adjusted(traffic: Traffic, section: TrafficSection, folder: Path) -> tuple[Traffic, list[str]]:
    """With any warnings."""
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
    if section.covariance is not None:
        return _from_covariance(traffic, section, folder)
    if section.law is not None:
        traffic = with_laws(traffic, from_moments(section.law, traffic.laws.mean, traffic.laws.sd))
    if section.correlation is not None:
        traffic = Copula(traffic.laws, math.sqrt(section.correlation))
    if section.loadings is not None:
        loadings = read_matrix(folder / section.loadings, len(traffic.laws), None, section)
        traffic = Copula(traffic.laws, loadings)
    return traffic.independent() if section.independent else traffic, []


def _still_true(warnings: Sequence[str], section: TrafficSection) -> list[str]:
    """No spread is assumed once a covariance matrix gives one."""
    return [own for own in warnings if not (section.covariance and as_notice(own).spread)]


def _believed_file(file: Path, options: Mapping[str, Any], as_read: Network) -> Network:
    other = own_network(read_network(file, **options))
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


def _refitted(network: NetworkSection, belief: BeliefSection, folder: Path) -> Network:
    if network.file is None:
        raise InputError("a generated network has no observations to fit. Give a file.")
    own = _OF_FITTING | {"max_gap", "spread"} if network.fit == "replay" else _OF_FITTING - {"fit"}
    options = {key: value for key, value in network.given_options.items() if key not in own}
    nodes = None if network.nodes is None else folder / network.nodes
    options = beside(folder, options | belief.given_options)
    return own_network(read_network(folder / network.file, nodes, **options))


def _fit(network: NetworkSection, belief: BeliefSection | None, folder: Path) -> Fit | None:
    """None unless the belief comes from the file that the world replays."""
    assert network.file is not None
    if belief and belief.file and not (folder / belief.file).samefile(folder / network.file):
        return None
    own = belief if belief and (belief.file or belief.given_options) else network
    since = -math.inf if own.since is None else read_moment(own.since).wall
    until = math.inf if own.until is None else read_moment(own.until).wall
    return Fit((belief and (belief.law or belief.fit)) or "gamma", since, until)


def _refuse_flattening(belief: BeliefSection) -> None:
    given = belief.model_dump(
        include={"law", "independent", *_OF_DEPENDENCE}, exclude_defaults=True
    )
    for key in given:
        raise InputError(f"{key} would blur the hourly means into one law per edge. Remove it.")


def load_roads(
    path: Path, network: NetworkSection, beliefs: Mapping[str, BeliefSection | None]
) -> Loaded:
    """The world of the scenario at `path`, and each belief, given by its key."""
    with at(path, "network"):
        as_read = _network(network, path.parent)
        recording = recording_of(as_read)
        drawn = recording.draws() if recording else as_read.traffic
        traffic, warnings = _adjusted(drawn, network, path.parent)
    shared = {key: value for key, value in network.given_options.items() if key in OF_ALL_TABLES}
    believed, warnings = [], [*_still_true(as_read.warnings, network), *warnings]
    for key, belief in beliefs.items():
        with at(path, key):
            start = as_read.traffic if recording or (belief and belief.observations) else traffic
            news: Sequence[str] = ()
            if belief and belief.file is not None:
                options = beside(path.parent, shared | belief.given_options)
                other = _believed_file(path.parent / belief.file, options, as_read)
                start, news = other.traffic, other.warnings
            elif belief and belief.given_options:
                other = _refitted(network, belief, path.parent)
                start, news = (
                    other.traffic,
                    [w for w in other.warnings if w not in as_read.warnings],
                )
            if recording and belief and any(names_by_hour(start)):
                _refuse_flattening(belief)
            fit = _fit(network, belief, path.parent) if recording else None
            if belief:
                start, repairs = _adjusted(start, belief, path.parent)
                news = [*_still_true(news, belief), *repairs]
            warnings += [Notice(f"In the {key}: {own}", Kind.BELIEF) for own in news]
            believed.append(Believed(key, start, fit))
    world = replace(as_read.with_traffic(traffic), warnings=tuple(warnings))
    return Loaded(world, recording, believed)
