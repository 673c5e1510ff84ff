"""A replication's moves and breaks, as flat records."""

import math
from collections.abc import Sequence
from typing import get_args

import numpy as np
import pandas as pd

from simroute.compiled import Floats
from simroute.fleet.logbook import Break, BreakOutcome, MoveOutcome, Reason, Relocation

MOVE_COLUMNS = {
    "vehicle": "int64",
    "reason": pd.CategoricalDtype(get_args(Reason)),
    "outcome": pd.CategoricalDtype(get_args(MoveOutcome)),
    "after_call": "bool",
    "origin": "int64",
    **dict.fromkeys(("from_site", "to_site"), "string"),
    **dict.fromkeys(("shift", "ordered", "departed", "ended", "km", "driving"), "float64"),
}
BREAK_COLUMNS = {
    "vehicle": "int64",
    "outcome": pd.CategoricalDtype(get_args(BreakOutcome)),
    **dict.fromkeys(("due", "latest", "began", "ended"), "float64"),
}


def moves_frame(
    relocations: Sequence[Relocation], metres: Floats | None, window: tuple[float, float]
) -> pd.DataFrame:
    rows = [
        (
            *(own.vehicle + 1, own.reason, own.outcome, own.after_call, own.origin),
            *(own.left and own.left.name, own.site.name),
            *(own.shift, own.ordered, own.departed, own.ended, *own.spent(metres)),
        )
        for own in relocations
    ]
    frame = pd.DataFrame(rows, columns=list(MOVE_COLUMNS)).astype(MOVE_COLUMNS)
    frame["km"] *= np.nan if metres is None else 1e-3
    return frame.assign(counted=frame["ordered"].between(*window))


def breaks_frame(breaks: Sequence[Break], window: tuple[float, float], end: float) -> pd.DataFrame:
    """One that could still have begun when the run came to its `end` is left out."""
    rows = [
        (own.vehicle + 1, own.outcome, own.due, own.latest, own.began, own.ended)
        for own in breaks
        if own.latest <= end or not math.isnan(own.began)
    ]
    frame = pd.DataFrame(rows, columns=list(BREAK_COLUMNS)).astype(BREAK_COLUMNS)
    return frame.assign(counted=frame["due"].between(*window, inclusive="left"))
