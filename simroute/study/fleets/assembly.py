"""Putting a service together from a scenario's keys and what its files hold."""

import math

import numpy as np

from simroute.errors import InputError
from simroute.fleet.model import HospitalChoice, Service, Town
from simroute.notices import Kind, Notice
from simroute.study.fleets.deployment import crewing_of
from simroute.study.fleets.design import Crewing
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.priorities import priorities_of, types_of
from simroute.study.fleets.sections import FleetKeys
from simroute.study.fleets.standby import standby_of
from simroute.study.sections import at
from simroute.study.setting import setting_of
from simroute.study.values import law_of


def town_of(keys: FleetKeys, inputs: Inputs) -> tuple[Town, list[Notice]]:
    roads, (calendar, zero), travel = inputs.roads, inputs.dates, keys.travel
    if recording := roads.recording:
        # Unless both name a time zone, they can only be matched by the clock.
        if not (calendar.zoned and recording.calendar.zoned):
            zero = recording.calendar.instant(calendar.wall(zero))
        calendar = recording.calendar
    driven = [(zero + inputs.window[0], zero + inputs.window[1])]
    setting = setting_of(roads, travel, keys.incidents, calendar, driven, inputs.path)
    if roads.has_every_hour and not travel.observed:
        unused = (
            "Each leg meets one of the network's observations at random, whatever the hour. "
            "To follow the clock, add observed = true under [travel]."
        )
        setting.warnings.append(Notice(unused, Kind.SCENARIO))
    network, conditions, (forecast,), warnings = setting.on(
        inputs.network.with_traffic(setting.network.traffic)
    )
    return Town(network, conditions, forecast, zero, travel.description), warnings


def _hospital_choice(keys: FleetKeys, inputs: Inputs) -> HospitalChoice | None:
    shares, halving = inputs.hospitals.shares, keys.fleet.hospital_halving
    if not inputs.hospitals.nodes or (shares is None and halving is None):
        return None
    shares = np.ones(len(inputs.hospitals.nodes)) if shares is None else shares
    return HospitalChoice(shares / shares.sum(), halving or math.inf)


def service_of(keys: FleetKeys, inputs: Inputs, town: Town) -> tuple[Service, Crewing]:
    fleet, hospitals = keys.fleet, inputs.hospitals
    with at(inputs.path, "calls.priorities"):
        priorities = priorities_of(keys.calls, fleet.types, inputs.demand)
    with at(inputs.path, "fleet.types"):
        types = types_of(fleet.types, keys.calls)
    crewing = crewing_of(fleet, inputs)
    service = Service(
        town,
        inputs.stations,
        hospitals.nodes,
        priorities,
        inputs.places,
        inputs.demand,
        inputs.window,
        inputs.clock,
        crewing.rostered,
        fleet.divert,
        fleet.dispatch_returning,
        types,
        hospitals.names,
        _hospital_choice(keys, inputs),
        {at: law_of(own) for at, own in enumerate(hospitals.handovers) if own is not None} or None,
        posts=inputs.posts,
        standby=standby_of(keys, inputs),
    )
    if not hospitals.nodes and service.transports:
        raise InputError(
            f"{inputs.path}, fleet.hospitals: it is missing, and some calls are transported. "
            "Add it, or remove transport."
        )
    return service, crewing
