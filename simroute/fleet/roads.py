"""The roads as a fleet meets them, hour by hour, with the searches that its calls share.

Whatever is kept here is kept only to save time: no answer depends on it.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from simroute.compiled import Floats, Ints
from simroute.engine.live_conditions import LiveConditions
from simroute.engine.world import World, stream_key
from simroute.fleet.calls import draws_of
from simroute.fleet.model import Town
from simroute.laws import Laws
from simroute.laws.scaling import CLOSED
from simroute.laws.table import arrays
from simroute.network import Network
from simroute.network.geometry import in_space
from simroute.network.network import (
    arrival_node,
    coordinates_of,
    graph_of,
    numeric_columns,
    own_network,
    portions_of,
    under,
)
from simroute.optimize.paths.astar import tree_from
from simroute.optimize.paths.destination_tree import DestinationTree, Forest
from simroute.optimize.paths.proofs import Proofs
from simroute.optimize.paths.weights import plain
from simroute.traffic.joint import route_times, stretched
from simroute.traffic.prospect import Prospect, hour_of, prospect_from

#: Such a time, at any speed, means that there is no open way. It does not say for how long.
BY_CLOSED_ROAD = CLOSED / 100
_SAMPLES = 2000
_TREE_BYTES, _PROOF_BYTES = 250e6, 25e6
#: An edge is taken never to be quicker than this quantile, when ruling out a vehicle.
_NEVER = 1e-6
#: Metres a second. Lengths that give a network a speed outside these are in some other unit.
_SLOWEST, _FASTEST = 0.1, 60.0


def least_means(
    network: Network, bases: Sequence[int] | Ints, places: Ints, *, inward: bool = False
) -> Floats:
    """The least mean time from each base (a row) to each place, or back if `inward`."""
    graph, weights = graph_of(network), plain(network.traffic.laws.mean)
    ends = places if inward else [arrival_node(network, place) for place in places.tolist()]
    rows = []
    for base in map(int, bases):
        root = arrival_node(network, base) if inward else base
        costs = tree_from(graph, weights, root, backward=inward).costs()
        rows.append(np.where(places == base, 0, costs[ends]))
    return np.array(rows)


def metres_of(network: Network) -> Floats | None:
    """Each edge's length, or else the distance between its ends, if either can be in metres."""
    own, (road, share, _) = own_network(network), portions_of(network)
    lengths, seconds = [numeric_columns(own).get("length")], own.traffic.laws.mean.sum()
    if placed := coordinates_of(own):
        points = in_space(*placed)
        lengths.append(np.linalg.norm(points[own.head] - points[own.tail], axis=1))
    for metres in lengths:
        if metres is not None and _SLOWEST * seconds <= metres.sum() <= _FASTEST * seconds:
            return metres[road] * share
    return None


def _room(total_bytes: float, bytes_each: int) -> int:
    return max(int(total_bytes / bytes_each), 8)


class Roads:
    """A period is one of the belief's, and its times are those that no factor has stretched yet."""

    def __init__(self, town: Town, seed: int) -> None:
        self.network, self.forecast = town.network, town.forecast
        self.planning_seed, self._dispatch_key = (
            stream_key(seed, purpose) for purpose in ("planning", "dispatch")
        )
        self.world = World(town.network, seed, town.conditions)
        self._start, calendar = self.world.start_at(town.zero), town.conditions.calendar
        self._hours = prospect_from(town.forecast, calendar, town.zero).paces
        profile = town.forecast.profile
        self.by_the_hour, self._asked_at = not profile.is_flat, math.nan
        self._period, self._factor = profile.period_at[0], profile.factors[0]

        self._forest = Forest(graph_of(self.network), _TREE_BYTES)
        self.proven = Proofs(_PROOF_BYTES)
        self._samples = lru_cache(_room(100e6, 4 * _SAMPLES))(self._edge_samples)
        beliefs = _room(100e6, arrays(town.forecast.traffic.laws)[1].nbytes)
        self.believed = lru_cache(beliefs)(self._believed)
        self._belief = cache(lambda period: town.forecast.during(period, 1))
        #: By period, the mean time of each edge as it is believed to be.
        self.mean: Callable[[int], Floats] = cache(lambda period: self._belief(period).laws.mean)
        self._floors = cache(lambda period: self._belief(period).laws.quantile(_NEVER))

    def live_conditions(self, replication: int) -> LiveConditions:
        """All vehicles of a replication meet one set of incidents."""
        return LiveConditions(self._start, replication)

    def hour(self, now: float, speed: float) -> tuple[int, float]:
        """The period, and the factor on its times for a vehicle at this speed."""
        if self.by_the_hour and now != self._asked_at:
            profile, hour = self.forecast.profile, hour_of(self._hours, now)
            self._asked_at, self._period = now, profile.period_at[hour]
            self._factor = profile.factors[hour]
        return self._period, self._factor / speed

    def prospect(self, now: float, speed: float) -> Prospect | None:
        return Prospect(self.forecast, self._hours, now, 1 / speed) if self.by_the_hour else None

    def tree_into(self, period: int, place: int, *, quickest: bool = False) -> DestinationTree:
        """The routes into a place with the least mean, or with the least time at all."""
        if (tree := self._forest.kept(key := (period, place, quickest))) is None:
            weights = self._floors(period) if quickest else self.mean(period)
            tree = self._forest.plant(weights, arrival_node(self.network, place), key)
        return tree

    def tree_by(self, weights: Floats, place: int) -> DestinationTree:
        return self._forest.plant(weights, arrival_node(self.network, place))

    def _believed(self, period: int, stretch: float) -> Network:
        """What a policy is shown."""
        return under(self.network, stretched(self._belief(period), stretch))

    def could_reach(self, period: int, node: int, place: int, seconds: float) -> bool:
        tree = self.tree_into(period, place, quickest=True)
        if tree.radius < seconds:
            tree.widen(seconds)
        return node == place or tree.known_costs([node])[0] <= seconds

    def _edge_samples(self, period: int, edge: int) -> NDArray[np.float32]:
        belief = self._belief(period)
        times = route_times(belief, self._dispatch_key, range(_SAMPLES), np.array([edge]))
        return times.astype(np.float32)

    def sampled_turnout(self, law: Laws) -> Floats:
        return draws_of(law, self._dispatch_key + 1, range(_SAMPLES))

    def sampled_luck(self) -> Floats:
        return np.random.default_rng(self._dispatch_key).random(_SAMPLES)

    def sampled_times(self, period: int, route: Ints, means: Floats | None = None) -> Floats:
        """A route's believed time in each of some scenarios, which all routes share.

        The belief is stretched to `means`, if they are given.
        """
        totals = np.zeros(_SAMPLES)
        for edge in route.tolist():
            times = self._samples(period, edge)
            if means is None:
                totals += times
            else:
                believed = self.mean(period)[edge]
                totals += times * (means[edge] / believed) if believed else means[edge]
        return totals
