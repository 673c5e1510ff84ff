"""One trip as a Gymnasium environment, on the engine's own vehicle and draws."""

from collections.abc import Generator, Hashable, Mapping
from functools import lru_cache
from typing import Any, Literal

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import EzPickle

from simroute.compiled import Flags
from simroute.engine.live_conditions import LiveConditions, Start
from simroute.engine.planner import Sighted
from simroute.engine.policy import Policy, Progress, setting_out
from simroute.engine.sight import Sees, lookout_for, sight_of
from simroute.engine.specs import checked
from simroute.engine.vehicle import Arrival, Vehicle
from simroute.engine.world import World
from simroute.errors import InputError
from simroute.gym.agent import Act, Agent
from simroute.gym.task import Observation, Task
from simroute.network import Network, Traffic
from simroute.optimize.arguments import choice
from simroute.optimize.trip import Trip
from simroute.study.in_memory import Circumstances, one_case
from simroute.units import GRACE

#: Each holds a few numbers per edge, so fewer departures are kept ready on a large network.
_EDGES_KEPT = 1_000_000


class RoutingEnv(gymnasium.Env[Observation, Any], EzPickle):
    """One trip, driven an edge at each step. Action ``i`` takes the ``i``-th edge out of the node.

    Its episodes share no draws or incidents with any comparison, whatever the seeds.

    Parameters
    ----------
    origin, destination, deadline, belief, independent, depart, travel, incidents
        As for `simroute.compare`. Each episode leaves at one of the departures, picked at random.
    sees, delay
        What the agent observes besides its node and budget, as for any policy.
    reward
        With ``"on_time"``, 1 for arriving by the deadline, and an episode ends once it is late.
        With ``"time"``, minus each edge's time as a share of the deadline, until it arrives.
    """

    def __init__(
        self,
        network: Network,
        origin: Hashable,
        destination: Hashable,
        deadline: float | str,
        *,
        sees: Sees = "past",
        delay: float | str = 0,
        reward: Literal["on_time", "time"] = "on_time",
        belief: Traffic | None = None,
        independent: bool = False,
        depart: object = None,
        travel: Mapping[str, Any] | None = None,
        incidents: Mapping[str, Any] | None = None,
    ) -> None:
        given = Circumstances(belief, independent, depart, travel, incidents)
        seeing = {"sees": sees, "delay": delay}
        sight = sight_of(checked(Sighted, seeing))
        self._pays_on_time = choice("reward", reward, ("on_time", "time")) == "on_time"
        self._study = study = one_case(network, (origin, destination), deadline, {}, None, 0, given)
        self._world = World(study.world, 0, study.conditions, training=True)
        self._leaving_at = lru_cache(1 + _EDGES_KEPT // len(study.world.tail))(self._prepare)
        trip, _ = self._leaving_at(study.departure(0))
        if trip.origin == trip.destination:
            raise InputError(
                f"origin and destination are both node {study.world.node_ids[trip.origin]!r}, "
                "which leaves nothing to choose. Give two different nodes."
            )
        if not trip.deadline:
            raise InputError("deadline is 0, and times are observed as shares of it. Give more.")
        self._task = Task(trip, sight, bool(study.departures), self._pays_on_time)
        self._vehicle, self._progress = Vehicle(study.world), Progress(trip)
        self._under_way: Generator[None, int, Arrival] | None = None
        self.action_space = gymnasium.spaces.Discrete(self._task.actions)
        self.observation_space = self._task.observation_space()

        # Gymnasium makes copies from these arguments, and so do pickles.
        arguments = {"network": network, "origin": origin, "destination": destination}
        arguments |= {"deadline": deadline, "reward": reward, **seeing, **given._asdict()}
        self.spec = EnvSpec("simroute/Routing-v0", "simroute.gym:RoutingEnv", kwargs=arguments)
        EzPickle.__init__(self, **arguments)

    def _prepare(self, departure: float) -> tuple[Trip, Start]:
        study = self._study
        return study.trip(study.cases[0], study.belief, departure), self._world.start_at(departure)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode. A `seed` fixes the traffic of this episode and of all that follow."""
        if options:
            raise InputError(f"reset takes no options, but got {options!r}. Leave them out.")
        super().reset(seed=seed)
        # The trip's number is the address of all its draws. It must fit in a signed word.
        number, task = self.np_random.bit_generator.random_raw() >> 1, self._task
        trip, start = self._leaving_at(self._study.departure(number))
        live, draws = LiveConditions(start, number), self._world.draws_of(number)
        lookout = lookout_for(
            task.sight, live, draws, trip.network.traffic.laws.mean, trip.destination
        )
        self._progress = progress = setting_out(trip, number, start.time_of_week)
        self._under_way = self._vehicle.steer(progress, trip.destination, lookout)
        self._observe = task.observer()
        next(self._under_way)
        return self._observe(progress), {"action_mask": task.mask(trip.origin)}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Cross one edge. The info has the ``action_mask``, that ``edge``, and its ``time``."""
        task, progress, under_way = self._task, self._progress, self._under_way
        if under_way is None:
            raise gymnasium.error.ResetNeeded("no episode is under way. Call reset first.")
        edge, arrived = task.edge(progress.node, action), False
        self._under_way = None  # It stays so if the crossing fails, as at the end of a recording.
        try:
            under_way.send(edge)
        except StopIteration:
            arrived = True
        budget, time = progress.budget, progress.times[-1]
        terminated = arrived or budget < task.least_budget
        truncated = not terminated and len(progress.edges) >= task.most_steps
        if not (terminated or truncated):
            self._under_way = under_way
        if self._pays_on_time:
            reward = 1.0 if arrived and budget >= -GRACE else 0.0
        else:
            reward = -time / task.deadline
        info = {
            "action_mask": task.mask(progress.node),
            "edge": self._study.world.road.item(edge),
            "time": time,
        }
        return self._observe(progress), reward, terminated, truncated, info

    def action_masks(self) -> Flags:
        """Which actions are allowed now. The info's ``action_mask`` has the same as 0 and 1."""
        return self._task.mask(self._progress.node).view(np.bool_)

    def as_policy(self, act: Act) -> Policy:
        """A trained agent as a policy for `simroute.compare`, with this environment's sight.

        Parameters
        ----------
        act
            From an observation and its action mask, as in training, to an action. Where an episode
            would have ended short of the destination, the route with the least mean takes over.
        """
        if not callable(act):
            raise InputError(f"act is {act!r}. Give a function of an observation and a mask.")
        return Agent(self._task, act)
