"""What must hold in any fleet, on seeded random ones."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import laws
from simroute.fleet.records import replicate
from simroute.fleet.replication import Option, Variant
from simroute.fleet.roads import Roads
from simroute.laws.scaling import scaled
from simroute.study.scenario import validated
from tests.fleet.cases import merged
from tests.support import every_policy


def random_scenario(seed):
    rng = np.random.default_rng(seed)
    stations = rng.choice(36, 3).tolist()
    start, end = (f"{hour}:00" for hour in rng.choice(24, 2))
    return {
        "kind": "fleet",
        "seed": seed,
        "replications": 2,
        "policies": [["expected", "olfc", "clairvoyant", "fptas:loop=closed"][seed % 4]],
        "network": {"generator": "city" if seed % 3 else "grid", "size": 6, "seed": seed},
        "travel": {"factors": rng.uniform(0.5, 3, 24).tolist()},
        "fleet": {
            "stations": stations,
            "vehicles": [1, *rng.integers(0, 2, 2).tolist()],
            "shifts": [{"start": start, "end": end, "vehicles": [0, 1, 1]}],
            "hospitals": rng.choice(36, 2).tolist(),
            "dispatch": ["nearest", "most-reliable"][seed % 5 == 0],
            "divert": seed % 7 != 1,
            "dispatch_returning": seed % 7 != 2,
        },
        "calls": {
            "per_hour": float(rng.uniform(6, 14)),
            "duration": "20h",
            "dispatch_delay": {"law": "exponential", "mean": 60},
            "turnout": int(rng.choice([0, 60])),
            "on_scene": {"law": "exponential", "mean": 200},
            "transport": 0.5,
            "priorities": [
                {"name": "a", "share": 0.3, "target": 300, "speed": 1.5},
                {"name": "b", "share": 0.3, "target": 400},
                {"name": "c", "share": 0.4, "target": 600},
            ],
        },
    }


def tracked(study, policy=None):
    (routing,), (dispatch,) = study.policies.items(), study.dispatch.items()
    option = Option(routing[0], dispatch[0], *study.allocations)
    variant = Variant(option, policy or routing[1], dispatch[1])
    roads = Roads(study.service.town, study.seed)
    return replicate(study.service, roads, variant, study.seed, 0, math.inf)


def study_of(scenario):
    return validated(scenario, "test").study(Path("test"), ())


@pytest.mark.parametrize("seed", range(12))
def test_each_call_is_served_once_and_no_vehicle_splits_or_jumps(seed):
    study = study_of(random_scenario(seed))
    service, (calls, dispatches, _, moves) = study.service, tracked(study)
    network = service.town.network
    assert sorted(dispatches.dropna(subset="arrived")["call"]) == list(range(len(calls)))
    assert (dispatches["arrived"].isna() == dispatches["diverted"].notna()).all()
    assert dispatches["diverted"].notna().any() == service.divert
    moments = calls[["received", "queued", "dispatched", "departed", "arrived", "left_scene"]]
    assert (np.diff(moments) >= -1e-9).all()
    for _, own in dispatches.groupby("call"):
        assert (own["dispatched"].to_numpy()[1:] >= own["diverted"].to_numpy()[:-1]).all()

    for number, posting in enumerate(service.postings(*study.allocations), start=1):
        sent = dispatches[dispatches["vehicle"] == number]
        free = sent["cleared" if service.dispatch_returning else "returned"].fillna(
            sent["diverted"]
        )
        assert (sent["dispatched"].to_numpy()[1:] >= free.to_numpy()[:-1]).all()
        if posting.shift:
            assert all(posting.shift.covers(time) for time in sent["dispatched"])

        own = moves[moves["vehicle"] == number]
        home, entered, left = service.stations.nodes[posting.station], own["entered"], own["left"]
        visited = np.array([home, *network.head[own["edge"]]])
        assert network.tail[own["edge"]].tolist() == visited[:-1].tolist()
        assert visited[-1] == home
        assert (entered.to_numpy()[1:] >= left.to_numpy()[:-1] - 1e-9).all()

        def assert_stands(node, start, end, entered=entered, left=left, visited=visited):
            done = np.searchsorted(left, start + 1e-6)
            assert visited[done] == node
            assert np.searchsorted(entered, end - 1e-6) <= done

        for call in calls[calls["vehicle"] == number].itertuples():
            assert_stands(call.node, call.arrived, call.left_scene)
            if not math.isnan(call.at_hospital):
                assert_stands(service.hospitals[call.hospital - 1], call.at_hospital, call.cleared)
        for idle in sent[sent["state"] == "idle"].dropna(subset="departed").itertuples():
            assert_stands(home, idle.dispatched, idle.departed)


class EdgeByEdge:
    def start(self, trip):
        return lambda progress: trip.least_mean_route(progress.node)[0]


@pytest.mark.parametrize("seed", [4, 8, 12])
def test_a_route_drawn_in_one_go_meets_the_times_of_the_vehicle_process(seed):
    study = study_of(random_scenario(seed))
    in_one_go, by_process = tracked(study), tracked(study, EdgeByEdge())
    pd.testing.assert_frame_equal(in_one_go.calls, by_process.calls, rtol=0, atol=2e-6)
    assert in_one_go.dispatches["diverted"].notna().any() == study.service.divert


def test_all_options_meet_the_same_calls_and_traffic_on_any_number_of_workers():
    changes = {"policies": ["expected", "olfc"], "fleet": {"sizes": [9], "shifts": []}}
    scenario = merged(random_scenario(4), changes)
    alone, shared = simroute.run(scenario), simroute.run(scenario, workers=2)
    pd.testing.assert_frame_equal(alone.calls, shared.calls)
    assert alone.to_dict() == shared.to_dict()

    calls = alone.calls.assign(on_scene=lambda c: c["left_scene"] - c["arrived"])
    groups = [own.reset_index() for _, own in calls.groupby("policy", observed=True)]
    same = ["replication", "received", "queued", "node", "priority", "on_scene", "hospital"]
    for other in groups[1:]:
        pd.testing.assert_frame_equal(groups[0][same], other[same], atol=1e-6)
    small, large = (groups[at].eval("at_hospital - left_scene") for at in (0, 2))
    hours = [groups[at][end] // 3600 for at in (0, 2) for end in ("left_scene", "at_hospital")]
    in_one_hour = np.ptp(hours, axis=0) == 0
    assert in_one_hour.sum() > 50
    np.testing.assert_allclose(small[in_one_hour], large[in_one_hour], atol=1e-6)
    assert groups[0].groupby("replication")["received"].first().nunique() == 2


def test_the_nearest_vehicle_is_sent_and_the_nearest_hospital_chosen():
    import networkx as nx

    scenario = random_scenario(1)
    changes = {"travel": None, "fleet": {"shifts": [], "vehicles": [9, 9, 9]}}
    study = study_of(merged(scenario, changes))
    study = replace(study, service=replace(study.service, dispatch_returning=False))
    graph = simroute.to_networkx(study.service.town.network)
    mean = dict(nx.all_pairs_dijkstra_path_length(graph, weight="mean"))
    stations, hospitals = (scenario["fleet"][key] for key in ("stations", "hospitals"))
    for call in tracked(study).calls.itertuples():
        assert mean[stations[call.station - 1]][call.node] == min(
            mean[s][call.node] for s in stations
        )
        if not math.isnan(call.at_hospital):
            assert mean[call.node][hospitals[call.hospital - 1]] == min(
                mean[call.node][h] for h in hospitals
            )


def test_a_chernoff_bound_holds_over_a_fleets_calls():
    changes = {"fleet": {"vehicles": [3, 3, 3]}, "replications": 4}
    changes["travel"] = {"factors": [2.25] * 24}  # A change of the hour would void the bound.
    scenario = merged(random_scenario(1), changes)
    row = simroute.run(scenario).to_dict()["policies"][0]
    assert row["bound_valid"]
    assert 0.1 < row["tightness"] < 1
    assert all(band["on_time_ci"][1] >= band["promised"] for band in row["by_promise"])
    correlated = simroute.run(
        merged(scenario, {"network": {"correlation": 0.5}, "replications": 1})
    )
    assert "not guaranteed" in correlated.policies["notes"].item()


def test_every_policy_can_drive_a_fleet():
    specs = every_policy()
    changes = {"policies": specs, "replications": 1, "calls": {"duration": "1h"}}
    results = simroute.run(merged(random_scenario(5), changes))
    assert results.policies["routing"].tolist() == specs
    assert results.calls["arrived"].notna().all()


@pytest.mark.parametrize(
    "law",
    [
        "normal(mean=10, sd=8)",
        "gamma(mean=30, sd=5, shift=3)",
        "lognormal(mean=30, sd=20, shift=2)",
        "uniform(low=3, high=9)",
        "poisson(mean=400)",
        "sum-of-exponentials(means=3 5 9)",
        "0.3 poisson(mean=2) + 0.7 discrete(values=1 7)",
    ],
)
def test_scaled_laws(law):
    plain = laws.parse(law)
    twice = scaled(plain, 2.5)
    np.testing.assert_allclose([twice.mean, twice.sd], [2.5 * plain.mean, 2.5 * plain.sd])
    for level in (0.05, 0.5, 0.99):
        assert twice.quantile(level) == pytest.approx(2.5 * plain.quantile(level))
