"""`cvar` in closed loop keeps its first threshold."""

from collections import defaultdict

import numpy as np
import pytest
from simroute_policies import Cvar

import simroute
from simroute import laws
from tests.support import network_of, random_network, trip_across, whole_seconds_law


def true_cvar(policy, trip, outcomes):
    """Of the whole trip, over every outcome of every edge."""
    replan, totals = policy.prepare(trip), defaultdict(float)

    def drive(node, elapsed, chance, kept):
        if node == trip.destination:
            totals[elapsed] += chance
            return
        progress = simroute.Progress(trip)
        progress.node, progress.elapsed, progress.budget = node, elapsed, trip.deadline - elapsed
        route = replan(progress, kept).route if kept is None or policy.loop == "closed" else kept
        for time, mass in outcomes[route[0]]:
            drive(int(trip.network.head[route[0]]), elapsed + time, chance * mass, route[1:])

    drive(trip.origin, 0.0, 1.0, None)
    times, chances = np.array(list(totals.items())).T
    return min(z + chances @ np.maximum(times - z, 0) / policy.tail for z in times)


def test_planning_again_never_loses_on_independent_edges_and_sometimes_gains():
    gains = []
    for seed in range(60):
        network, outcomes = random_network(np.random.default_rng(seed), whole_seconds_law, 6, 18)
        once, again = (
            true_cvar(Cvar(tail=0.3, loop=loop), trip_across(network, 30), outcomes)
            for loop in ("open", "closed")
        )
        gains.append(once - again)
    assert min(gains) > -1e-9 and max(gains) > 0.1


def test_it_gambles_after_a_slow_start_when_only_the_mean_counts():
    """The rest's own CVaR is 6 by the safe edge and 10 by the risky one, whose mean is 3.6."""
    outcomes = [[(1, 0.7), (21, 0.3)], [(6, 1.0)], [(2, 0.8), (10, 0.2)]]
    start, safe, risky = (laws.discrete(*np.transpose(own)) for own in outcomes)
    network = network_of((0, 1, start), (1, 2, safe), (1, 2, risky))
    closed = true_cvar(Cvar(tail=0.2, loop="closed"), trip_across(network, 30), outcomes)
    assert closed == pytest.approx((0.06 * 31 + 0.14 * 23) / 0.2)
