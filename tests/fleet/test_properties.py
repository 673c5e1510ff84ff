"""What must hold in any fleet, on seeded random ones."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from simroute_policies import Home

import simroute
from simroute import laws
from simroute.fleet.calls import draw_calls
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
    (redeploy,) = study.redeploy.items() or [("home", None)]
    option = Option(routing[0], dispatch[0], *study.allocations, redeploy[0])
    variant = Variant(option, policy or routing[1], dispatch[1], redeploy[1])
    roads = Roads(study.service.town, study.seed)
    return replicate(study.service, roads, variant, study.seed, 0, math.inf)


def study_of(scenario):
    return validated(scenario, "test").study(Path("test"), ())


@pytest.mark.parametrize("seed", range(12))
def test_each_call_is_served_once_and_no_vehicle_splits_or_jumps(seed):
    study = study_of(random_scenario(seed))
    service, (calls, dispatches, _, moves, *_) = study.service, tracked(study)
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


class Restless:
    """Sends every free vehicle anywhere, whatever the room and the limits."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def redeploy(self, situation):
        return {own: self.rng.choice(situation.sites) for own in situation.vehicles}


def busy_service(seed, write):
    """With types, calls that need several units, cancellations, rosters, posts and breaks."""
    rng, scenario = np.random.default_rng(seed), random_scenario(seed)
    nodes = rng.choice(36, 5, replace=False).tolist()
    stations = "name,node,capacity\nA,{},3\nB,{},3\nC,{},4\n".format(*nodes)
    posts = "name,node,capacity\nP,{},1\nQ,{},2\n".format(*nodes[3:])
    ambulance = {"name": "ambulance", "vehicles": [1, 1, 0]}
    ambulance["roster"] = np.repeat(rng.integers(0, 3, 8), 3).tolist()
    engine = {"name": "engine", "vehicles": [1, 0, 1], "answers": ["a", "b"], "transports": False}
    fleet = {
        "stations": str(write(stations, "stations.csv")),
        "posts": str(write(posts, "posts.csv")),
        "post_turnout": 10 * (seed % 2),
        "vehicles": None,
        "types": [ambulance, engine],
        "shifts": [{"start": "5:00", "end": "13:30", "vehicles": [0, 1, 0], "type": "engine"}],
        "redeploy": ["dmexclp", "compliance-table", "home"][seed % 3],
        "move_limits": [{}, {"moves": 4}, {"km": 3}, {}][seed % 4],
        "shift_length": "8h",
        "breaks": [
            {"duration": "20min", "after": "2h", "before": "3h", "interrupted_by": "a"},
            {"duration": "30min", "earliest": "11:00", "latest": "12:30", "at_once": 1},
        ],
    }
    needs = [{"units": {"engine": 2, "ambulance": 1}, "share": 0.4}, {"units": 2, "share": 0.6}]
    scenario["calls"]["priorities"][0]["needs"] = needs
    calls = {"cancelled": 0.25, "cancelled_after": {"law": "exponential", "mean": 80}}
    return merged(scenario, {"fleet": fleet, "calls": calls | {"duration": "15h"}})


def assert_each_request_is_served_once(service, requests, dispatches, postings):
    kept = dispatches[dispatches["diverted"].isna()]
    assert sorted(kept["request"]) == list(range(len(requests.call)))
    assert (kept["cancelled"] == kept["arrived"].isna()).all() and kept["cleared"].notna().all()
    assert (kept["cancelled"] == ~np.isnan(requests.cancelled_after[kept["request"]])).all()
    assert not kept.dropna(subset="arrived").duplicated(["call", "vehicle"]).any()
    for sent in dispatches.itertuples():
        posting, asked = postings[sent.vehicle - 1], requests.unit_type[sent.request]
        assert asked in (-1, posting.unit_type)
        assert service.types[posting.unit_type].transports or math.isnan(sent.at_hospital)
        assert posting.shift is None or posting.shift.covers(sent.dispatched)


def stays_of(number, posting, service, records):
    """When a vehicle that is on duty and free holds a place, and at which site."""
    home, orders = service.stations.names[posting.station], records.move_ups
    sent = records.dispatches[records.dispatches["vehicle"] == number]
    events = [(0.0, 0, home), *((time, 1, None) for time in sent["dispatched"])]
    events += [(time, 0, home) for time in sent["cleared"].dropna()]
    if orders is not None:
        own = orders[(orders["vehicle"] == number) & (orders["outcome"] != "refused")]
        events += [(order.ordered, 2, order.to_site) for order in own.itertuples()]
    events.sort(key=lambda event: event[:2])
    return lambda time: [site for at, _, site in events if at <= time][-1]


@pytest.mark.parametrize("seed", range(8))
def test_types_posts_moves_and_breaks_keep_every_vehicle_whole(seed, write):
    study = study_of(busy_service(seed, write))
    if seed % 6 == 5:
        study = replace(study, redeploy={"restless": Restless(seed)})
    service, records = study.service, tracked(study)
    calls, dispatches, _, moves, orders, breaks = records
    network, postings = service.town.network, service.postings(*study.allocations)
    requests = draw_calls(service, study.seed, 0).requests
    assert_each_request_is_served_once(service, requests, dispatches, postings)
    urgency = calls["priority"].to_numpy()[dispatches["call"]]
    assert not ((dispatches["unit_type"] == "engine") & (urgency == "c")).any()

    kinds = service.stations, service.posts
    nodes = {name: node for own in kinds for name, node in zip(*own[:2], strict=True)}
    sites = [stays_of(n, own, service, records) for n, own in enumerate(postings, start=1)]
    for number, (posting, site_at) in enumerate(zip(postings, sites, strict=True), start=1):
        own, sent = (frame[frame["vehicle"] == number] for frame in (moves, dispatches))
        entered, left = own["entered"].to_numpy(), own["left"].to_numpy()
        visited = np.array([service.stations.nodes[posting.station], *network.head[own["edge"]]])
        assert network.tail[own["edge"]].tolist() == visited[:-1].tolist()
        assert (entered[1:] >= left[:-1] - 1e-9).all()
        assert visited[-1] == nodes[site_at(math.inf)]
        free = sent["cleared"].fillna(sent["diverted"]).to_numpy()
        assert (sent["dispatched"].to_numpy()[1:] >= free[:-1]).all()

        served = sent.dropna(subset="arrived")
        places = calls["node"][served["call"]]
        stands = [*zip(places, served["arrived"], served["left_scene"], strict=True)]
        for rest in breaks[breaks["vehicle"] == number].dropna().itertuples():
            stands.append((nodes[site_at(rest.began)], rest.began, rest.ended))
            assert rest.due <= rest.began <= rest.latest
            during = sent["dispatched"].between(rest.began, rest.ended - 1e-6, "neither")
            assert not during.any()
            if rest.outcome == "interrupted":
                assert urgency[sent.index[sent["dispatched"] == rest.ended][0]] == "a"
        for node, start, end in stands:
            done = np.searchsorted(left, start + 1e-6)
            assert visited[done] == node and np.searchsorted(entered, end - 1e-6) <= done

    room = {name: most for own in kinds for name, most in zip(own[0], own[2], strict=True)}
    owned = Counter(service.stations.names[own.station] for own in postings)
    for time in np.arange(1, service.window[1], 900) if orders is not None else ():
        held = Counter[str]()
        for posting, site_at in zip(postings, sites, strict=True):
            if posting.shift is None or posting.shift.covers(time):
                held[site_at(time)] += 1
            else:
                assert site_at(time) in (None, service.stations.names[posting.station])
        assert all(held[name] <= max(most, owned[name]) for name, most in room.items())
    if orders is not None:
        made = orders[(orders["reason"] == "rule") & (orders["outcome"] != "refused")]
        by_shift, limits = made.groupby(["vehicle", "shift"])["km"], service.standby.limits
        assert 0 < by_shift.size().max() <= limits.moves
        assert 0 < 1000 * by_shift.sum().max() <= limits.metres + 1e-6
    assert "taken" in set(breaks["outcome"])


def test_the_rule_home_asked_like_any_other_changes_nothing(write):
    study = study_of(busy_service(2, write))
    asked = tracked(replace(study, redeploy={"asked": Home()}))
    for name, frame in tracked(study).frames().items():
        pd.testing.assert_frame_equal(getattr(asked, name), frame)
    assert asked.move_ups.empty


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
    changes["fleet"] |= {"redeploy": ["home", "dmexclp"], "posts": [3, 20]}
    scenario = merged(random_scenario(4), changes)
    alone, shared = simroute.run(scenario), simroute.run(scenario, workers=2)
    pd.testing.assert_frame_equal(alone.calls, shared.calls)
    pd.testing.assert_frame_equal(alone.move_ups, shared.move_ups)
    assert alone.to_dict() == shared.to_dict()

    calls = alone.calls.assign(on_scene=lambda c: c["left_scene"] - c["arrived"])
    groups = [own.reset_index() for _, own in calls.groupby("policy", observed=True)]
    same = ["replication", "received", "queued", "node", "priority", "on_scene", "hospital"]
    for other in groups[1:]:
        pd.testing.assert_frame_equal(groups[0][same], other[same], atol=1e-6)
    small, large = (groups[at].eval("at_hospital - left_scene") for at in (0, 6))
    hours = [groups[at][end] // 3600 for at in (0, 6) for end in ("left_scene", "at_hospital")]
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
