"""Traffic and conditions on edges that are copies or parts of a network's own."""

from dataclasses import replace

import numpy as np

from simroute.compiled import Ints, frozen, joined_ranges, offsets
from simroute.laws import Laws
from simroute.laws.scaling import delayed, scaled
from simroute.laws.table import assemble
from simroute.traffic.conditions import Conditions, Incidents
from simroute.traffic.draws import Portions
from simroute.traffic.joint import Copula, Independent, Observed, Traffic
from simroute.traffic.profile import Forecast, HourlyMeans, Profile
from simroute.traffic.recording import Recording


def _laws_on(laws: Laws, portions: Portions) -> Laws:
    differs = (portions.share != 1) | (portions.delay != 0)
    if not differs.any():
        return laws[portions.road]
    same, others = np.flatnonzero(~differs), np.flatnonzero(differs)
    changed = delayed(
        scaled(laws[portions.road[others]], portions.share[others]), portions.delay[others]
    )
    return assemble([(same, laws[portions.road[same]]), (others, changed)])


def traffic_on(traffic: Traffic, portions: Portions) -> Traffic:
    """What planners are shown. They take a road's parts for separate edges; the world does not."""
    if isinstance(traffic, Observed):
        times = traffic.times[portions.road] * portions.share[:, None] + portions.delay[:, None]
        if isinstance(traffic, HourlyMeans):
            return HourlyMeans(times, traffic.names, traffic.spread[portions.road])
        return Observed(times, traffic.names, traffic.probabilities)
    laws = _laws_on(traffic.laws, portions)
    if isinstance(traffic, Copula):
        return Copula(laws, traffic.loadings[portions.road])
    return Independent(laws)


def _profile_on(profile: Profile, road: Ints) -> Profile:
    if not len(profile.levels):
        return profile
    return profile._replace(levels=frozen(profile.levels.take(road, axis=1)))


def forecast_on(forecast: Forecast, portions: Portions, traffic: Traffic) -> Forecast:
    """`traffic` is the forecast's own, as it is on the portions."""
    unobserved = forecast.unobserved
    return replace(
        forecast,
        traffic=traffic,
        profile=_profile_on(forecast.profile, portions.road),
        unobserved=unobserved and (unobserved[0], traffic_on(unobserved[1], portions)),
    )


def _recording_on(recording: Recording, portions: Portions) -> Recording:
    sizes = np.diff(recording.first)[portions.road]
    return recording._replace(
        first=frozen(offsets(sizes)),
        readings=frozen(recording.readings[joined_ranges(recording.first[portions.road], sizes)]),
        mean=frozen(recording.mean[portions.road] * portions.share + portions.delay),
    )


def _incidents_on(incidents: Incidents, road: Ints) -> Incidents:
    """The same incidents, each felt on every part of its roads."""
    felt_on, random, listed = incidents.felt_on, incidents.random, incidents.listed
    counts = np.bincount(road)
    sizes = counts[felt_on]
    edges = np.argsort(road, kind="stable")[joined_ranges(offsets(counts)[felt_on], sizes)]
    moved = offsets(sizes)
    firsts = np.unique([*random.first_felt.tolist(), *(own.first for own in listed)])
    incident = np.searchsorted(moved[firsts], np.arange(len(edges)), side="right")
    return Incidents(
        edges[np.lexsort((edges, incident))].astype(np.int32),
        random._replace(first_felt=moved[random.first_felt]),
        tuple(
            own._replace(first=moved.item(own.first), last=moved.item(own.last)) for own in listed
        ),
    )


def conditions_on(conditions: Conditions, portions: Portions) -> Conditions:
    """Every part has the pace of its road."""
    recording, incidents = conditions.recording, conditions.incidents
    return replace(
        conditions,
        profile=_profile_on(conditions.profile, portions.road),
        recording=recording and _recording_on(recording, portions),
        incidents=incidents and _incidents_on(incidents, portions.road),
    )
