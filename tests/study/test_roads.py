"""Vehicles inside a user's own SimPy environment."""

import pytest
import simpy

import simroute
from simroute import Copula, InputError, PolicyError, laws
from simroute.study.roads import Roads
from tests.support import fork, hourly_network, network_of

GRID = simroute.grid(4, seed=2)
DETOUR = network_of(
    ("a", "b", laws.constant(60)), ("a", "c", laws.constant(50)), ("c", "b", laws.constant(50))
)


def journeys(network, drives, **options):
    """From the time at which each drive sets out, and its arguments."""
    env = simpy.Environment()
    roads = Roads(env, network, **options)

    def driver(wait, arguments):
        yield env.timeout(wait)
        journey = yield env.process(roads.drive(*arguments))
        assert (journey.departed, journey.time) == pytest.approx((wait, env.now - wait))
        return journey

    processes = [env.process(driver(wait, arguments)) for wait, *arguments in drives]
    env.run()
    return [process.value for process in processes]


@pytest.mark.parametrize(
    "policy",
    [
        "expected",
        "olfc",
        "optimal",
        "optimal:sees=next",
        "expected:sees=feed,loop=closed",
        "cvar:samples=50,loop=closed,learn=true",
        "clairvoyant",
    ],
)
def test_vehicles_under_way_together_meet_the_trips_of_a_comparison(policy):
    network = GRID.with_traffic(Copula(GRID.traffic.laws, 0.5))
    driven = journeys(network, [(7 * k, 0, 15, 170, policy) for k in range(20)], seed=4)
    compared = simroute.compare(network, 0, 15, 170, [policy], trips=20, seed=4).trips
    assert [own.time for own in driven] == compared["time"].tolist()
    assert [own.on_time for own in driven] == compared["on_time"].tolist()
    for own in driven:
        assert own.nodes == [0, *network.head[own.edges]]
        assert sum(own.times) == pytest.approx(own.time)


def test_a_trip_number_fixes_the_draws():
    env = simpy.Environment()
    roads = Roads(env, GRID)
    drives = [env.process(roads.drive(0, 15, 170, trip=trip)) for trip in (2, None, None)]
    env.run()
    assert drives[0].value == drives[2].value != drives[1].value


def test_a_closure_follows_the_environments_clock_for_every_kind_of_sight():
    closure = {"listed": [{"road": ["a", "b"], "from": "08:10", "to": "08:20"}]}
    expected = [
        (0, "expected", 60),
        (570, "clairvoyant", 100),
        (700, "expected", 560),
        (700, "expected:sees=next", 100),
        (700, "expected:sees=feed", 100),
        (700, "expected:sees=feed,delay=5min", 560),
        (1300, "expected:sees=feed", 60),
        (86_400 + 700, "expected", 560),
    ]
    drives = [(wait, "a", "b", "2min", policy) for wait, policy, _ in expected]
    driven = journeys(DETOUR, drives, depart="08:00", incidents=closure)
    assert [own.time for own in driven] == pytest.approx([time for *_, time in expected])


def test_all_vehicles_meet_the_same_random_incidents():
    incidents = {"per_hour": 20, "duration": "5min", "slowdown": 3}
    drives = [(600 * (k // 2), "a", "b", 100) for k in range(60)]
    times, again, other = (
        [own.time for own in journeys(DETOUR, drives, incidents=incidents, seed=seed)]
        for seed in (1, 1, 2)
    )
    assert times[::2] == times[1::2]
    assert len(set(times)) > 2
    assert times == again != other


def test_policies_know_the_hour_at_which_they_set_out():
    clocks = []

    class Clocking:
        def start(self, trip):
            return lambda progress: clocks.append(progress.clock) or 0

    network = hourly_network([(0, 1, {8: 500}, 100), (0, 1, {}, 200)])
    drives = [(0, 0, 1, 300), (3600, 0, 1, 300), (7200, 0, 1, 300), (90, 0, 1, 300, Clocking())]
    driven = journeys(network, drives, depart="tue 07:00")
    assert [own.edges for own in driven[:3]] == [[0], [1], [0]]
    assert clocks == [31 * 3600 + 90]


@pytest.mark.parametrize(("room", "expected"), [(10**9, [8, 9]), (0, [8, 9, 8])])
def test_plans_are_reused_while_there_is_room(monkeypatch, room, expected):
    monkeypatch.setattr("simroute.study.roads._CACHE_BYTES", room)
    planned = []

    class Counting(simroute.Planner):
        def prepare(self, trip):
            planned.append(trip.deadline)
            return lambda progress, kept: simroute.Plan(trip.least_mean_route(progress.node))

    policy = Counting()
    journeys(fork(), [(k, "s", "d", deadline, policy) for k, deadline in enumerate([8, 8, 9, 8])])
    assert planned == expected


def test_a_drive_to_where_one_stands_takes_no_time():
    assert journeys(DETOUR, [(5, "c", "c", 0)]) == [(5, 0, True, ["c"], [], [])]


def test_an_interrupt_reaches_the_users_process():
    env = simpy.Environment()

    def driver():
        with pytest.raises(simpy.Interrupt):
            yield from Roads(env, DETOUR).drive("a", "b", 100)
        return env.now

    process = env.process(driver())
    env.run(10)
    process.interrupt()
    assert env.run(process) == 10


class Lost:
    def start(self, trip):
        return lambda progress: 2


@pytest.mark.parametrize(
    ("drive", "options", "error", "message"),
    [
        (("b", "a", 60), {}, InputError, "unreachable"),
        (("a", "b", "soon"), {}, InputError, "not a duration"),
        (("a", "b", 60, "expectd"), {}, InputError, "Did you mean 'expected'"),
        (("a", "b", 60), {"depart": ["08:00", "09:00"]}, InputError, "Give just one"),
        (("a", "b", 60, Lost()), {}, PolicyError, "policy 'lost', trip 0: it chose edge 2"),
    ],
)
def test_errors(drive, options, error, message):
    with pytest.raises(error, match=message):
        journeys(DETOUR, [(0, *drive)], **options)


def test_the_environment_comes_first():
    with pytest.raises(InputError, match=r"Give a simpy\.Environment"):
        Roads(DETOUR, simpy.Environment())
