"""A scenario's [incidents]: its keys, and the incidents that they describe."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from simroute.compiled import Floats, Ints, offsets
from simroute.errors import InputError
from simroute.io.networks.free_flow import by_class
from simroute.io.options import numbers_by_class
from simroute.network import Network
from simroute.network.network import arrival_node, classes_of, graph_of, numeric_columns
from simroute.optimize.paths.upstream import with_upstream
from simroute.study.sections import Section, at
from simroute.study.values import Duration, DurationOrLaw, WrittenMoment, law_of
from simroute.traffic.calendar import HOUR, Calendar, read_moment, seconds_between
from simroute.traffic.conditions import NO_RANDOM_INCIDENTS, Incidents
from simroute.traffic.incidents import ListedIncident, RandomIncidents
from simroute.units import duration_text

_CLOSED = "closed"
#: At four bytes each; and of those that are drawn to find the ones under way.
_MOST_FELT, _MOST_DRAWN = 100_000_000, 100_000


def _factor(value: Any) -> Any:
    if value != _CLOSED and not (type(value) in (int, float) and 1 <= value < math.inf):
        raise ValueError(f'{value!r} is no slowdown. Give a factor of 1 or more, or "closed"')
    return value


def _factor_or_law(value: Any) -> Any:
    if not (isinstance(value, dict) or "(" in str(value)):
        return _factor(value)
    if law_of(value).mean.item() < 1:
        raise ValueError("a slowdown multiplies times, and this law's mean is below 1. Raise it")
    return value


def _road(value: Any) -> list[int | str]:
    if not (isinstance(value, list) and len(value) > 1 and {*map(type, value)} <= {int, str}):
        raise ValueError("list the nodes along the road, such as [12, 13]")
    return value


def _weight(value: Any) -> Any:
    if not isinstance(value, str | dict):
        raise ValueError("name a column, or give weights by road class, as in { motorway = 3 }")
    return value if isinstance(value, str) else numbers_by_class(value)


Road = Annotated[Any, PlainValidator(_road)]


class ListedSection(Section):
    road: Road
    both_ways: bool = False
    start: WrittenMoment = Field(alias="from")
    to: WrittenMoment
    slowdown: Annotated[Any, PlainValidator(_factor)] = _CLOSED
    upstream: Duration = 0.0


class IncidentsSection(Section):
    per_hour: Annotated[float, Field(ge=0)] | None = None
    weight: Annotated[Any, PlainValidator(_weight)] = None
    duration: DurationOrLaw = None
    slowdown: Annotated[Any, PlainValidator(_factor_or_law)] = None
    upstream: Duration = 0.0
    listed: list[ListedSection] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.only_with("per_hour", "weight", "duration", "slowdown", "upstream")
        if self.per_hour is None and not self.listed:
            raise ValueError("give per_hour for random incidents, or list some in listed")
        if self.per_hour is not None and None in (self.duration, self.slowdown):
            raise ValueError('per_hour needs a duration and a slowdown, such as "30min" and 4')
        return self

    @property
    def description(self) -> str:
        parts = [f"{len(self.listed)} listed"] * bool(self.listed)
        if self.per_hour:
            effect = "closes a road"
            if self.slowdown != _CLOSED:
                effect = f"slows a road {law_of(self.slowdown).mean.item():.3g} times"
            lasts = duration_text(round(law_of(self.duration).mean.item()))
            reach = f", and those up to {duration_text(self.upstream)} before it"
            parts.append(
                f"{self.per_hour:g} an hour at random, each of which {effect} for about {lasts}"
                + reach * bool(self.upstream)
            )
        return f"Incidents: {'; and '.join(parts)}."


def _weights(network: Network, weight: Any) -> Floats:
    """A class's weight is for each metre of road, or else for each second of mean time."""
    weights = numeric_columns(network).get("length", network.traffic.laws.mean)
    if isinstance(weight, str):
        weights = network.column(weight)
    elif weight is not None:
        if (classes := classes_of(network)) is None or not any(classes.names):
            raise InputError("the network has no road classes. Name a column of weights.")
        by_edge = by_class("weight", weight, classes)
        weights = weights * np.nan_to_num(by_edge, nan=1)
    if (weights < 0).any() or not weights.any():
        raise InputError("give every edge a weight of 0 or more, and at least one above 0.")
    return weights


def _felt(network: Network, edges: Sequence[int], upstream: float) -> Iterator[Ints]:
    graph, total = graph_of(network), 0
    for felt in with_upstream(graph, network.traffic.laws.mean, edges, upstream):
        if (total := total + len(felt)) > _MOST_FELT:
            raise InputError(
                "upstream reaches too many roads for a network this large. Shorten it."
            )
        yield felt


def _random(section: IncidentsSection, network: Network, path: Path | None) -> Incidents:
    with at(path, "incidents.weight"):
        weights = _weights(network, section.weight)
    felt_on, sizes = np.arange(len(weights), dtype=np.int32), np.ones(len(weights), np.int64)
    if section.upstream:
        with at(path, "incidents.upstream"):
            struck = np.flatnonzero(weights).tolist()
            each = [own.astype(np.int32) for own in _felt(network, struck, section.upstream)]
        felt_on, sizes = np.concatenate(each), np.zeros_like(sizes)
        sizes[struck] = list(map(len, each))
    slowdown = None if section.slowdown == _CLOSED else law_of(section.slowdown)
    duration, per_hour = law_of(section.duration), section.per_hour or 0.0
    random = RandomIncidents.of(per_hour, duration, slowdown, weights, offsets(sizes))
    if random.per_second * (random.longest + HOUR) > _MOST_DRAWN:
        with at(path, "incidents"):
            raise InputError(
                f"{per_hour:g} an hour that can last {random.longest / HOUR:,.0f} h are too many "
                "to draw. Lower per_hour, or the duration or its sd."
            )
    return Incidents(felt_on, random)


def edges_along(network: Network, road: Sequence[int | str], both_ways: bool) -> list[int]:
    """Parallel edges are all part of it."""
    edges, nodes = [], list(map(network.locate, road))
    for ends in pairwise(nodes):
        found = [
            edge
            for tail, head in (ends, ends[::-1])[: 1 + both_ways]
            for edge in network.out_edges(tail)
            if network.head[edge] == arrival_node(network, head)
        ]
        if not found:
            tail_id, head_id = (network.node_ids[node] for node in ends)
            raise InputError(
                f"no edge leads from {tail_id!r} to {head_id!r}. List every node along the road, "
                "in the direction of travel."
            )
        edges += found
    return edges


def incidents_of(
    section: IncidentsSection, network: Network, calendar: Calendar, path: Path | None
) -> Incidents | None:
    incidents = Incidents(np.empty(0, np.int32), NO_RANDOM_INCIDENTS)
    if section.per_hour:
        incidents = _random(section, network, path)
    elif not section.listed:
        return None
    felt_on, listed, first = [incidents.felt_on], [], len(incidents.felt_on)
    for number, own in enumerate(section.listed, start=1):
        with at(path, f"incidents.listed[{number}]"):
            start, end = read_moment(own.start), read_moment(own.to)
            if not (start.repeats or calendar.dated):
                raise InputError(
                    "it has a date, and the study has none. Give a time such as 07:00."
                )
            if not (duration := seconds_between(start, end) or end.repeats):
                raise InputError("it ends when it starts. Make to later than from.")
            felt = _felt(network, edges_along(network, own.road, own.both_ways), own.upstream)
            felt_on.append(np.unique(np.concatenate(list(felt))).astype(np.int32))
        slowdown, last = (
            math.inf if own.slowdown == _CLOSED else own.slowdown,
            first + len(felt_on[-1]),
        )
        listed.append(ListedIncident(start, duration, float(slowdown), first, last))
        first = last
    return Incidents(np.concatenate(felt_on), incidents.random, tuple(listed))
