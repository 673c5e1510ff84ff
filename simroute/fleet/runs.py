"""What a log says that real units did. It is fitted to and compared with, and never simulated."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simroute.compiled import Floats, Ints

#: A run's moments, in the order in which they come.
MOMENTS = ("dispatched", "departed", "arrived", "left_scene", "at_hospital", "cleared")
#: Stands for a unit, a type or a station that the log does not name.
UNNAMED = -1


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

    def first(self, count: int) -> "Runs":
        """With the same units and types."""
        return Runs._make(own[:count] if isinstance(own, np.ndarray) else own for own in self)


class Record(NamedTuple):
    """What happened, to compare a simulation with. The first `fitted_calls` were fitted to."""

    runs: Runs
    fitted_calls: int = 0
