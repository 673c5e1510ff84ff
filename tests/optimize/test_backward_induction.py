import gc
import weakref

import numpy as np
import pytest
from simroute_policies import Optimal

import simroute
from simroute.compiled import offsets
from simroute.engine import Trip
from simroute.network.graph import Graph
from simroute.optimize.on_time.backward_induction import CONVERGED, TIE, Sweep
from simroute.optimize.on_time.layer import Layer, value_of

NODES, EDGES, TOP = 14, 50, 150


def plain_fill(layer, graph, order, first_point, start, mass, other, mass_to_other):
    """One state and one term at a time."""
    for level in range(TOP, -1, -1):
        changed = True
        while changed:
            changed = False
            for node in order[(layer.first[order] <= level) & (level <= layer.last[order])]:
                state = layer.origin[node] + level
                for edge in np.flatnonzero(graph.tail == node):
                    head, soonest = graph.head[edge], level + first_point[edge]
                    to_beat = layer.value[state] + (
                        CONVERGED if edge == layer.choice[state] else TIE
                    )
                    if max(value_of(own, head, soonest) for own in (layer, other)) <= to_beat:
                        continue
                    value = 0.0
                    for own, shares in ((layer, mass), (other, mass_to_other)):
                        levels = soonest + np.arange(start[edge + 1] - start[edge])
                        levels = np.maximum(levels, own.first[head])
                        values = own.value[own.origin[head] + levels[levels <= own.last[head]]]
                        value += shares[start[edge] :][: len(values)] @ values
                    if value > to_beat:
                        layer.value[state], layer.choice[state], changed = value, edge, True


@pytest.mark.parametrize("levels_at_once", [1, 45, TOP + 1])
@pytest.mark.parametrize("seed", range(6))
def test_blocks_of_levels_give_what_single_states_do(seed, levels_at_once):
    """With edges that may take no time, that always do, and that pass a whole block."""
    rng = np.random.default_rng(seed)
    tail = rng.integers(1, NODES, EDGES)
    graph, order = (
        Graph(NODES, tail, (tail - rng.integers(1, NODES, EDGES)) % NODES),
        np.arange(1, NODES),
    )
    first_point, sizes = rng.choice([0, 0, 1, 5, 40], EDGES), rng.choice([1, 7, 33, 90], EDGES)
    start = offsets(sizes)
    both = rng.random(start[-1]) ** 3
    both /= np.add.reduceat(both, start[:-1]).repeat(sizes)
    leaving = both * (rng.choice([0, 0.3], EDGES) * (seed % 2)).repeat(sizes)
    first, last = rng.integers(0, 70, NODES), rng.integers(90, TOP + 1, NODES)
    other = Layer.blank(first, last, np.full(NODES, seed % 2 == 1))
    for node in range(NODES):
        other.values(node)[:] = np.linspace(rng.random(), 0, len(other.values(node)))
    used = (rng.random(NODES) < 0.9) | (np.arange(NODES) == 0)
    ours, theirs = (Layer.blank(first, last, used) for _ in range(2))
    ours.values(0)[:] = theirs.values(0)[:] = 1
    sweep = order[used[order]], first_point, start, both - leaving, other, leaving

    for top in range(TOP, -1, -levels_at_once):
        Sweep(start).fill(ours, graph.forward, *sweep, top, max(top - levels_at_once + 1, 0))
    plain_fill(theirs, graph, *sweep)
    assert ours.value == pytest.approx(theirs.value, abs=1e-13, rel=0)
    assert (ours.choice == theirs.choice).all()
    assert len(np.unique(ours.value)) > 100


@pytest.mark.parametrize("sees", ["past", "next"])
def test_a_table_goes_with_its_trip(sees):
    """A fleet makes one for each call, far faster than the garbage collector would free them."""
    policy, network = Optimal(sees=sees), simroute.city(5, seed=1)
    policy.plan(Trip(network, 0, 24, 280))
    gc.disable()
    try:
        trip = Trip(network, 0, 24, 280)
        policy.plan(trip)
        policy.start(trip)
        (table,) = [
            weakref.ref(own._table) for own in trip._prepared.values() if hasattr(own, "_table")
        ]
        del trip
        assert table() is None
    finally:
        gc.enable()
