"""The requests as the simulation reads them: one at a time, for which plain lists are quickest."""

import numpy as np

from simroute.compiled import Ints
from simroute.engine.world import stream_key
from simroute.fleet.calls import Calls, Work, draws_of
from simroute.fleet.model import ANY, Service


def eligible_types(service: Service, ranks: Ints, calls: Calls) -> Ints:
    """A bit for each type that may answer. One that is asked for by name always may."""
    asked, transported = calls.requests.unit_type, calls.requests.transported
    bits = np.full(len(ranks), 0 if service.types else 1)
    for number, own in enumerate(service.types):
        suits = np.isin(ranks, own.answers) & (own.transports | ~transported)
        bits |= np.where(asked == ANY, suits, asked == number).astype(np.int64) << number
    return bits


class RequestSheet:
    """Everything is by request. `handlings` and `work` are also by the type of unit."""

    def __init__(self, service: Service, calls: Calls) -> None:
        requests, types = calls.requests, range(service.type_count)
        call, ranks = requests.call, calls.priority[requests.call]
        self.first, self.calls = calls.first, call.data
        self.numbers = (calls.first + requests.number).data
        self.shares_call = (np.bincount(call)[call] > 1).data
        self.places: list[int] = service.places.nodes[calls.place[call]].tolist()
        #: The most urgent priority has rank 0.
        self.ranks: list[int] = ranks.tolist()
        self.priorities = [service.priorities[rank] for rank in self.ranks]
        by_rank = [[own.handled_by(each) for each in types] for own in service.priorities]
        self.handlings = [by_rank[rank] for rank in self.ranks]
        self.eligible: list[int] = eligible_types(service, ranks, calls).tolist()
        targets = np.array([priority.target for priority in service.priorities])
        self.due = (calls.received[call] + targets[ranks]).data
        self.queued = (calls.received[call] + requests.dispatch_delay).data
        self.cancelled_after = requests.cancelled_after.data
        self.is_cancelled = (~np.isnan(requests.cancelled_after)).data
        self.transported, self.hospital = requests.transported.data, requests.hospital.data
        self.hospital_draw = requests.hospital_draw.data
        self.work = [Work._make(values.data for values in own) for own in requests.by_type]
        turnouts = np.array([[own.steps["turnout"].mean.item() for own in row] for row in by_rank])
        self.mean_turnout = [
            (turnouts[ranks, each] * requests.by_type[each].turnout_factor).data for each in types
        ]
        self._handovers, self._logged = service.handovers or {}, requests.handover_is_logged
        self._handover_delays = service.handover_delays or {}
        self._handover_key = stream_key(calls.seed, "handover")

    def handover(self, request: int, unit_type: int, hospital: int) -> float:
        """The log's, or else the hospital's own, or else that of the unit's handling."""
        delay = self._handover_delays.get(hospital, 0.0)
        if hospital not in self._handovers or self._logged[request]:
            return delay + self.work[unit_type].handover[request]
        numbers = range(self.numbers[request], self.numbers[request] + 1)
        return delay + draws_of(self._handovers[hospital], self._handover_key, numbers).item()
