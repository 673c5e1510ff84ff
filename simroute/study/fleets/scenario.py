"""A fleet scenario, and the study that it describes."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from simroute.engine.registry import DISPATCH, REDEPLOY, Plugins
from simroute.engine.sight import sight_of
from simroute.engine.specs import make_policies
from simroute.errors import InputError, unknown
from simroute.fleet.allocation import Allocation, Allocator
from simroute.fleet.model import Log, Poisson, Service, stations_in
from simroute.fleet.runs import Record
from simroute.fleet.standby import HOME
from simroute.metrics.fleet_tally import Standard
from simroute.notices import Kind, Notice, as_notice
from simroute.study.fleets.assembly import service_of, town_of
from simroute.study.fleets.deployment import allocations_of, kept_deployment
from simroute.study.fleets.design import Calibrated, Crewing, Race, WhatIf
from simroute.study.fleets.inputs import Inputs, read_inputs
from simroute.study.fleets.replaying import replayable
from simroute.study.fleets.rosters import with_inferred_rosters
from simroute.study.fleets.sections import FleetKeys
from simroute.study.fleets.standby import unused_keys
from simroute.study.fleets.study import FleetStudy
from simroute.study.fleets.values import MOST_VEHICLES
from simroute.study.fleets.what_ifs.reading import what_ifs_of
from simroute.study.fleets.what_ifs.siting import race_of
from simroute.study.sections import at
from simroute.traffic.calendar import HOUR

_FEW_CALLS = 400


def _scenario_warnings(service: Service, standard: Standard | None) -> Iterator[str]:
    typical = float(np.median(service.town.network.traffic.laws.mean))
    for own in service.priorities:
        if 0 < own.target < min(typical, 60):
            yield (
                f"The target of {own.name} is {own.target:g} seconds, less than most edges take. "
                f'For minutes, write "{own.target:g}min".'
            )
    if standard and isinstance(service.demand, Log):
        yield "Every replication replays the log, so the confidence holds for those calls only."
    elif standard and isinstance(service.demand, Poisson):
        calls = service.demand.rates.mean() * (service.window[1] - service.window[0]) / HOUR
        if calls < _FEW_CALLS:
            yield (
                f"A replication has only about {calls:.0f} calls, so the sizing's confidence is "
                f"rough. Give it a duration with {_FEW_CALLS} or more."
            )


def _rescaled_speeds(
    keys: FleetKeys, inputs: Inputs, calibrated: Calibrated | None
) -> list[Notice]:
    """In place of the network's warnings that its speeds are assumed, if they no longer are."""
    if not any(as_notice(own).kind == Kind.SPEEDS for own in inputs.network.warnings):
        return []
    if calibrated and calibrated.figures.groups:
        text = (
            "Travel times were fitted to the log. They are least sure on the classes of road that "
            "few of its drives use."
        )
        return [Notice(text, Kind.SPEEDS)]
    text = "Speeds by road class are simroute's own, rescaled by class_factors under [travel]."
    return [Notice(text, Kind.SPEEDS)] * bool(keys.travel.class_factors)


def _settled(
    keys: FleetKeys, path: Path
) -> tuple[FleetKeys, Inputs, Calibrated | None, list[Notice]]:
    """With all that the scenario leaves to its log filled in."""
    inputs = read_inputs(keys, path)
    if keys.calibration:
        from simroute.study.fleets.calibration.fitting import calibrate

        return calibrate(keys, inputs)
    keys = with_inferred_rosters(keys, inputs, len(inputs.places.nodes), inputs.window[1])
    return keys, replayable(keys, inputs), None, []


def _changes(
    keys: FleetKeys,
    inputs: Inputs,
    service: Service,
    crewing: Crewing,
    allocations: Sequence[Allocation],
) -> tuple[dict[str, WhatIf], Race | None]:
    if not (keys.what_if or keys.siting):
        return {}, None
    if not allocations:
        raise InputError(
            f"{inputs.path}, fleet.vehicles: it is missing, and a what-if changes the fleet as it "
            "is. Give a number for each station, or a total."
        )
    standing = [stations_in(allocations[0]), *crewing.standing[1:]]
    as_it_is = WhatIf(service, crewing._replace(standing=standing))
    what_ifs = what_ifs_of(keys, inputs, as_it_is)
    with at(inputs.path, "siting"):
        sites = inputs.tables.sites("candidates")
        return what_ifs, race_of(keys.siting, sites, as_it_is, what_ifs) if keys.siting else None


class FleetScenario(FleetKeys):
    def _standard(self, service: Service) -> tuple[Standard | None, int]:
        """The standard to size the fleet for, and the most vehicles to try."""
        if (own := self.sizing) is None:
            return None, 0
        names, allocator = [priority.name for priority in service.priorities], Allocator(service)
        if own.priority not in (None, *names):
            raise InputError(unknown("priority", own.priority, names))
        if own.priority and not service.priorities[names.index(own.priority)].share:
            raise InputError(f"no call has the priority {own.priority!r}. Name another.")
        if self.replications < 2:
            raise InputError("a confidence needs replications. Ask for 2 or more, such as 20.")
        plenty = allocator.fewest + math.ceil(4 * allocator.load) + 3 * len(service.stations.nodes)
        most = int(min(own.most or plenty, allocator.most, MOST_VEHICLES))
        if most < allocator.fewest:
            raise InputError("most, or the stations' capacity, leaves room for no fleet. Raise it.")
        return Standard(own.share, own.within, own.priority, own.confidence), most

    def study(self, path: Path, plugins: Plugins) -> FleetStudy:
        with at(path, "policies"):
            policies = make_policies(self.specs, plugins)
        with at(path, "fleet.dispatch"):
            dispatch = make_policies(self.fleet.dispatch, plugins, DISPATCH)
            if any(sight_of(rule).sees == "next" for rule in dispatch.values()):
                raise InputError("a dispatcher has no next edges to see. Use sees=feed.")
        with at(path, "fleet.redeploy"):
            rules = self.fleet.redeploy
            redeploy = {} if rules == [HOME] else make_policies(rules, plugins, REDEPLOY)
        keys, inputs, calibrated, remarks = _settled(self, path)
        town, warnings = town_of(keys, inputs)
        warnings = [*warnings, *_rescaled_speeds(keys, inputs, calibrated)]
        service, crewing = service_of(keys, inputs, town)
        with at(path, "sizing"):
            standard, most = self._standard(service)
        oddities = *_scenario_warnings(service, standard), *unused_keys(keys.fleet)
        odd = (Notice(text, Kind.SCENARIO) for text in oddities)
        allocations = allocations_of(keys, inputs, service)
        what_ifs, race = _changes(keys, inputs, service, crewing, allocations)
        return FleetStudy(
            service,
            policies,
            dispatch,
            allocations,
            self.replications,
            self.seed,
            standard,
            most,
            self.title,
            [*warnings, *remarks, *inputs.tables.warnings, *odd],
            kept_deployment(keys.fleet, inputs) if standard else None,
            inputs.runs and Record(inputs.runs, calibrated.figures.calls if calibrated else 0),
            calibrated,
            what_ifs,
            race,
            redeploy,
        )
