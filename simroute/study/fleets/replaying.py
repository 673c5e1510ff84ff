"""Which of a log's own times a simulation may replay, and which it has to draw."""

from dataclasses import replace

import numpy as np

from simroute.fleet.model import ANY, Log
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.sections import FleetKeys

#: These start or end with a drive, so a held-out period could leak its travel times through them.
_BESIDE_DRIVES = ("turnout", "on_scene", "handover")


def _sets_turnout(keys: FleetKeys) -> bool:
    special = [own for priority in keys.calls.priorities for own in priority.types.values()]
    sections = keys.calls, *keys.calls.priorities, *keys.fleet.types, *special
    return any("turnout" in own.model_fields_set for own in sections)


def with_feasible_transports(keys: FleetKeys, inputs: Inputs) -> Inputs:
    """A logged transport that cannot be simulated is spent at the scene, so the unit stays busy."""
    log, runs = inputs.demand, inputs.runs
    if not isinstance(log, Log) or runs is None or not {"transport", "on_scene"} <= set(log.known):
        return inputs
    can = np.array([*(own.transports for own in keys.fleet.types), True])
    types = np.nan_to_num(log.known.get("type", ANY), nan=ANY).astype(np.int64)
    whole = runs.cleared - runs.arrived
    kept = (log.known["transport"] == 1) & ~(can[types] & bool(inputs.hospitals.nodes))
    if not kept.any() or np.isnan(runs.arrived).all():
        return inputs
    if unplaced := np.count_nonzero(kept & can[types]):
        inputs.tables.warn_of_log(
            f"{unplaced:,} runs took a patient to hospital, and the scenario has no "
            "hospitals. Those units stay at the scene until they were cleared."
        )
    changes = {
        "transport": np.where(kept, 0, log.known["transport"]),
        "on_scene": np.where(kept, whole, log.known["on_scene"]),
    }
    return replace(inputs, demand=log._replace(known={**log.known, **changes}))


def replayable(keys: FleetKeys, inputs: Inputs, held_out_from: int | None = None) -> Inputs:
    """Without the turnouts that belong to the real unit's state, and a held-out call's times.

    A unit that was on the road had no turnout, but the simulated one may be at its station.
    """
    log, runs = inputs.demand, inputs.runs
    if not isinstance(log, Log) or runs is None:
        return inputs
    known = dict(log.known)
    if "turnout" in known and _sets_turnout(keys) and not np.isnan(runs.departed).all():
        known["turnout"] = np.where(runs.at_station & ~runs.pressed_late, known["turnout"], np.nan)
    for step in known.keys() & _BESIDE_DRIVES if held_out_from is not None else ():
        known[step] = np.where(runs.call < held_out_from, known[step], np.nan)
    return replace(inputs, demand=log._replace(known=known))
