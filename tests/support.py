"""Small networks, and brute force that shares no code with the product."""

import itertools
import math
import os
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import laws

SHARED = Path(os.environ.get("SIMROUTE_SHARED", Path(__file__).parents[2] / "shared"))
MANHATTAN = SHARED / "data" / "manhattan"
needs_shared = pytest.mark.skipif(
    not MANHATTAN.is_dir(), reason="the real networks are absent; set SIMROUTE_SHARED"
)

FORK_CSV = """source,target,law,value,values,probabilities
s,a,discrete,,1 5,
a,d,constant,6,,
a,d,discrete,,2 10,0.6 0.4
"""


def every_policy():
    """A spec for each installed policy, with the options that have no default."""
    needs = {"cheapest": ":cost=mean,confidence=0.5", "entropic": ":alpha=200"}
    return [each["name"] + needs.get(each["name"], "") for each in simroute.list_policies()]


def network_of(*edges):
    """From (source, target, law) triples."""
    return simroute.read_network(
        pd.DataFrame(edges, columns=["source", "target", "law"], dtype=object)
    )


def chain(*edge_laws):
    return network_of(*((node, node + 1, law) for node, law in enumerate(edge_laws)))


def hourly_network(edges):
    """From (source, target, the seconds at some hours of the day, the seconds at the others)."""
    rows = [(*ends, *(own.get(hour, usual) for hour in range(24))) for *ends, own, usual in edges]
    names = [f"t_{hour:02}" for hour in range(24)]
    return simroute.read_network(pd.DataFrame(rows, columns=["source", "target", *names]))


def fork():
    return network_of(
        ("s", "a", laws.discrete([1, 5])),
        ("a", "d", laws.constant(6)),
        ("a", "d", laws.discrete([2, 10], [0.6, 0.4])),
    )


def random_ends(rng, nodes=6, edges=15):
    """A chain from 0 to the last node, plus parallel edges, cycles and self-loops."""
    ends = [(node, node + 1) for node in range(nodes - 1)]
    return ends + [tuple(rng.integers(nodes, size=2).tolist()) for _ in range(edges - len(ends))]


def random_network(rng, make_law, nodes=6, edges=15):
    """Returns the network, and what `make_law(rng, mean)` said about each of its edges."""
    ends, made = random_ends(rng, nodes, edges), []
    for source, target in ends:
        mean = 0 if rng.random() < 0.15 else max(target - source, 1) * rng.uniform(4, 7)
        made.append(make_law(rng, mean))
    network = network_of(*((*pair, law) for pair, (law, _) in zip(ends, made, strict=True)))
    return network, [facts for _, facts in made]


def gamma_law(rng, mean):
    sd = 0 if rng.random() < 0.2 else mean * rng.uniform(0.05, 0.9)
    return laws.gamma(mean, sd), (mean, sd)


def whole_seconds_law(rng, mean):
    count = rng.integers(1, 4) if mean else 1
    values = np.round(mean * rng.uniform(0, 2, count)).astype(int).tolist()
    masses = rng.dirichlet(np.ones(count)).tolist()
    return laws.discrete(values, masses), list(zip(values, masses, strict=True))


def any_law(rng, mean):
    spread = mean * rng.uniform(0.1, 0.55)
    choices = (
        laws.constant(mean),
        laws.normal(mean, 3 * spread),
        laws.gamma(mean, spread, mean / 3),
        laws.exponential(mean),
        laws.sum_of_exponentials([mean / 3 + 0.1, mean / 3 + 0.1, mean / 4 + 0.1]),
        laws.lognormal(mean, 2 * spread),
        laws.uniform(mean - spread, mean + spread),
        laws.poisson(mean),
        laws.discrete([mean / 2, mean, 2 * mean]),
        laws.mixture([(0.8, laws.constant(mean)), (0.2, laws.lognormal(3 * mean, spread, mean))]),
    )
    return choices[rng.integers(len(choices))], None


def simple_paths(network, origin, destination, visited=()):
    if origin == destination:
        yield []
        return
    for edge in np.flatnonzero(network.tail == origin).tolist():
        head = network.head[edge]
        if head != origin and head not in visited:
            for rest in simple_paths(network, head, destination, (*visited, origin)):
                yield [edge, *rest]


def trip_across(network, deadline, seed=0):
    return simroute.Trip(network, 0, len(network.node_ids) - 1, deadline, seed)


def paths_across(network):
    return list(simple_paths(network, 0, len(network.node_ids) - 1))


def least_mean(network):
    return min(network.traffic.laws.mean[path].sum() for path in paths_across(network))


def discrete_on_time(outcomes, path, deadline):
    totals = {0: 1.0}
    for edge in path:
        longer = defaultdict(float)
        for (total, chance), (time, mass) in itertools.product(totals.items(), outcomes[edge]):
            longer[total + time] += chance * mass
        totals = longer
    return sum(chance for total, chance in totals.items() if total <= deadline + 1e-9)


def adaptive_optimum(network, outcomes, deadline):
    """Value iteration over (node, whole seconds left)."""
    value = np.zeros((len(network.node_ids), math.floor(deadline) + 1))
    value[-1] = 1
    while True:
        before = value.copy()
        for edge, (tail, head) in enumerate(zip(network.tail, network.head, strict=True)):
            through = sum(
                mass * np.concatenate([np.zeros(time), before[head]])[: value.shape[1]]
                for time, mass in outcomes[edge]
            )
            value[tail] = np.minimum(np.maximum(value[tail], through), 1)
        if np.abs(value - before).max() < 1e-13:
            return value[0, -1]


def closed_loop_on_time(planner, trip, outcomes):
    """A closed-loop planner's true probability, over every outcome of every edge."""
    replan = planner.prepare(trip)

    @cache
    def on_time(node, budget, kept):
        if budget < 0 or node == trip.destination:
            return float(budget >= 0)
        progress = simroute.Progress(trip)
        progress.node, progress.budget, progress.elapsed = node, budget, trip.deadline - budget
        edge, *rest = np.asarray(replan(progress, kept and np.array(kept)).route).tolist()
        head = int(trip.network.head[edge])
        return sum(
            mass * on_time(head, budget - time, tuple(rest)) for time, mass in outcomes[edge]
        )

    return on_time(trip.origin, trip.deadline, None)


def share_tolerance(probability, trips):
    """Four standard errors of a share."""
    return 4 * math.sqrt(max(probability * (1 - probability), 0) / trips) + 1e-9
