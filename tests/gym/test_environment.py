import copy
import subprocess
import sys
from collections import defaultdict

import gymnasium
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import simroute
from simroute import Copula, Independent, InputError, Observed, PolicyError, laws
from simroute.engine.world import World
from simroute.gym import RoutingEnv
from simroute.study.in_memory import Circumstances, one_case
from tests.support import fork, network_of, share_tolerance

GRID = simroute.grid(3, seed=2)
MEANS = GRID.traffic.laws.mean
INCIDENTS = {"per_hour": 200, "duration": "2min", "slowdown": "closed"}
SIGHTS = [{}, {"sees": "next"}, {"sees": "feed"}, {"sees": "feed", "delay": 90}]
#: Edge 0 is a dead end, and edge 3 leads back to the origin.
MAZE = network_of(
    *((*ends, laws.constant(time)) for *ends, time in ["sx1", "sa2", "sd9", "as0", "ad3"])
)


def recording():
    """Two hours of readings, a minute apart."""
    rng, minutes = np.random.default_rng(0), pd.date_range("2024-01-01", periods=120, freq="min")
    rows = [
        (tail, head, when, mean * rng.uniform(0.5, 2))
        for tail, head, mean in zip(GRID.tail, GRID.head, MEANS, strict=True)
        for when in minutes
    ]
    table = pd.DataFrame(rows, columns=["source", "target", "timestamp", "travel_time"])
    return simroute.read_network(table, fit="replay")


SETTINGS = {
    "steady": (GRID, {}),
    "copula": (GRID.with_traffic(Copula(GRID.traffic.laws, 0.7)), {}),
    "observed": (GRID.with_traffic(Observed(np.outer(MEANS, [0.5, 1, 2]))), {}),
    "profile": (GRID, {"depart": ["07:59", "sat 08:59"], "travel": {"factors": [*range(1, 25)]}}),
    "incidents": (GRID, {"incidents": INCIDENTS, "belief": Independent(laws.constant(MEANS))}),
    "recording": (recording(), {"depart": ["2024-01-01 00:05", "2024-01-01 00:20"]}),
}


def episode(env, act, seed=None):
    """The observations and masks that were acted on, and what each step gave."""
    (observation, info), shown, steps = env.reset(seed=seed), [], []
    while not (steps and (steps[-1][2] or steps[-1][3])):
        shown.append((observation, info["action_mask"]))
        steps.append(env.step(act(*shown[-1])))
        observation, info = steps[-1][0], steps[-1][4]
    return shown, steps


def in_turn(*actions):
    remaining = iter(actions)
    return lambda observation, mask: next(remaining)


@pytest.mark.parametrize("sight", SIGHTS, ids=str)
@pytest.mark.parametrize("setting", SETTINGS)
def test_an_episode_is_the_engines_trip_at_the_same_address(setting, sight):
    (network, options), rng, deadline = SETTINGS[setting], np.random.default_rng(1), 400
    env = RoutingEnv(network, 0, 8, deadline, reward="time", **sight, **options)
    check_env(env)
    given = Circumstances(options.get("belief"), False, *map(options.get, ("depart", "travel")))
    given = given._replace(incidents=options.get("incidents"))
    study = one_case(network, (0, 8), deadline, {}, None, 0, given)
    world = World(study.world, 0, study.conditions, training=True)

    for seed in range(3):
        shown, steps = episode(env, lambda _, mask: rng.choice(np.flatnonzero(mask)), seed)
        assert all(step[0] in env.observation_space for step in steps)
        edges, replayed = [info["edge"] for *_, info in steps], []

        def replay(observation, mask, edges=edges, replayed=replayed):
            replayed.append((observation, mask))
            return network.out_edges(observation["node"]).index(edges[len(replayed) - 1])

        study.policies["agent"] = agent = Watched(env.as_policy(replay))
        number = np.random.default_rng(seed).bit_generator.random_raw() >> 1
        departure = study.departure(number)
        study.simulation(study.cases[0], "agent", departure, world).drive(number, departure)
        assert agent.progress.times == [info["time"] for *_, info in steps]
        assert data_equivalence(replayed, shown, exact=True)
        for (observation, _), seen in zip(shown, agent.seen, strict=True):
            assert {*observation, "clock"} == {*seen, "node"}
            assert ("clock" in observation) == ("depart" in options)
            for key in observation.keys() - {"node"}:
                assert observation[key] == pytest.approx(seen[key])


class Watched:
    """Notes what the engine shows a policy, on the scales that the manual gives."""

    def __init__(self, policy):
        self.policy, self.sees, self.delay, self.seen = policy, policy.sees, policy.delay, []

    def start(self, trip):
        driver = self.policy.start(trip)

        def choose(progress):
            self.progress, days = progress, progress.clock / 86_400
            seen = {"budget": [max(progress.budget / 400, 0)], "clock": [days % 1, days / 7]}
            if self.sees == "next":
                times = [*progress.next_times.values(), np.inf, np.inf][:4]
                seen["next_times"] = np.minimum(times, 800) / 400
            if self.sees == "feed":
                seen["feed"] = np.minimum(progress.feed, 800) / 400
            self.seen.append(seen)
            return driver(progress)

        return choose


def test_rewards_average_to_the_probability_of_being_on_time():
    env, count = RoutingEnv(fork(), "s", "d", 8), 3000
    env.reset(seed=0)

    def best(observation, mask):
        return int(observation["budget"][0] < 6 / 8)

    share = np.mean([sum(step[1] for step in episode(env, best)[1]) for _ in range(count)])
    assert share == pytest.approx(0.5 + 0.5 * 0.6, abs=share_tolerance(0.8, count))


@pytest.mark.parametrize(
    ("reward", "actions", "rewards"),
    [
        ("on_time", (1, 1), [0, 1]),
        ("on_time", (2,), [0]),
        ("on_time", (1, 0, 1, 0, 1), [0] * 5),
        ("time", (1, 0, 1, 0, 1, 1), [-0.4, 0, -0.4, 0, -0.4, -0.6]),
    ],
)
def test_an_episode_ends_on_arrival_or_once_its_reward_is_lost(reward, actions, rewards):
    env = RoutingEnv(MAZE, "s", "d", 5, reward=reward)
    _, steps = episode(env, in_turn(*actions))
    assert [step[1] for step in steps] == pytest.approx(rewards)
    assert steps[-1][2:4] == (True, False)
    assert steps[-1][4]["action_mask"].any()
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


def test_dead_ends_are_masked_and_a_masked_action_takes_the_first_allowed():
    env = RoutingEnv(MAZE, "s", "d", 5)
    mask = env.reset()[1]["action_mask"]
    assert mask.tolist() == [0, 1, 1]
    assert env.action_space.sample(mask) in (1, 2)
    assert env.step(0)[4]["edge"] == 1
    assert env.action_masks().dtype == bool
    assert env.action_masks().tolist() == [True, True, False]
    assert env.step(np.array(2))[4]["edge"] == 3
    for action in (-1, 3, 1.0, None, [1]):
        with pytest.raises(InputError, match="Give a whole number from 0 to 2"):
            env.step(action)
    assert env.step(2)[4]["edge"] == 2


def test_an_endless_episode_is_truncated_and_as_a_policy_it_still_arrives():
    ring = network_of((0, 0, laws.constant(0)), (0, 1, laws.constant(1)))
    env = RoutingEnv(ring, 0, 1, 5)
    _, steps = episode(env, lambda *_: 0)
    assert (len(steps), *steps[-1][1:4]) == (1002, 0, False, True)
    trips = simroute.compare(ring, 0, 1, 5, [env.as_policy(lambda *_: 0)], trips=1).trips
    assert trips["edges"].tolist() == [1003]


def test_a_late_agent_takes_the_least_mean():
    agent = RoutingEnv(MAZE, "s", "d", 5).as_policy(lambda *_: 0)
    (edges,) = simroute.compare(MAZE, "s", "d", 5, [agent], trips=2).routes["edges"]
    assert list(edges) == [1, 3, 1, 3, 1, 4]


def test_the_belief_fills_in_a_feed_from_before_the_recording():
    options = {"depart": "2024-01-01", "belief": Independent(laws.constant(3 * MEANS))}
    env = RoutingEnv(SETTINGS["recording"][0], 0, 8, 400, sees="feed", delay=60, **options)
    assert env.reset()[0]["feed"] == pytest.approx(3 * MEANS / 400)


def test_the_end_of_a_recording_is_an_error_that_ends_the_episode():
    env = RoutingEnv(SETTINGS["recording"][0], 0, 8, "1h", depart="2024-01-01 01:59:59")
    env.reset()
    with pytest.raises(InputError, match="outruns the recording"):
        env.step(0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize(
    ("law", "incidents"),
    [
        (laws.gamma(60, 20), None),
        (laws.constant(600), {"per_hour": 120, "duration": 30, "slowdown": 2}),
    ],
)
def test_training_shares_no_draws_or_incidents_with_a_comparison(law, incidents):
    road = network_of((0, 1, law))
    env = RoutingEnv(road, 0, 1, 60, incidents=incidents)
    met = simroute.compare(road, 0, 1, 60, ["expected"], trips=200, incidents=incidents).trips

    def times(seed):
        env.reset(seed=seed)
        return [episode(env, lambda *_: 0)[1][0][4]["time"] for _ in range(200)]

    assert times(0) == times(0) != times(1)
    # Not even at the very addresses of the comparison's trips.
    same_numbers = env._world.route_times(np.array([0]), range(200), env._study.departure(0))
    assert set(met["time"]).isdisjoint([*times(0), *same_numbers])
    error = met["time"].std() * (2 / 200) ** 0.5
    assert np.mean(times(0)) == pytest.approx(met["time"].mean(), abs=4 * error)


def test_a_frozen_agent_is_a_policy_on_any_number_of_workers():
    env, table = RoutingEnv(fork(), "s", "d", 8, sees="next"), defaultdict(int)
    env.reset()

    def act(observation, mask):
        flat = gymnasium.spaces.flatten(env.observation_space, observation)
        return observation["next_times"].argmin() + table[flat.tobytes()]

    policies = ["optimal:sees=next", env.as_policy(act)]
    one, two = (
        simroute.compare(fork(), "s", "d", 8, policies, trips=400, workers=n) for n in (1, 2)
    )
    pd.testing.assert_frame_equal(one.trips, two.trips)
    for results in (one, two):
        best, agent = results.to_dict()["policies"]
        assert (agent["policy"], agent["sees"], agent["notes"]) == ("agent", "next", [])
        assert agent["on_time"] == best["on_time"]


def test_an_agent_that_goes_on_learning_is_noted():
    met = []
    agent = RoutingEnv(fork(), "s", "d", 8).as_policy(lambda seen, _: met.append(seen) or 0)
    (row,) = simroute.compare(fork(), "s", "d", 8, [agent], trips=5).to_dict()["policies"]
    assert row["note_kinds"] == ["keeps_state"]


def test_an_agent_refuses_another_task():
    env = RoutingEnv(GRID, 0, 8, 100)
    agent = env.as_policy(lambda *_: 0)
    with pytest.raises(InputError, match="policy 'agent': it was trained to reach 8, not 7"):
        simroute.compare(GRID, 0, 7, 100, [agent])
    with pytest.raises(InputError, match="trained on other roads"):
        simroute.compare(simroute.grid(4), 0, 8, 100, [agent])
    with pytest.raises(PolicyError, match="policy 'agent', trip 0: ZeroDivisionError"):
        simroute.compare(GRID, 0, 8, 100, [env.as_policy(lambda *_: 1 / 0)])
    with pytest.raises(InputError, match="Give a function"):
        env.as_policy({})


def test_copies_and_vectors_of_environments():
    env = RoutingEnv(GRID, 0, 8, 400, sees="next")
    first = env.reset(seed=3)
    assert data_equivalence(copy.deepcopy(env).reset(seed=3), first, exact=True)
    many = gymnasium.vector.SyncVectorEnv([env.spec.make] * 2)
    observations, infos = many.reset(seed=3)
    assert (observations["next_times"][0] == first[0]["next_times"]).all()
    assert (observations["next_times"][1] != first[0]["next_times"]).any()
    for _ in range(50):
        infos = many.step(many.action_space.sample(tuple(infos["action_mask"])))[4]
    assert infos["action_mask"].shape == (2, 4)


@pytest.mark.parametrize(
    ("trip", "options", "message"),
    [
        (("s", "s", 5), {}, "both node 's'"),
        (("x", "d", 5), {}, "unreachable"),
        (("s", "d", 0), {}, "deadline is 0"),
        (("s", "d", 5), {"sees": "nxt"}, "sees: .*Did you mean 'next'"),
        (("s", "d", 5), {"delay": 5}, "delay: it goes with sees=feed"),
        (("s", "d", 5), {"reward": "on-time"}, "Did you mean 'on_time'"),
    ],
)
def test_bad_arguments(trip, options, message):
    with pytest.raises(InputError, match=message):
        RoutingEnv(MAZE, *trip, **options)


def test_without_the_extra_the_error_says_what_to_install():
    code = "import sys; sys.modules['gymnasium'] = None; import simroute.gym"
    failed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert failed.stderr.count("Traceback") == 1
    assert 'pip install ".[gym]"' in failed.stderr
