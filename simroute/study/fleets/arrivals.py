"""The first unit to reach each call of a log, as it was observed and in a replication."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simroute.compiled import Floats, Ints
from simroute.fleet.clock import DIGITS
from simroute.fleet.model import Log
from simroute.fleet.runs import UNNAMED, Runs
from simroute.metrics.validation_figures import ANY_TYPE
from simroute.study.fleets.design import FleetDesign


class Arrivals(NamedTuple):
    """An entry per call, which is NaN if the moments that it takes never came."""

    travel: Floats
    response: Floats


def _first(call: Ints, departed: Floats, arrived: Floats, received: Floats) -> Arrivals:
    """Of units that arrive together, the one that is listed first."""
    earliest, left = np.full((2, len(received)), np.nan)
    np.fmin.at(earliest, call, arrived)
    tied = np.flatnonzero(arrived == earliest[call])
    reached, first = np.unique(call[tied], return_index=True)
    left[reached] = departed[tied[first]]
    return Arrivals((earliest - left).round(DIGITS), (earliest - received).round(DIGITS))


class Units:
    """The runs of one type, or of any, that reached their calls."""

    def __init__(self, log: Log, runs: Runs, unit_type: int = UNNAMED) -> None:
        self.name = ANY_TYPE if unit_type == UNNAMED else runs.type_names[unit_type]
        own = ~np.isnan(runs.arrived) & ((runs.unit_type == unit_type) | (unit_type == UNNAMED))
        self._log, self._own = log, own
        calls, position = np.unique(runs.call[own], return_inverse=True)
        #: The calls that they reached, which are those of all their `Arrivals`.
        self.calls: Ints = calls
        self.observed = _first(position, runs.departed[own], runs.arrived[own], log.times[calls])

    def simulated(self, dispatches: pa.Table) -> Arrivals:
        # A row that is a whole call stands for all the units that its priority needs.
        run = dispatches["call" if self._log.of_call is None else "request"].to_numpy()
        own = dispatches.select(["call", "departed", "arrived"]).filter(self._own[run])
        call, departed, arrived = (column.to_numpy() for column in own.columns)
        position = np.searchsorted(self.calls, call)
        return _first(position, departed, arrived, self._log.times[self.calls])


def units_of(log: Log, runs: Runs) -> list[Units]:
    """Those of each type; and before them those of any type, if there are several."""
    types = np.unique(runs.unit_type).tolist()
    if len(types) > 1 and UNNAMED not in types:
        types.insert(0, UNNAMED)
    return [Units(log, runs, unit_type) for unit_type in types]


def observed_columns(study: FleetDesign) -> dict[str, Floats]:
    """For the frame of calls; none unless a log has an arrival."""
    log, record = study.service.demand, study.record
    if record is None or not isinstance(log, Log):
        return {}
    units, columns = Units(log, record.runs), np.full((2, len(log.times)), np.nan)
    columns[:, units.calls] = units.observed
    names = [f"observed_{name}" for name in Arrivals._fields]
    return dict(zip(names, columns, strict=True)) if len(units.calls) else {}
