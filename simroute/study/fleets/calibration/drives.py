"""From a log's drives to the scenario's keys for travel."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Ints
from simroute.fleet.homes import homes_of
from simroute.fleet.runs import SHORTEST_DRIVE, UNNAMED
from simroute.io.options import OTHERS
from simroute.study.fleets.calibration.laws import rounded
from simroute.study.fleets.calibration.routes import edge_classes, routes_between
from simroute.study.fleets.calibration.sample import ENOUGH, Group, Sample, evenly
from simroute.study.fleets.calibration.travel import FREEDOM, Drives, fit_travel
from simroute.study.fleets.inputs import Inputs
from simroute.study.fleets.sections import FleetKeys

#: More would not make the fit any better.
_MOST_DRIVES = 30_000


class Driving(NamedTuple):
    """How one group drives to its calls, and how many drives that was fitted to."""

    drives: int
    speed: float
    fixed_time: float
    at_1min: float
    at_10min: float
    degrees_of_freedom: float

    def scaled(self, time: float, spread: float) -> "Driving":
        return self._replace(
            speed=self.speed / time,
            fixed_time=self.fixed_time * time,
            at_1min=self.at_1min * spread,
            at_10min=self.at_10min * spread,
        )

    def keys(self) -> dict[str, Any]:
        spread = {"at_1min": min(self.at_1min, 2), "at_10min": min(self.at_10min, 2)}
        if self.degrees_of_freedom < 0.99 * FREEDOM[1]:
            spread["degrees_of_freedom"] = self.degrees_of_freedom
        return {
            "speed": rounded(min(max(self.speed, 0.01), 100)),
            "fixed_time": round(self.fixed_time, 1),
            "trip_spread": {key: rounded(value) for key, value in spread.items()},
        }


class FittedDrives(NamedTuple):
    """`travel` has the keys of that section. `from_home` drives began at the unit's own station."""

    travel: dict[str, Any]
    groups: dict[Group, Driving]
    from_home: int


def _unhurried(groups: Sequence[Group], drives: Ints) -> int:
    """The commonest group of the least urgent priority that is well known. Its speed is 1."""
    ranks = [own.rank if count >= ENOUGH else -2 for own, count in zip(groups, drives, strict=True)]
    return int(np.lexsort((drives, np.array(ranks)))[-1])


def fitted_drives(keys: FleetKeys, inputs: Inputs, sample: Sample) -> FittedDrives | None:
    """A unit that had long been free is taken to start at its station, or else at the nearest."""
    runs, travel, network = sample.runs, sample.travel, inputs.network
    usable = travel >= SHORTEST_DRIVE
    if np.count_nonzero(usable & runs.at_station) >= ENOUGH:
        usable &= runs.at_station
    if len(rows := evenly(np.flatnonzero(usable), _MOST_DRIVES)) < ENOUGH:
        return None
    homes = np.append(homes_of(runs, inputs.stations.names, inputs.nearness), UNNAMED)
    home = np.where(runs.station == UNNAMED, homes[runs.unit], runs.station)[rows]
    stations = np.where(home == UNNAMED, inputs.nearness.stations[runs.call[rows], 0], home)
    ends = inputs.stations.nodes[stations], inputs.places.nodes[runs.call[rows]]

    groups, group = sample.groups, np.zeros(len(rows), np.int64)
    for number, own in enumerate(groups):
        group[sample.members(own)[rows]] = number
    is_recorded = inputs.roads.recording is not None
    by_hour, names = not (is_recorded or keys.travel.observed), edge_classes(network).names
    drives = Drives(travel[rows], group, sample.hours[rows] % 24)
    routes_at = partial(routes_between, network, *ends)
    model = fit_travel(drives, routes_at, len(groups), len(names), by_hour, not is_recorded)
    counts = np.bincount(group, minlength=len(groups))
    level = 1.0 if is_recorded else model.paces[_unhurried(groups, counts)]
    factors = zip(names, level * model.class_factors, strict=True)
    section = {
        "class_factors": None
        if is_recorded
        else {name or OTHERS: rounded(f) for name, f in sorted(factors)},
        "factors": model.hour_factors.round(3).tolist() if by_hour else None,
    }
    columns = counts, level / model.paces, model.fixed_times, model.at_1min, model.at_10min
    driving = (
        Driving._make((*own, model.degrees_of_freedom))
        for own in zip(*map(np.ndarray.tolist, columns), strict=True)
    )
    return FittedDrives(
        {key: value for key, value in section.items() if value},
        dict(zip(groups, driving, strict=True)),
        int(np.count_nonzero(home != UNNAMED)),
    )
