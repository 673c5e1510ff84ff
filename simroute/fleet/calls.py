"""One replication's calls. They are drawn beforehand, so every fleet meets the same ones.

A call makes one request for each unit that it needs.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from simroute.compiled import Flags, Floats, Ints, joined_ranges, offsets
from simroute.engine.world import TRIPS_PER_PAIR, stream_key
from simroute.fleet.model import ANY, Handling, Log, Poisson, Priority, Response, Service
from simroute.laws import Laws
from simroute.traffic.calendar import HOUR
from simroute.traffic.joint import Independent, route_times


class Work(NamedTuple):
    """What each request takes, if one type answers it. `deviate` is that of the trip's spread."""

    turnout: Floats
    on_scene: Floats
    handover: Floats
    deviate: Floats
    turnout_factor: Floats


class Requests(NamedTuple):
    """One entry per unit that is asked for, in the order of the calls."""

    call: Ints
    #: Its address in the draws of a replication, which other requests coming or going leave alone.
    number: Ints
    unit_type: Ints
    dispatch_delay: Floats
    #: NaN unless the unit is stood down, which is this long after it was sent.
    cancelled_after: Floats
    transported: Flags
    hospital: Ints
    #: Between 0 and 1. It picks the hospital where that is left to chance.
    hospital_draw: Floats
    handover_is_logged: Flags
    by_type: Sequence[Work]


class Calls(NamedTuple):
    """One entry per call, in order of time. Requests are numbered from `first` in the draws."""

    first: int
    seed: int
    received: Floats
    place: Ints
    priority: Ints
    requests: Requests


def draws_of(law: Laws, key: int, numbers: range) -> Floats:
    return route_times(Independent(law), key, numbers, np.zeros(1, np.int64))


def _arrivals(demand: Poisson, end: float, rng: np.random.Generator) -> Floats:
    hours = np.arange(math.ceil(end / HOUR))
    of_call = np.repeat(hours, rng.poisson(np.resize(demand.rates, len(hours))))
    times = np.sort(HOUR * (of_call + rng.random(len(of_call))))
    return times[times < end]


def _needed(priorities: Sequence[Priority], ranks: Ints, draws: Floats) -> tuple[Ints, Ints]:
    """The call and the type of each request."""
    responses, chosen = list[Response](), np.zeros(len(ranks), np.int64)
    for rank, priority in enumerate(priorities):
        needs, own = priority.needs or [Response([ANY], 1)], ranks == rank
        bounds = np.cumsum([response.share for response in needs[:-1]])
        chosen[own] = len(responses) + np.searchsorted(bounds, draws[own], "right")
        responses += needs
    sizes = np.array([len(response.types) for response in responses])
    types = np.concatenate([response.types for response in responses])
    rows = joined_ranges(offsets(sizes)[chosen], sizes[chosen])
    return np.repeat(np.arange(len(ranks)), sizes[chosen]), types[rows]


class _Drawing(NamedTuple):
    """Each request's values: the log's if it has them, and else those of its handling."""

    priorities: Sequence[Priority]
    ranks: Ints
    known: Mapping[str, Floats]
    seed: int
    numbers: range

    def unless_known(self, name: str, drawn: Floats | Ints | Flags) -> Floats:
        logged = self.known.get(name, np.nan)
        return np.where(np.isnan(logged), drawn, logged)

    def each(self, types: Ints | int, value: Callable[[Handling], float | Floats]) -> Floats:
        values = np.zeros(len(self.ranks))
        for unit_type in np.unique(types).tolist():
            for rank, priority in enumerate(self.priorities):
                if (own := (self.ranks == rank) & (types == unit_type)).any():
                    np.copyto(values, value(priority.handled_by(unit_type)), where=own)
        return values

    def draws(self, name: str, law: Laws | None) -> Floats | float:
        return 0.0 if law is None else draws_of(law, stream_key(self.seed, name), self.numbers)

    def step(self, name: str, types: Ints | int, factor: Floats | float = 1.0) -> Floats:
        drawn = self.each(types, lambda own: self.draws(name, own.steps[name]))
        return self.unless_known(name, factor * drawn)

    def dispatch_delay(self, types: Ints, call: Ints) -> Floats:
        """The units of one call share its draw."""
        key, name = stream_key(self.seed, "dispatch_delay"), "dispatch_delay"
        drawn = self.each(types, lambda own: draws_of(own.steps[name], key, self.numbers)[call])
        return self.unless_known(name, drawn)

    def work(self, unit_type: int, hours: Ints, luck: Floats) -> Work:
        factor = self.each(
            unit_type, lambda own: 1 if own.turnout_factors is None else own.turnout_factors[hours]
        )
        return Work(
            self.step("turnout", unit_type, factor),
            self.step("on_scene", unit_type),
            self.step("handover", unit_type),
            self.each(
                unit_type, lambda own: own.trip_spread.deviates(luck) if own.trip_spread else 0
            ),
            factor,
        )


def _requests(
    service: Service,
    drawing: _Drawing,
    call: Ints,
    types: Ints,
    hours: Ints,
    streams: Sequence[np.random.Generator],
) -> Requests:
    moving, cancelling, choosing, luck = (stream.random(len(call)) for stream in streams)
    moved = moving < drawing.each(types, lambda own: own.transport)
    # The last entry is that of a request for any type.
    can = [own.transports for own in service.types]
    can_move = np.array([*can, any(can) or not can])[types]
    stood_down = cancelling < drawing.each(types, lambda own: own.cancelled)
    stood_down = drawing.unless_known("cancelled", stood_down) > 0
    after = drawing.each(types, lambda own: drawing.draws("cancelled_after", own.cancelled_after))
    return Requests(
        call,
        np.arange(len(call)),
        types,
        drawing.dispatch_delay(types, call),
        np.where(stood_down, drawing.unless_known("cancelled_after", after), np.nan),
        (drawing.unless_known("transport", moved) > 0) & can_move & ~stood_down,
        drawing.unless_known("hospital", np.full(len(call), ANY)).astype(np.int64),
        choosing,
        ~np.isnan(drawing.unless_known("handover", np.full(len(call), np.nan))),
        [drawing.work(unit_type, hours, luck) for unit_type in range(service.type_count)],
    )


def draw_calls(service: Service, seed: int, replication: int) -> Calls:
    demand, priorities = service.demand, service.priorities
    timing, placing, grading, *streams, needing = np.random.default_rng(
        [stream_key(seed, "calls"), replication]
    ).spawn(8)
    if isinstance(demand, Log):
        received, place, known = demand.times, np.arange(len(demand.times)), demand.known
        call = demand.of_call
    else:
        received, known, call = _arrivals(demand, service.window[1], timing), {}, None
        place = placing.choice(len(service.places.nodes), len(received), p=service.places.shares)

    ranks = grading.choice(len(priorities), len(received), p=[each.share for each in priorities])
    if "priority" in known:
        logged = np.flatnonzero(~np.isnan(known["priority"]))
        ranks[logged if call is None else call[logged]] = known["priority"][logged]
    if call is None and "type" not in known:  # The log, if there is one, only lists calls.
        call, types = _needed(priorities, ranks, needing.random(len(ranks)))
        known = {name: values[call] for name, values in known.items()}
    else:
        call = np.arange(len(received)) if call is None else call
        types = np.nan_to_num(known.get("type", np.full(len(call), ANY)), nan=ANY).astype(np.int64)

    first = replication * TRIPS_PER_PAIR
    drawing = _Drawing(priorities, ranks[call], known, seed, range(first, first + len(call)))
    hours = service.clock.hours_of_week(received)[call]
    requests = _requests(service, drawing, call, types, hours, streams)
    return Calls(first, seed, received, place, ranks, requests)
