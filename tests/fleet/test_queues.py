"""With no travel, a fleet is a queue whose figures are known."""

import numpy as np
import pytest
from scipy import stats

import simroute
from simroute.metrics.intervals import wilson
from simroute.metrics.replications import Ratio
from tests.fleet.cases import erlang_c, in_time, queue_service


def assert_near(row, key, truth, replications=10):
    low, high = row[f"{key}_ci"]
    error = (high - low) / 2 / stats.t.ppf(0.975, replications - 1)
    assert error < 0.08 * truth
    assert row[key] == pytest.approx(truth, abs=4 * error)


def test_erlang_c(write):
    results = simroute.run(queue_service(write))
    (row,) = results.to_dict()["policies"]
    assert_near(row, "utilisation", 2 / 3)
    assert_near(row, "mean", erlang_c(3, 2) * 600 / (3 - 2))
    assert_near(row, "on_time", in_time(3, 2, 0.5))
    calls = results.calls.query("counted")
    waited = (calls["queue"] > 0).groupby(calls["replication"]).mean()
    assert row["waited"] == pytest.approx(erlang_c(3, 2), abs=4 * waited.sem())
    assert row["p90"] == np.quantile(calls["response"], 0.9, method="inverted_cdf")
    assert row["calls"] == len(calls) == pytest.approx(10 * 8 * 24 * 12, abs=4 * 23040**0.5)
    assert (
        results.calls.query("not counted")["received"].max() < 6 * 3600 <= calls["received"].min()
    )
    assert row["stable"]
    assert not results.to_dict()["warnings"]


def test_the_non_preemptive_priority_queue(write):
    shares = {"a": 0.2, "b": 0.3, "c": 0.5}
    priorities = [{"name": name, "share": share, "target": 300} for name, share in shares.items()]
    results = simroute.run(
        queue_service(write, calls={"priorities": priorities, "duration": "20d"})
    )
    before = 0
    for group in results.to_dict()["policies"][0]["by_priority"]:
        after = before + shares[group["priority"]] * 2 / 3
        assert_near(group, "mean", erlang_c(3, 2) * 600 / 3 / (1 - before) / (1 - after))  # Cobham
        before = after


def test_an_overloaded_fleet_is_named_and_still_serves_every_call(write):
    changes = {"replications": 3, "fleet": {"sizes": [1]}, "calls": {"duration": "2d"}}
    results = simroute.run(queue_service(write, **changes))
    (warning,) = results.to_dict()["warnings"]
    assert warning.startswith("1 vehicle: the fleet is overloaded and its queue is not")
    assert results.policies["calls"].nunique() == 1
    assert results.calls["cleared"].notna().all()
    assert results.calls["arrived"].max() > 3 * 86400
    assert results.policies["utilisation"].iloc[1] == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize("hours", [24, 168])
def test_calls_follow_the_profile(write, hours):
    profile = [0.0] * hours
    profile[3], profile[hours - 2] = 1, 3
    changes = {"per_hour": 5, "profile": profile, "warm_up": 0, "duration": "7d", "on_scene": 0}
    calls = simroute.run(queue_service(write, replications=4, calls=changes)).calls
    counts = (calls["received"] // 3600 % hours).value_counts().sort_index()
    assert counts.index.tolist() == [3, hours - 2]
    assert stats.chisquare(counts, [840, 2520], ddof=-1, sum_check=False).pvalue > 1e-3


def test_calls_follow_the_weights_of_places(write):
    where = write("node,weight,area\na,1,West\nb,3,East\n", "where.csv")
    results = simroute.run(queue_service(write, replications=2, calls={"where": str(where)}))
    calls = results.by("area").set_index("area")["calls"]
    assert stats.binomtest(calls["West"], calls.sum(), 0.25).pvalue > 1e-3


def test_sizing_finds_erlangs_answer(write):
    assert in_time(3, 2, 0.5) < 0.8 < 0.9 < in_time(4, 2, 0.5)
    changes = {"fleet": {"vehicles": None}, "calls": {"duration": "2d"}, "sizing": {"share": 0.85}}
    summary = simroute.run(queue_service(write, **changes)).to_dict()
    (found,) = summary["sizing"]
    assert (found["vehicles"], found["allocation"]) == (4, [4])
    assert 0.85 <= found["at_least"] < found["share"]
    assert [(test["vehicles"], test["holds"]) for test in found["confirmations"]] == [
        (3, False),
        (4, True),
    ]
    assert [row["on_time"] for row in summary["policies"]] == [
        test["share"] for test in found["confirmations"]
    ]
    searched = {trial["vehicles"]: trial["share"] for trial in found["search"]}
    assert searched[4] != found["share"]


def test_sizing_says_when_no_fleet_will_do(write):
    calls = {"duration": "12h", "dispatch_delay": {"law": "uniform", "low": 0, "high": 600}}
    scenario = queue_service(write, replications=3, calls=calls, sizing={"share": 0.9})
    summary = simroute.run(scenario).to_dict()
    assert summary["sizing"][0]["vehicles"] is None
    assert "No fleet of up to 12 vehicles" in summary["warnings"][-1]


def test_sizing_puts_vehicles_where_the_calls_are(write):
    """Two towns an hour apart, with loads of 2 and 0.25, and an empty one between."""
    roads = ["a,m", "m,a", "m,b", "b,m"]
    edges = write("source,target,mean,sd\n" + "".join(f"{r},1800,0\n" for r in roads), "towns.csv")
    changes = {
        "network": {"file": str(edges)},
        "fleet": {"stations": ["a", "m", "b"], "vehicles": None},
        "calls": {"where": ["a"] * 8 + ["b"], "per_hour": 13.5, "duration": "1d"},
        "sizing": {"share": 0.9, "within": "1min"},
    }
    (found,) = simroute.run(queue_service(write, replications=6, **changes)).to_dict()["sizing"]
    at_a, between, at_b = found["allocation"]
    assert between == 0
    assert at_a > at_b >= 1


def test_intervals_cover_when_calls_depend_on_each_other():
    rng, covered, paired = np.random.default_rng(1), 0, 0
    for _ in range(2000):
        calls = rng.poisson(400, 12).astype(float)
        moods = rng.normal(0.7, 0.05, 12)
        one, other = (
            Ratio(rng.binomial(calls.astype(int), moods + gain), calls) for gain in (0, 0.02)
        )
        low, high = one.share_interval()
        covered += low <= 0.7 <= high
        low, high = other.share_less(one)[1]
        paired += low <= 0.02 <= high
    for count in (covered, paired):
        assert count / 2000 == pytest.approx(0.95, abs=4 * (0.95 * 0.05 / 2000) ** 0.5)


def test_intervals_keep_a_width_when_the_replications_agree():
    same = Ratio(np.array([250.0, 250, 250, 249]), np.full(4, 250.0))
    assert same.share_interval()[0] <= wilson(999, 1000)[0]
    assert same.share_less(same)[1] == pytest.approx((-0.0028, 0.0028), abs=1e-4)
