"""The expected-coverage model against enumeration, and its chances against simulation."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import simroute
from simroute.fleet.coverage import Coverage
from simroute.fleet.location import best_placements
from simroute.optimize.expected_coverage import ExpectedCoverage
from simroute.study.scenario import validated
from tests.fleet.cases import line_service, merged


def worth(chances, shares, busy, vehicles):
    """Straight from the definition: each place asks its vehicles in turn, the best first."""
    own = np.sort(np.repeat(chances, vehicles, axis=0), axis=0)[::-1]
    return (1 - busy) * busy ** np.arange(len(own)) @ own @ shares


@pytest.mark.parametrize("seed", range(16))
def test_the_best_placements_are_those_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    sites, count, most = int(rng.integers(2, 8)), seed % 4 + 1, [None, 0, 1, 2, None][seed % 5]
    chances, shares = rng.random((sites, 12)) ** 3, rng.dirichlet(np.ones(12))
    chances = (chances > 0.3) * 1.0 if seed % 3 == 0 else chances
    busy, standing = rng.choice([0, 0.3, 0.7]), rng.integers(0, 2, sites) * rng.integers(1, 3)
    room = rng.choice([0, 1, 2, np.inf], sites)
    values = {}
    for chosen in itertools.combinations_with_replacement(range(sites), count):
        added = np.bincount(chosen, minlength=sites)
        if (added <= room).all() and (most is None or (added[standing == 0] > 0).sum() <= most):
            values[tuple(added.tolist())] = worth(chances, shares, busy, standing + added)

    found = best_placements(chances, shares, busy, standing, room, count, most_opened=most)

    assert [own.value for own in found] == pytest.approx(sorted(values.values())[::-1][:5])
    assert [own.value for own in found] == pytest.approx([values[own.added] for own in found])
    assert len({own.added for own in found}) == len(found)


def test_the_best_pair_is_found_where_no_single_move_leads_to_it():
    # Rows and columns of a square: two rows cover it all, as do two columns, and a mix does not.
    chances = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [0.9, 0, 0.9, 0], [0, 0.9, 0, 0.9]])
    found = best_placements(chances, np.full(4, 0.25), 0.0, [0] * 4, 1, 2, answers=2)
    assert found == [((1, 1, 0, 0), pytest.approx(1)), ((0, 0, 1, 1), pytest.approx(0.9))]


def test_a_gain_is_the_worth_of_one_more_vehicle():
    rng = np.random.default_rng(0)
    chances, shares, vehicles = rng.random((4, 9)), rng.dirichlet(np.ones(9)), [2, 0, 1, 0]
    more = [worth(chances, shares, 0.4, vehicles + one) for one in np.eye(4, dtype=int)]
    gains = ExpectedCoverage(chances, shares, 0.4).gains(np.array(vehicles))
    assert gains == pytest.approx(np.array(more) - worth(chances, shares, 0.4, vehicles))


@pytest.mark.parametrize(
    "spread", [None, {"at_1min": 0.4, "at_10min": 0.2, "degrees_of_freedom": 4}]
)
def test_chances_and_the_busy_fraction_are_close_to_a_simulation(write, spread):
    scenario = line_service(write)
    rows = [f"{a},{b},100,40" for n in range(4) for a, b in ((n, n + 1), (n + 1, n))]
    edges = write("source,target,mean,sd\n" + "\n".join(rows), "rough.csv")
    calls = {
        "log": None,
        "per_hour": 2,
        "duration": "40d",
        "dispatch_delay": {"law": "exponential", "mean": 40},
        "turnout": 30,
        "fixed_time": 20,
        "transport": 0.5,
        "trip_spread": spread,
        "priorities": [
            {"name": "high", "share": 0.7, "target": 240, "speed": 1.5},
            {"name": "low", "share": 0.3, "target": 400},
        ],
    }
    fleet = {"vehicles": [6], "dispatch_returning": False}
    scenario = merged(scenario, {"network": {"file": str(edges)}, "fleet": fleet, "calls": calls})
    results = simroute.run(scenario)
    service = validated(scenario, "test").study(Path("test"), ()).service

    coverage = Coverage(service)

    simulated = results.calls.groupby("node")["on_time"].mean().to_numpy()
    assert coverage.chances([0])[0] == pytest.approx(simulated, abs=0.05)
    calls = results.calls
    busy = (calls["cleared"] - calls["dispatched"]).sum() / (6 * 40 * 86400)
    assert coverage.busy_fraction(service.postings([6])) == pytest.approx(busy, rel=0.06)
    grown = Coverage(replace(service, growth=np.array([1.5])))
    assert grown.busy_fraction(service.postings([6])) == pytest.approx(1.5 * busy, rel=0.06)
