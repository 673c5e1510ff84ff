import gc

import numpy as np
import pytest
from simroute_policies import Expected, Olfc

import simroute
from simroute import Copula, InputError, Observed, Plan, Planner, PolicyError, Trip, laws
from simroute.engine.simulation import Simulation
from simroute.engine.world import World, stream_key
from simroute.traffic.joint import scenarios
from tests import support
from tests.support import fork, network_of

GRID = simroute.grid(4, seed=2)
RING = network_of((0, 1, laws.gamma(5, 2)), (1, 0, laws.gamma(5, 2)), (1, 2, laws.gamma(5, 2)))


class Always:
    def __init__(self, choose):
        self.choose = choose

    def start(self, trip):
        return self.choose


class Wander:
    def start(self, trip):
        return lambda progress: progress.rng.choice(trip.network.out_edges(progress.node))


class Fixed(Planner):
    edges: tuple[int, ...]

    def prepare(self, trip):
        return lambda progress, kept: Plan(self.edges if kept is None else kept)


def times_by_policy(results):
    return {
        name: rows["time"].tolist() for name, rows in results.trips.groupby("policy", observed=True)
    }


def test_the_order_and_company_of_policies_change_nothing():
    policies = ["expected", "olfc", "cvar:samples=100", "clairvoyant", "optimal", Wander()]
    one, other, alone = (
        times_by_policy(simroute.compare(GRID, 0, 15, 170, chosen, trips=60, seed=5))
        for chosen in (policies, policies[::-1], ["olfc"])
    )
    assert one == other
    assert one["olfc"] == alone["olfc"]
    assert times_by_policy(simroute.compare(GRID, 0, 15, 170, ["olfc"], trips=60, seed=6)) != alone


def test_a_trip_does_not_depend_on_the_trips_before_it():
    city, olfc = simroute.city(16, seed=1), Olfc()
    whole, late = (
        Simulation(World(city, 1), Trip(city, 16, 223, 750), "olfc", olfc).run(numbers)
        for numbers in (range(300), range(299, 199, -1))
    )
    assert whole.time[200:].tolist() == late.time[::-1].tolist()


@pytest.mark.parametrize(
    "traffic",
    [RING.traffic, Copula(RING.traffic.laws, 0.6), Observed(np.arange(12).reshape(3, 4) / 7)],
)
def test_bulk_times_are_those_of_the_simpy_process(traffic):
    ring = RING.with_traffic(traffic)
    simulation = Simulation(
        World(ring, 3), Trip(ring, 0, 2, 20), "twice", Fixed(edges=(0, 1, 0, 2))
    )
    assert simulation.fixed
    assert (
        simulation.run(range(5, 205)).time.tolist()
        == simulation.run_one_by_one(range(5, 205)).time.tolist()
    )


def test_a_driver_is_told_what_it_has_met_and_nothing_more():
    seen = []

    def choose(progress):
        seen.append(
            (progress.node, progress.elapsed, progress.budget, [*progress.edges], [*progress.times])
        )
        return [0, 2][progress.node]

    total = simroute.compare(RING, 0, 2, 20, [Always(choose)], trips=1).trips["time"][0]
    first = seen[1][1]
    assert seen == [(0, 0, 20, [], []), (1, first, 20 - first, [0], [first])]
    assert 0 < first < total


def test_nothing_handed_to_a_policy_leads_to_the_world():
    reachable = {}

    class Spy:
        def start(self, trip):
            def choose(progress):
                pending = [trip, progress]
                while pending:
                    if id(item := pending.pop()) not in reachable and not callable(item):
                        reachable[id(item)] = item
                        pending += gc.get_referents(item)
                return trip.least_mean_route(progress.node)[0]

            return choose

    belief = simroute.Independent(laws.constant([1, 1, 1]))
    simroute.compare(RING, 0, 2, 20, [Spy()], trips=1, seed=987654321, belief=belief)
    assert id(belief) in reachable
    assert id(RING.traffic) not in reachable
    numbers = {item for item in reachable.values() if isinstance(item, int)}
    assert stream_key(987654321, "planning") in numbers
    assert not numbers & {987654321, stream_key(987654321, "world")}


def test_only_clairvoyant_beats_a_coin():
    coins = network_of((0, 1, laws.discrete([1, 9])), (0, 1, laws.discrete([1, 9])))
    names = support.every_policy()
    rows = simroute.compare(coins, 0, 1, 5, [*names, "cvar:samples=1"], trips=2000).policies
    expected = np.where(rows.index == "clairvoyant", 0.75, 0.5)
    assert np.abs(rows["on_time"] - expected).max() < support.share_tolerance(0.5, 2000)


def test_clairvoyant_takes_the_fastest_path_of_each_trip():
    times = scenarios(GRID.traffic, stream_key(4, "world"), 30, np.arange(len(GRID.tail)))
    fastest = np.min([times[path].sum(axis=0) for path in support.paths_across(GRID)], axis=0)
    results = simroute.compare(GRID, 0, 15, 170, ["clairvoyant"], trips=30, seed=4)
    assert results.trips["time"].tolist() == pytest.approx(fastest)


@pytest.mark.parametrize("choice", [2, -1, 99, None, "0", 0.0, False])
def test_an_impossible_edge_names_the_policy_and_the_trip(choice):
    with pytest.raises(
        PolicyError, match=r"policy 'odd', trip 0: it chose edge .* on offer are \[0\]"
    ):
        simroute.compare(RING, 0, 2, 20, {"odd": Always(lambda progress: choice)}, trips=3)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (Always(lambda progress: progress.node), "trip 0: it never arrives"),
        (Always(lambda progress: 1 / 0), r"trip 0: ZeroDivisionError.*test_engine.py, line \d+"),
        (Fixed(edges=(0,)), "trip 0: the planned route ends before the destination"),
        (Fixed(edges=(2,)), "trip 0: it chose edge 2"),
    ],
)
def test_a_failing_policy_is_named(policy, message):
    with pytest.raises(PolicyError, match=f"policy 'odd', {message}"):
        simroute.compare(RING, 0, 2, 20, {"odd": policy}, trips=3)


def test_an_unreachable_destination_stops_everything():
    with pytest.raises(InputError, match="unreachable"):
        simroute.compare(RING, 2, 0, 20, [Always(lambda progress: pytest.fail("it ran"))])


def test_a_trip_to_where_one_stands_is_on_time():
    names = support.every_policy()
    rows = simroute.compare(RING, 1, 1, 0, names, trips=3).policies
    assert (rows[["on_time", "exact_on_time"]] == 1).all(axis=None)


def test_policies_plan_on_their_belief_and_drive_in_the_world():
    belief = simroute.Independent(laws.constant([1, 2, 3]))
    row = simroute.compare(fork(), "s", "d", 8, ["chernoff"], trips=400, belief=belief).to_dict()[
        "policies"
    ][0]
    assert (row["exact_on_time"], row["late_bound"], row["bound_valid"]) == (0.5, 0, False)
    assert "not the world's" in row["notes"][0]


def test_reroutes_are_counted():
    results = simroute.compare(fork(), "s", "d", 8, [Expected(loop="closed"), "olfc"], trips=200)
    olfc = results.trips[results.trips["policy"] == "olfc"]
    safe = results.routes[results.routes["edges"].map(lambda edges: edges[-1] == 1)]["route"].item()
    assert (olfc["reroutes"] == (olfc["route"] == safe)).all()
    assert results.policies["reroutes"].tolist() == pytest.approx(
        [0, 0.5], abs=support.share_tolerance(0.5, 200)
    )
