import gc

import numpy as np
import pytest

import simroute
from simroute.optimize import CvarSearch, shared_work
from simroute.optimize.sampled.samples import Drawn, mean_times
from simroute.optimize.trip import Trip
from simroute.traffic.joint import drawn_times

SAMPLES = 200
ROW = 8 * SAMPLES
PAIRS = [(0, 63), (7, 56), (3, 60), (0, 36), (62, 9), (0, 63)]


def city(loading):
    network = simroute.city(8, seed=2)
    if not loading:
        return network
    return network.with_traffic(simroute.Copula(network.traffic.laws, loading))


def bytes_kept():
    return sum(store.nbytes for _, store, _ in shared_work._stores.by_key.values())


def answers(network, pairs):
    found = {}
    for pair in pairs:
        best = CvarSearch(Trip(network, *pair, 500, seed=4), 0.1, SAMPLES).solve(pair[0])
        found[pair] = best.route.tolist(), best.risk, best.lower_bound
    return found


@pytest.mark.parametrize("loading", [0, 0.5])
@pytest.mark.parametrize("rows", [0, 20, 100])
def test_no_route_depends_on_the_room_or_on_earlier_trips(monkeypatch, loading, rows):
    alone = {pair: answers(city(loading), [pair])[pair] for pair in PAIRS}
    assert answers(city(loading), PAIRS) == alone
    monkeypatch.setattr(shared_work, "MOST_BYTES", rows * ROW)
    assert answers(city(loading), PAIRS[::-1]) == alone


def test_kept_draws_are_the_fresh_ones_and_stay_within_their_room(monkeypatch):
    monkeypatch.setattr(shared_work, "MOST_BYTES", 60 * ROW)
    traffic, rng, means = city(0).traffic, np.random.default_rng(0), {}
    scenarios, shares = rng.permutation(SAMPLES)[:40], rng.random(40)
    for _ in range(150):
        key, edges = int(rng.integers(4)), rng.integers(0, 50, rng.integers(1, 70))
        sample, fresh = (
            Drawn(traffic, key, SAMPLES),
            drawn_times(traffic, key, np.arange(SAMPLES), edges),
        )
        assert (sample.times(edges, scenarios) == fresh[:, scenarios]).all()
        weighed = mean_times(sample, edges, scenarios, shares)
        assert weighed == pytest.approx(fresh[:, scenarios] @ shares)
        for edge, mean in zip(edges.tolist(), weighed.tolist(), strict=True):
            assert means.setdefault((key, edge), mean) == mean
        if rng.random() < 0.3:
            assert (sample.times(edges) == fresh).all()
        assert bytes_kept() <= 2 * shared_work.MOST_BYTES


def test_draws_go_with_their_traffic():
    traffic = city(0).traffic
    Drawn(traffic, 1, SAMPLES).times(np.arange(5))
    stores, owner = shared_work._stores.by_key, id(traffic)
    assert any(key[0] == owner for key in stores)
    del traffic
    gc.collect()
    assert not any(key[0] == owner for key in stores)
