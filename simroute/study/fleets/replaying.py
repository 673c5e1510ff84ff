"""Which of a log's own times a simulation may replay, and which it has to draw."""

import math
from dataclasses import replace

import numpy as np

from simroute.fleet.model import Log
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.sections import FleetKeys

#: These start or end with a drive, so a held-out period could leak its travel times through them.
_BESIDE_DRIVES = ("turnout", "on_scene", "handover")


def _sets_turnout(keys: FleetKeys) -> bool:
    special = [own for priority in keys.calls.priorities for own in priority.types.values()]
    sections = keys.calls, *keys.calls.priorities, *keys.fleet.types, *special
    return any("turnout" in own.model_fields_set for own in sections)


def replayable(keys: FleetKeys, inputs: Inputs, held_out_from: float = math.inf) -> Inputs:
    """Without the turnouts that belong to the real unit's state, and a held-out call's times.

    A unit that was on the road had no turnout, but the simulated one may be at its station.
    """
    log, runs = inputs.demand, inputs.runs
    if not isinstance(log, Log) or runs is None:
        return inputs
    known = dict(log.known)
    if "turnout" in known and _sets_turnout(keys) and not np.isnan(runs.departed).all():
        known["turnout"] = np.where(runs.at_station & ~runs.pressed_late, known["turnout"], np.nan)
    for step in known.keys() & _BESIDE_DRIVES:
        known[step] = np.where(runs.call < held_out_from, known[step], np.nan)
    return replace(inputs, demand=log._replace(known=known))
