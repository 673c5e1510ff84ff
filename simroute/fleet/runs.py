"""What a log says that real units did. It is fitted to and compared with, and never simulated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints

#: A run's moments, in the order in which they come.
MOMENTS = ("dispatched", "departed", "arrived", "left_scene", "at_hospital", "cleared")
#: Stands for a unit, a type or a station that the log does not name.
UNNAMED = -1
SHORTEST_DRIVE, _LONG_FREE = 15.0, 20 * 60.0


class Runs(NamedTuple):
    """One entry for each unit that was sent to a call, in the order of `Log.known`.

    Moments are in the fleet's time, and NaN where the log has none.
    """

    call: Ints
    unit: Ints
    unit_names: Sequence[str]
    #: The scenario's types if it declares any, and otherwise the log's own codes.
    unit_type: Ints
    type_names: Sequence[str]
    #: The station that the log gives for the unit.
    station: Ints
    #: Seconds from the end of the unit's previous run; infinite if the log shows none.
    free_for: Floats
    dispatched: Floats
    departed: Floats
    arrived: Floats
    left_scene: Floats
    at_hospital: Floats
    cleared: Floats

    def rows(self, chosen: slice | Ints) -> "Runs":
        """With the same numbers for calls, units and types."""
        return Runs._make(own[chosen] if isinstance(own, np.ndarray) else own for own in self)

    @property
    def at_station(self) -> Flags:
        """Whether the unit had been free for so long that it must have been back."""
        return self.free_for >= _LONG_FREE

    @property
    def pressed_late(self) -> Flags:
        """Whether its crew reported setting out only on arriving."""
        return self.arrived - self.departed < SHORTEST_DRIVE


class Record(NamedTuple):
    """What happened, to compare a simulation with. The first `fitted_calls` were fitted to."""

    runs: Runs
    fitted_calls: int = 0
