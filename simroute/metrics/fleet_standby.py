"""The figures of a fleet's moves and breaks."""

from collections.abc import Sequence

import numpy as np

from simroute.fleet.model import Posting, Service
from simroute.fleet.roads import metres_of
from simroute.metrics.fleet_figures import FleetFigures
from simroute.metrics.fleet_tally import MOVE_SUMS, VEHICLE_SUMS, Tally
from simroute.metrics.intervals import Interval
from simroute.metrics.replications import Ratio


def _per_shift(ratio: Ratio) -> tuple[float | None, Interval | None]:
    if not ratio.counts.any():
        return None, None
    interval = ratio.interval()
    return ratio.value, interval and (max(interval[0], 0.0), interval[1])


def add_standby_figures(
    row: FleetFigures, tally: Tally, service: Service, postings: Sequence[Posting]
) -> None:
    """A shift that lies partly outside the window counts by the part that is inside."""
    vehicles = dict(zip(VEHICLE_SUMS, np.moveaxis(tally.vehicles, -1, 0), strict=True))
    lengths = [service.standby.mean_shift(posting.shift) for posting in postings]
    shifts = ((vehicles["on_duty"] - vehicles["overtime"]) / lengths).sum(axis=1)
    sums = tally.moves.T if tally.moves.size else np.zeros((len(MOVE_SUMS), len(shifts)))
    moves, km, driving, refused, from_sites = sums
    row.moves_per_shift, row.moves_per_shift_ci = _per_shift(Ratio(moves, shifts))
    row.move_time_per_shift, row.move_time_per_shift_ci = _per_shift(Ratio(driving, shifts))
    distance = (
        (None, None) if metres_of(service.town.network) is None else _per_shift(Ratio(km, shifts))
    )
    row.move_km_per_shift, row.move_km_per_shift_ci = distance
    free_driving = vehicles["returning"].sum(axis=1) + from_sites
    row.free_driving_per_shift, _ = _per_shift(Ratio(free_driving, shifts))
    row.moves_refused = int(refused.sum())
    breaks = tally.breaks.sum(axis=0).astype(int).tolist() or [None] * 3
    row.breaks_taken, row.breaks_missed, row.breaks_interrupted = breaks
