"""Which policies are noted for keeping state from one trip to the next."""

import itertools
import random
import threading
from collections import defaultdict, deque
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import laws
from tests.support import every_policy, fork, hourly_network, network_of

TWO_ROADS = network_of((0, 1, laws.gamma(20, 2)), (0, 1, laws.gamma(5, 1)))
TALLY = [0]


def noted(policies, network=TWO_ROADS, places=(0, 1), trips=20, **options):
    rows = simroute.compare(network, *places, 10, policies, trips=trips, **options).to_dict()
    return [row["policy"] for row in rows["policies"] if "keeps_state" in row["note_kinds"]]


class Learner:
    trips = 0

    def start(self, trip):
        self.trips += 1
        return lambda progress: int(self.trips > 100)


class OnItsClass:
    trips = 0

    def start(self, trip):
        OnItsClass.trips += 1
        return lambda progress: 0


class InAGlobal:
    def start(self, trip):
        TALLY[0] += 1
        return lambda progress: 0


@dataclass(slots=True)
class InSlots:
    flips: bool = False

    def start(self, trip):
        self.flips = not self.flips
        return lambda progress: int(self.flips)


class ClosedLoop(simroute.Planner):
    _calls: int = 0

    def prepare(self, trip):
        def plan(progress, kept):
            self._calls += 1
            return simroute.Plan(trip.least_mean_route(progress.node))

        return plan


@dataclass
class Using:
    """It hands `thing` to `use` at each node, and holds something that cannot be pickled."""

    thing: object
    use: object = staticmethod(lambda thing, progress: thing())
    lock: object = field(default_factory=threading.Lock)

    def start(self, trip):
        def choose(progress):
            self.use(self.thing, progress)
            return 0

        return choose


def counter():
    count = 0

    def count_one():
        nonlocal count
        count += 1

    return count_one


def add_one(table, progress):
    table[0] += 1


def test_state_is_found_wherever_it_is_kept():
    policies = {
        "itself": Learner(),
        "class": OnItsClass(),
        "global": InAGlobal(),
        "slots": InSlots(),
        "closure": Using(counter()),
        "list": Using(partial([].append, 1)),
        "deque": Using(deque(maxlen=1), lambda last, progress: last.append(progress.rng.random())),
        "set": Using(set(), lambda met, progress: met.add(progress.node)),
        "dict": Using({}, lambda met, progress: met.setdefault(progress.node, 1)),
        "defaultdict": Using(defaultdict(float), add_one),
        "array": Using(np.zeros((100_000, 2)), add_one),
        "frame": Using(pd.DataFrame([[0.0]]), add_one),
        "numpy's generator": Using(np.random.default_rng(0).random),
        "python's generator": Using(random.Random(0).random),
        "iterator": Using(partial(next, (count for count in itertools.count()))),
    }
    assert noted(policies) == list(policies)
    planner = ClosedLoop(loop="closed")
    assert noted([planner], fork(), "sd") == ["closed-loop"]


@pytest.mark.parametrize("workers", [1, 2])
def test_the_note_comes_once_with_any_number_of_workers(workers):
    results = simroute.compare(TWO_ROADS, 0, 1, 10, [Learner()], trips=300, workers=workers)
    (note,) = results.to_dict()["policies"][0]["notes"]
    assert "order of the trips and on the number of workers" in note


def test_a_learner_is_noted_when_each_trip_has_a_plan_of_its_own():
    network = hourly_network([(0, 1, {8: 9}, 5), (0, 1, {9: 8}, 6)])
    assert noted([Learner()], network, trips=2, depart=["08:00", "09:00"]) == ["learner"]


def test_watching_changes_nothing():
    learner = Learner()
    results = simroute.compare(TWO_ROADS, 0, 1, 10, [learner], trips=400)
    assert learner.trips == 400
    assert results.trips["on_time"].tolist() == [False] * 100 + [True] * 300


class Scratch:
    """All that it writes on itself is set anew for each trip."""

    def start(self, trip):
        self.trip, self.visited = trip, set()
        self.means = trip.network.traffic.laws.mean.copy()
        return self.choose

    def choose(self, progress):
        self.visited.add(progress.rng.random())
        return self.trip.least_mean_route(progress.node)[0]


class Caching:
    @cached_property
    def edge(self):
        return 0

    def _memo(self, trip):
        return {}

    def start(self, trip):
        return lambda progress: trip.once(self._memo).setdefault(progress.rng.random(), self.edge)


def test_caches_and_tables_that_are_only_read_are_no_state():
    endless = []
    endless += [endless, float("nan"), list(range(100_000))]
    policies = {
        "scratch": Scratch(),
        "caching": Caching(),
        "defaultdict": Using(defaultdict(list), lambda table, at: table[at.rng.random()]),
        "cache": Using(cache(abs), lambda known, at: known(at.rng.random())),
        "frame": Using(pd.DataFrame([[0.0]], ["a"], ["b"]), lambda table, _: table.loc["a", "b"]),
        "graph": Using(nx.path_graph(3), lambda graph, _: graph.edges[0, 1]),
        "network": Using(fork(), lambda network, _: network.locate("a")),
        "endless": Using(endless, lambda *_: None),
    }
    assert noted(policies) == []
    network = hourly_network([(0, 1, {8: 9}, 5), (0, 1, {9: 8}, 6)])
    assert noted([Scratch()], network, depart=["08:00", "09:00"]) == []


def test_no_built_in_policy_keeps_state():
    specs = [spec + (",", ":")[":" not in spec] + "sees=feed" for spec in every_policy()]
    assert noted([*every_policy(), *specs], fork(), "sd", trips=8) == []
