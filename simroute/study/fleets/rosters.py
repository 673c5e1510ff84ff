"""Rosters that a scenario leaves to be inferred from its log."""

from collections import Counter
from typing import Any

import numpy as np

from simroute.errors import InputError
from simroute.fleet.duty import hours_on_duty, roster_of
from simroute.fleet.homes import homes_of
from simroute.fleet.runs import UNNAMED, Runs
from simroute.study.fleets.deployment import crewed_by, round_the_clock
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.sections import FleetKeys


def _is_left_to_log(keys: FleetKeys, inputs: Inputs, unit_type: int) -> bool:
    """Also if the scenario gives the type no vehicles at all, and the log names its units."""
    fleet, own = keys.fleet, crewed_by(keys.fleet)[unit_type][1]
    if own.roster is not None or not (inputs.runs and inputs.runs.unit_names):
        return bool(own.roster == "log")
    is_sized = not unit_type and (fleet.sizes or keys.sizing)
    return not (is_sized or fleet.shifts) and round_the_clock(fleet, unit_type, inputs) is None


def _inferred(runs: Runs, inputs: Inputs, end: float) -> dict[str, Any]:
    """Units that are always on duty at one station stay there, and the others are counted."""
    duty = hours_on_duty(runs, inputs.clock, (inputs.window[0], end))
    homes = homes_of(runs, inputs.stations.names, inputs.nearness)
    stationed = (duty.min(axis=1) == 1) & (homes != UNNAMED)
    vehicles = Counter(inputs.stations.names[home] for home in np.sort(homes[stationed]))
    roster = roster_of(duty[~stationed])
    return {"vehicles": dict(vehicles) or None, "roster": roster if any(roster) else None}


def with_inferred_rosters(keys: FleetKeys, inputs: Inputs, calls: int, end: float) -> FleetKeys:
    """By the log's first `calls`, which come before `end`."""
    sections = crewed_by(keys.fleet)
    wanted = [at for at in range(len(sections)) if _is_left_to_log(keys, inputs, at)]
    if not wanted:
        return keys
    document, runs = keys.document(), inputs.runs
    for unit_type in wanted:
        place, found = f"{inputs.path}, {sections[unit_type][0]}.roster", {}
        if runs and runs.unit_names:
            is_own = (runs.unit_type == unit_type) | (len(sections) == 1)
            found = _inferred(runs.rows(np.flatnonzero(is_own & (runs.call < calls))), inputs, end)
        if not any(found.values()):
            raise InputError(
                f"{place}: the log shows no such unit being sent. Name the columns unit and "
                "dispatched under [calls], or give the vehicles yourself."
            )
        if sections[unit_type][1].vehicles is not None:
            raise InputError(f"{place}: the log's roster has all the vehicles. Remove vehicles.")
        own = document["fleet"]["types"][unit_type] if keys.fleet.types else document["fleet"]
        own.pop("roster", None)
        own |= {key: value for key, value in found.items() if value}
    return keys.of(document)
