"""From the number of vehicles on duty at each hour, to vehicles with a station and hours each."""

from collections.abc import Iterator, Sequence

import numpy as np

from simroute.compiled import Floats, Ints
from simroute.fleet.clock import Hours
from simroute.fleet.model import Posting
from simroute.traffic.calendar import whole_week

#: The share of the time for which a vehicle is taken to be busy, when choosing its station.
_BUSY = 0.4


def stations_in_turn(drives: Floats, shares: Floats, counts: Ints, room: Floats) -> Iterator[int]:
    """Each time, the station where one more vehicle most shortens the nearest free one's drive.

    `drives` has a row for each station and a column for each place. The turns end when all
    stations are full.
    """
    order = np.argsort(drives, axis=0, kind="stable")
    nearest = np.take_along_axis(drives, order, axis=0)
    further = np.diff(nearest, axis=0, append=2 * nearest[-1:] + 1) * shares
    counts = counts.copy()
    while (counts < room).any():
        # Each step further out is driven only if all the vehicles before it are busy.
        driven = further * _BUSY ** counts[order].cumsum(axis=0)
        saved = driven[::-1].cumsum(axis=0)[::-1]
        gains = np.bincount(order.ravel(), saved.ravel(), len(counts))
        counts[station := int(np.where(counts < room, gains, -1).argmax())] += 1
        yield station


def rostered(on_duty: Sequence[int], stations: Sequence[int], unit_type: int) -> list[Posting]:
    """The k-th vehicle stands at the k-th station, in the hours that have k or more."""
    week = whole_week(on_duty)
    hours = (tuple((week > before).tolist()) for before in range(len(stations)))
    return [
        Posting(station, None if all(own) else Hours(own), unit_type)
        for station, own in zip(stations, hours, strict=True)
    ]
