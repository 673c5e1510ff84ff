"""Calibration: the keys of a scenario, fitted to its log."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from simroute.fleet.model import ANY
from simroute.metrics.calibration import Calibration, FittedGroup, FittedHospital
from simroute.notices import Kind, Notice
from simroute.study.fleets.assembly import service_of, town_of
from simroute.study.fleets.calibration.drives import FittedDrives, fitted_drives
from simroute.study.fleets.calibration.hospitals import FittedHospitals, fitted_hospitals
from simroute.study.fleets.calibration.laws import rounded
from simroute.study.fleets.calibration.plain_scenario import plain_scenario
from simroute.study.fleets.calibration.sample import ENOUGH, EVERY, Group, Sample, sample_of
from simroute.study.fleets.calibration.steps import fitted_steps
from simroute.study.fleets.calibration.trial_run import matching_scales
from simroute.study.fleets.deployment import allocations_of
from simroute.study.fleets.design import Calibrated
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.replaying import replayable
from simroute.study.fleets.rosters import with_inferred_rosters
from simroute.study.fleets.sections import FleetKeys

#: The trial run has draws of its own, which the study's replications do not share.
_TRIAL_SEED = 2**31


class Fit(NamedTuple):
    """The scenario as it is then run, which still replays the log."""

    keys: FleetKeys
    inputs: Inputs
    calibrated: Calibrated
    warnings: list[Notice]


def _handled(keys: FleetKeys, by_group: Mapping[Group, Mapping[str, Any]]) -> FleetKeys:
    """With each group's keys where they overrule all others."""
    document = keys.document()
    priorities = document["calls"]["priorities"]
    for (rank, unit_type), fitted in sorted(by_group.items()):
        for own in priorities if rank == EVERY else [priorities[rank]]:
            if unit_type != ANY:
                types, name = own.setdefault("types", {}), keys.fleet.types[unit_type].name
                name = next((key for key in types if key.casefold() == name.casefold()), name)
                own = types.setdefault(name, {})
            own |= fitted
    return keys.of(document)


def _with_section(keys: FleetKeys, section: str, fitted: Mapping[str, Any]) -> FleetKeys:
    document = keys.document()
    return keys.of(document | {section: {**document.get(section, {}), **fitted}})


def _with_drives(keys: FleetKeys, drives: FittedDrives) -> FleetKeys:
    by_group = {group: own.keys() for group, own in drives.groups.items()}
    return _handled(_with_section(keys, "travel", drives.travel), by_group)


def _with_hospitals(
    keys: FleetKeys, inputs: Inputs, sample: Sample, fitted: FittedHospitals
) -> tuple[FleetKeys, Inputs]:
    """A handover in the hospitals' table is kept."""
    given, carrying = inputs.hospitals.handovers, sample.known.get("transport", 1) == 1
    handovers = [
        given[at] if given and given[at] is not None else own
        for at, own in enumerate(fitted.handovers)
    ]
    hospitals = inputs.hospitals._replace(
        shares=fitted.shares.round(4), handovers=handovers or given
    )
    groups = [own for own in sample.groups if (sample.members(own) & carrying).any()]
    keys = _handled(keys, {group: {"transport_speed": fitted.speed} for group in groups})
    keys = _with_section(
        keys, "fleet", {"hospital_halving": fitted.halving} if fitted.halving else {}
    )
    return keys, replace(inputs, hospitals=hospitals)


def _figures(
    keys: FleetKeys,
    inputs: Inputs,
    sample: Sample,
    drives: FittedDrives | None,
    scales: Mapping[Group, tuple[float, float]],
) -> Calibration:
    groups = [
        FittedGroup(
            priority=None if group.rank == EVERY else keys.calls.priorities[group.rank].name,
            unit_type=None if group.unit_type == ANY else keys.fleet.types[group.unit_type].name,
            drives=own.drives,
            **own.keys(),
            time_scale=rounded(scales.get(group, (1, 1))[0]),
            spread_scale=rounded(scales.get(group, (1, 1))[1]),
        )
        for group, own in (drives.groups.items() if drives else ())
    ]
    hospitals = inputs.hospitals
    shares = [] if hospitals.shares is None else hospitals.shares / hospitals.shares.sum()
    return Calibration(
        calls=len(sample.received),
        drives_from_home=drives.from_home if drives else 0,
        class_factors=keys.travel.class_factors,
        hour_factors=keys.travel.factors,
        groups=groups,
        hospitals=[
            FittedHospital(name=n, share=rounded(s))
            for n, s in zip(hospitals.names, shares, strict=False)
        ],
    )


def calibrate(keys: FleetKeys, inputs: Inputs) -> Fit:
    """What the log can tell replaces the scenario's own keys, and the rest stays."""
    sample, warnings = sample_of(keys, inputs), []
    keys = with_inferred_rosters(keys, inputs, len(sample.received), sample.end)
    steps = {group: fitted_steps(sample, group) for group in sample.groups}
    scales: dict[Group, tuple[float, float]] = {}
    if drives := fitted_drives(keys, inputs, sample):
        # A step that the log cannot tell from the drive is part of the drive's fixed time.
        unseen = dict.fromkeys(sample.steps_within_travel, 0)
        keys = _with_drives(_handled(keys, {g: own | unseen for g, own in steps.items()}), drives)
    else:
        keys = _handled(keys, steps)
        text = f"Travel is not calibrated, as the log has under {ENOUGH} drives with an arrival."
        warnings.append(Notice(text, Kind.SCENARIO))
    town, inputs = town_of(keys, inputs)[0], replayable(keys, inputs, len(sample.received))
    if hospitals := fitted_hospitals(inputs, town, sample, keys.fleet.hospital_halving):
        keys, inputs = _with_hospitals(keys, inputs, sample, hospitals)
    service, _ = service_of(keys, inputs, town)
    if drives and (allocations := allocations_of(keys, inputs, service)):
        scales = matching_scales(service, allocations[0], sample, keys.seed + _TRIAL_SEED)
        scaled = {
            group: own.scaled(*scales.get(group, (1, 1))) for group, own in drives.groups.items()
        }
        keys = _with_drives(keys, drives := drives._replace(groups=scaled))
    figures = _figures(keys, inputs, sample, drives, scales)
    return Fit(keys, inputs, Calibrated(figures, plain_scenario(keys, inputs, sample)), warnings)
