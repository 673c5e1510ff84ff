"""From the roads as they were read, [travel] and [incidents], to the world and the beliefs.

Trips and fleets share all of this. They differ only in where their calendar comes from.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, NamedTuple, Self, TypedDict

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from simroute.errors import InputError
from simroute.io.networks.free_flow import by_class
from simroute.laws.scaling import scaled
from simroute.metrics.assessment import is_true
from simroute.network import Network, Traffic
from simroute.network.network import RoadClasses, classes_of, layout_in, own_network, recording_of
from simroute.notices import Kind, Notice, gamma_spread_notice
from simroute.study.incident_sections import IncidentsSection, incidents_of
from simroute.study.sections import Section, at
from simroute.study.values import hourly
from simroute.traffic.calendar import Calendar, wall_text
from simroute.traffic.conditions import Conditions
from simroute.traffic.joint import Observed, with_laws
from simroute.traffic.portions import conditions_on, forecast_on, traffic_on
from simroute.traffic.profile import (
    Forecast,
    HourlyMeans,
    by_observations,
    names_by_hour,
    require_every_hour,
)
from simroute.traffic.recording import Recording


class TravelSection(Section):
    factors: Annotated[list[Annotated[float, Field(gt=0)]], AfterValidator(hourly)] = [1.0]
    observed: bool = False
    spread: Annotated[float, Field(ge=0)] = 0.0
    class_factors: dict[str, Annotated[float, Field(gt=0)]] = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.spread and not self.observed:
            raise ValueError("spread goes with observed = true. Remove it")
        if self.observed and "factors" in self.model_fields_set:
            raise ValueError("give factors or observed, not both")
        return self

    @property
    def changes_times(self) -> bool:
        return self.observed or set(self.factors) != {1}

    @property
    def description(self) -> str:
        if self.observed:
            spread = f"with an assumed sd of {self.spread:g} × the mean"
            return f"as observed at each hour, {spread if self.spread else 'exactly'}"
        if self.changes_times:
            return f"times {min(self.factors):g} to {max(self.factors):g}, by the hour"
        return "the same at all hours"


class Fit(NamedTuple):
    """How a belief was fitted to the world's own recording: the model, and the wall times used."""

    model: str = "gamma"
    since: float = -math.inf
    until: float = math.inf

    def __str__(self) -> str:
        model = "hourly means" if self.model == "hourly" else f"one {self.model} law per edge"
        ends = ("from", self.since), ("before", self.until)
        window = " and ".join(
            f"{word} {wall_text(end)}" for word, end in ends if math.isfinite(end)
        )
        return f"{model}, fitted to the {f'recording {window}' if window else 'whole recording'}"


class Believed(NamedTuple):
    """`key` names its section."""

    key: str
    traffic: Traffic
    fit: Fit | None = None


class Loaded(NamedTuple):
    """The world's network, whose traffic is what the paces of any `recording` multiply."""

    network: Network
    recording: Recording | None
    beliefs: Sequence[Believed]

    @classmethod
    def of(cls, network: Network, belief: Traffic | None = None) -> "Loaded":
        believed = own_network(network.with_traffic(belief) if belief else network).traffic
        network = own_network(network)
        if (recording := recording_of(network)) is None:
            return cls(network, None, [Believed("belief", believed)])
        own = Believed("belief", believed, Fit() if believed is network.traffic else None)
        return cls(network.with_traffic(recording.draws()), recording, [own])

    @property
    def has_every_hour(self) -> bool:
        return all(names_by_hour(self.network.traffic))


class Setting(NamedTuple):
    network: Network
    conditions: Conditions
    forecasts: list[Forecast]
    warnings: list[Notice]

    def on(self, network: Network) -> "Setting":
        """Carried over from its own edges to those of the same network with turns and places."""
        if (layout := layout_in(network)) is None:
            return self
        portions, forecasts = layout.portions, []
        for own in self.forecasts:
            is_same = own.traffic is self.network.traffic
            traffic = network.traffic if is_same else traffic_on(own.traffic, portions)
            forecasts.append(forecast_on(own, portions, traffic))
        return Setting(network, conditions_on(self.conditions, portions), forecasts, self.warnings)


def _by_road_class(roads: Loaded, factors: Mapping[str, float]) -> Loaded:
    """With the times of the world and of every belief multiplied by their class's factor."""
    network = roads.network
    if roads.recording:
        raise InputError("a recording has the times as they were. Remove it.")
    classes = classes_of(network) or RoadClasses([""], np.zeros(len(network.tail), np.int64))
    given = {name.lower(): factor for name, factor in factors.items()}
    each = np.nan_to_num(by_class("the factors", given, classes), nan=1)

    def slowed(traffic: Traffic) -> Traffic:
        if isinstance(traffic, Observed):
            return Observed(traffic.times * each[:, None], traffic.names, traffic.probabilities)
        return with_laws(traffic, scaled(traffic.laws, each))

    world = slowed(network.traffic)
    beliefs = [
        own._replace(traffic=world if own.traffic is network.traffic else slowed(own.traffic))
        for own in roads.beliefs
    ]
    return Loaded(network.with_traffic(world), None, beliefs)


def _forecast(belief: Believed, roads: Loaded, travel: TravelSection) -> Forecast:
    """In a recording, hourly means are a profile, with the spread left within the hours."""
    if not (travel.observed or roads.recording):
        return Forecast(belief.traffic).times(travel.factors)
    if roads.recording and isinstance(belief.traffic, HourlyMeans):
        return by_observations(belief.traffic, belief.traffic.spread).times(travel.factors)
    return by_observations(belief.traffic, travel.spread).times(travel.factors)


def _descriptions(
    roads: Loaded, travel: TravelSection, incidents: IncidentsSection | None
) -> Iterator[str]:
    if roads.recording:
        yield f"Vehicles drive through {roads.recording}, as it happened."
    if travel.changes_times:
        yield f"Through the day: {travel.description}."
    if incidents:
        yield incidents.description


def setting_of(
    roads: Loaded,
    travel: TravelSection,
    incidents: IncidentsSection | None,
    calendar: Calendar,
    driven: Sequence[tuple[float, float]],
    path: Path | None,
) -> Setting:
    """`driven` has the spans of instants in which vehicles set out."""
    if travel.class_factors:
        with at(path, "travel.class_factors"):
            roads = _by_road_class(roads, travel.class_factors)
    network, warnings = roads.network, []
    if travel.observed:
        with at(path, "travel.observed"):
            if roads.recording:
                raise InputError("a recording follows the clock already. Remove it.")
            require_every_hour(network.traffic)
        if travel.spread:
            basis = "the hour's observation"
            warnings.append(gamma_spread_notice(basis, travel.spread, settable=False))
    world = _forecast(Believed("network", network.traffic), roads, travel)
    forecasts = []
    for belief in roads.beliefs:
        forecast = world if belief.traffic is network.traffic else _forecast(belief, roads, travel)
        if fit := belief.fit:
            walls = (map(calendar.wall, span) for span in driven)
            in_sample = any(fit.since <= last and first < fit.until for first, last in walls)
            label = f"{fit} ({'in-sample' if in_sample else 'held out from the driving'})"
            forecast = replace(forecast, label=label)
            if in_sample:
                warnings.append(_in_sample(belief.key, path))
        forecasts.append(forecast)
    network = network.with_traffic(world.traffic)
    struck = incidents and incidents_of(incidents, network, calendar, path)
    description = " ".join(_descriptions(roads, travel, incidents if struck else None))
    conditions = Conditions(calendar, world.profile, roads.recording, struck or None, description)
    return Setting(network, conditions, forecasts, warnings)


class Described(TypedDict):
    """The fields of a summary that say what was driven, and what was believed."""

    world: str
    belief: str | None
    conditions: str | None
    surprises: str | None
    recorded: bool


def described(world: Traffic, conditions: Conditions, belief: Forecast) -> Described:
    return Described(
        world=str(conditions.recording or world),
        belief=None if is_true(belief, world, conditions) else str(belief),
        conditions=conditions.description or None,
        surprises=conditions.surprises,
        recorded=bool(conditions.recording),
    )


def _in_sample(key: str, path: Path | None) -> Notice:
    how = f"under [{key}]" if path else "under a scenario's [belief], or pass one in Python"
    return Notice(
        f"The {key} is in-sample: it was fitted to the very traffic that is driven, which flatters "
        f"the policies. Fit it on other days, with until or since {how}.",
        Kind.IN_SAMPLE,
    )
