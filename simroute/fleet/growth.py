"""More calls or fewer than a service's demand, with all that stay just as they were."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from simroute.compiled import Flags, Floats
from simroute.engine.world import stream_key
from simroute.fleet.calls import Calls, Requests, Work, draw_calls
from simroute.fleet.model import Log, Service
from simroute.traffic.calendar import DAY, HOUR

MOST_GROWTH = 10
#: Each further draw of calls has a block of this many addresses.
_BLOCK = 2**27


def _kept(calls: Calls, kept: Flags) -> Calls:
    rows = kept[calls.requests.call]
    requests = Requests._make([*(own[rows] for own in calls.requests[:-1]), ()])._replace(
        call=(np.cumsum(kept) - 1)[calls.requests.call[rows]],
        by_type=[Work._make(own[rows] for own in work) for work in calls.requests.by_type],
    )
    received, place, priority = calls.received[kept], calls.place[kept], calls.priority[kept]
    return calls._replace(received=received, place=place, priority=priority, requests=requests)


def _followed_by(calls: Calls, more: Calls, block: int) -> Calls:
    def joined(one: Sequence[Any], other: Sequence[Any]) -> list[Any]:
        return list(map(np.append, one, other))

    own, later = calls.requests, more.requests
    later = later._replace(
        call=later.call + len(calls.received), number=later.number + block * _BLOCK
    )
    by_type = [Work._make(joined(*pair)) for pair in zip(own.by_type, later.by_type, strict=True)]
    return calls._replace(
        received=np.append(calls.received, more.received),
        place=np.append(calls.place, more.place),
        priority=np.append(calls.priority, more.priority),
        requests=Requests._make([*joined(own[:-1], later[:-1]), by_type]),
    )


def _on_other_days(times: Floats, end: float, rng: np.random.Generator) -> Floats:
    """Within half an hour of the same time of day, unless the log is too short for that."""
    start, (jitter, pick) = times[0], rng.random((2, len(times)))
    earliest = start + (times + HOUR * (jitter - 0.5) - start) % DAY
    days = np.ceil((end - earliest) / DAY)
    return np.where(days > 0, earliest + DAY * np.floor(pick * days), start + pick * (end - start))


def grown_calls(service: Service, seed: int, replication: int) -> Calls:
    """Added calls are further draws of the demand, and follow the others whatever their times.

    Those of a log are copies of its calls on other days.
    """
    calls = draw_calls(service, seed, replication)
    if service.growth is None:
        return calls
    by_place = service.growth[service.places.areas]
    for block in range(max(math.ceil(by_place.max()), 1)):
        rng = np.random.default_rng([key := stream_key(seed, f"growth {block}"), replication])
        drawn = draw_calls(service, key, replication) if block else calls
        is_kept = rng.random(len(drawn.place)) < by_place[drawn.place] - block
        if block and isinstance(service.demand, Log):
            drawn = drawn._replace(received=_on_other_days(drawn.received, service.window[1], rng))
        calls = (
            _followed_by(calls, _kept(drawn, is_kept), block) if block else _kept(drawn, is_kept)
        )
    return calls
