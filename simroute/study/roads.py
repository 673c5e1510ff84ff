"""Vehicles inside a user's own SimPy environment."""

from collections.abc import Generator, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import simpy

from simroute.engine.live_conditions import LiveConditions
from simroute.engine.policy import Policy
from simroute.engine.registry import Plugins, plugin_paths
from simroute.engine.simulation import Simulation
from simroute.engine.specs import make_policies
from simroute.errors import InputError
from simroute.io.networks.networkx_graphs import as_network
from simroute.network import Network, Traffic
from simroute.network.network import route_nodes
from simroute.network.places import as_place
from simroute.network.spots import Spots
from simroute.optimize.arguments import whole
from simroute.optimize.ends import Ends
from simroute.optimize.trip import find_pair
from simroute.study.in_memory import Circumstances, setting_from, study_between
from simroute.study.trips.design import Case, Deadlines
from simroute.study.trips.simulations import Simulations
from simroute.study.trips.study import TripStudy
from simroute.units import GRACE, seconds

#: How much of the latest trips' plans is kept for their next repetitions.
_CACHE_BYTES = 250_000_000
#: A drive to or from a place between junctions has a network of its own.
_BYTES_PER_EDGE = 300


class Journey(NamedTuple):
    """A drive that has arrived.

    Attributes
    ----------
    departed, time
        The environment's time when it set out, and the seconds that it took.
    on_time
        Whether it met its deadline.
    nodes
        The ids of the nodes that it passed, with both ends.
    edges, times
        The edges that it crossed, and the seconds that each took.
    """

    departed: float
    time: float
    on_time: bool
    nodes: list[Hashable]
    edges: list[int]
    times: list[float]


class Roads:
    """A network inside your own SimPy environment, whose time is taken to be in seconds.

    All vehicles meet the same conditions, which follow ``env.now``. They do not slow each other.

    Parameters
    ----------
    depart
        The moment at which ``env.now`` is 0, such as ``"08:00"``.
    seed, belief, independent, plugins, travel, incidents
        As for `compare`.
    """

    def __init__(
        self,
        env: simpy.Environment,
        network: Network,
        *,
        seed: int = 0,
        belief: Traffic | None = None,
        independent: bool = False,
        plugins: Plugins = (),
        depart: object = None,
        travel: Mapping[str, Any] | None = None,
        incidents: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(env, simpy.Environment):
            raise InputError(f"env is {env!r}. Give a simpy.Environment, and then the network.")
        given = Circumstances(belief, independent, depart, travel, incidents)
        self._network, self._seed, self._independent = as_network(network), seed, independent
        self._setting, self._instants = setting_from(self._network, given)
        if len(self._instants) > 1:
            raise InputError("depart is the moment at which env.now is 0. Give just one.")
        self._between_nodes = self._stage(Ends(Spots.at(np.zeros(2, np.int64))))
        self._env, self._plugins, self._drives = env, plugin_paths(plugins), 0
        self._by_spec: dict[str, dict[str, Any]] = {}
        self._cached: dict[Hashable, tuple[Simulations, LiveConditions, int]] = {}
        self._room = _CACHE_BYTES

    def drive(
        self,
        origin: Hashable,
        destination: Hashable,
        deadline: float | str,
        policy: str | Policy = "expected",
        *,
        trip: int | None = None,
    ) -> Generator[simpy.Event, None, Journey]:
        """The process of one drive: pass it to ``env.process``, or ``yield from`` it.

        Parameters
        ----------
        deadline
            Counted from when the drive sets out.
        policy
            A spec or a policy object.
        trip
            The number that fixes its draws. By default, it is how many drives set out before it.
        """
        number = self._drives if trip is None else whole("trip", trip, 0)
        departed, deadline = self._env.now, seconds(deadline)
        simulation, live = self._simulation(origin, destination, deadline, policy)
        self._drives += 1
        done = yield from simulation.drive_in(self._env, number, live)
        network, on_time = simulation.world.network, done.elapsed <= deadline + GRACE
        passed = route_nodes(network, simulation.trip.origin, done.edges)
        nodes, edges = [network.node_ids[node] for node in passed], network.road[done.edges]
        return Journey(departed, done.elapsed, on_time, nodes, edges.tolist(), done.times)

    def _stage(self, ends: Ends) -> tuple[TripStudy, LiveConditions]:
        """Whatever places are built in, the draws and the incidents of each road are the same."""
        study = study_between(
            self._setting, self._instants, ends, Deadlines([0]), {}, None, self._seed
        )
        study = study.independent() if self._independent else study
        return study, LiveConditions(study.new_world().start_at(study.departure(0)), 0)

    def _named(self, policy: str | Policy) -> dict[str, Any]:
        if not isinstance(policy, str):
            return make_policies([policy])
        if policy not in self._by_spec:
            self._by_spec[policy] = make_policies([policy], self._plugins)
        return self._by_spec[policy]

    def _simulation(
        self, origin: Hashable, destination: Hashable, deadline: float, policy: str | Policy
    ) -> tuple[Simulation, LiveConditions]:
        """The plans that were used longest ago make room for a new one."""
        study, live = self._between_nodes
        departure = study.departure(0) + self._env.now
        ((name, made),) = (named := self._named(policy)).items()
        if (key := (as_place(origin), as_place(destination), deadline, id(made))) in self._cached:
            simulations, live, _ = self._cached[key] = self._cached.pop(key)
            return simulations.leaving_at(departure), live
        ends = Ends.named(self._network, [(origin, destination)]).warn()
        if ends.spots.are_nodes.all():
            pair, size = find_pair(study.world, *ends.spots.node.tolist()), 0
        else:
            study, live = self._stage(ends)
            pair, size = study.pairs[0], _BYTES_PER_EDGE * len(study.world.tail)
        simulations = Simulations(replace(study, policies=named), Case(0, pair, deadline), name)
        simulation = simulations.leaving_at(departure)
        size += simulations.bytes_held()
        while self._cached and self._room < size:
            self._room += self._cached.pop(next(iter(self._cached)))[2]
        self._cached[key], self._room = (simulations, live, size), self._room - size
        return simulation, live
