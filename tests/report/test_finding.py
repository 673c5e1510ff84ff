import numpy as np
import pytest

import simroute
from simroute.metrics.intervals import paired
from simroute.report.finding import finding_of
from simroute.results.base import summary_of
from tests.report.cases import CLOSING, SCRIPT


def words(results):
    headline, details = finding_of(summary_of(results))
    return headline, " ".join(details)


def test_the_optimum_leads_by_its_exact_margin_and_the_ceiling_is_not_ranked(roads):
    # Adapting: 0.5 + 0.5 × 0.6. The gamble alone: 0.6.
    policies = ["expected", "clairvoyant", "optimal"]
    headline, details = words(simroute.compare(roads, "s", "t", 8, policies, trips=20))
    assert headline == "“optimal” did best: on time for 80.0% of trips."
    assert "beats “expected” by 20.00 points (exact)" in details
    assert "No policy can do better" in details
    assert "a ceiling, not a policy" in details


def test_a_tie_is_called_one(roads):
    headline, details = words(simroute.compare(roads, "s", "t", 8, ["expected", "best-path"]))
    assert headline == "“expected” and “best-path” tie for best: on time for 60.0% of trips."
    assert "distance from the optimum is not known" in details


def test_a_route_that_ties_with_the_optimum_is_said_to(roads):
    headline, details = words(
        simroute.compare(roads, "s", "t", 4, ["expected", "optimal"], trips=9)
    )
    assert headline == "“expected” and “optimal” tie for best: on time for 30.0% of trips."
    assert "No policy can do better" in details


@pytest.mark.parametrize(("count", "start"), [(8, "No clear winner"), (400, "“olfc” did best")])
def test_a_simulated_lead_counts_only_beyond_its_interval(roads, count, start):
    results = simroute.compare(roads, "s", "t", 8, ["expected", "olfc"], trips=count)
    assert words(results)[0].startswith(start)


def test_the_lead_is_paired_also_between_policies_that_are_not_the_first(roads):
    policies = ["clairvoyant", "expected", "olfc"]
    results = simroute.compare(roads, "s", "t", 8, policies, trips=400)
    on_time = results.trips.pivot(index="trip", columns="policy", values="on_time")
    ahead, behind = on_time["olfc"], on_time["expected"]
    low, high = paired((ahead & ~behind).sum(), (behind & ~ahead).sum(), 400)
    figures = results.policies[["behind", "behind_low", "behind_high"]]
    assert figures.loc["expected"].tolist() == pytest.approx(
        [ahead.mean() - behind.mean(), low, high]
    )
    assert np.isnan(figures.loc["clairvoyant", "behind"])
    assert f"95% interval {100 * low:.2f} to {100 * high:.2f}" in words(results)[1]


def test_optimal_is_not_called_the_optimum_when_it_plans_on_another_belief():
    network, belief = simroute.grid(3), simroute.grid(3, seed=5).traffic
    results = simroute.compare(network, 0, 8, 110, ["optimal"], trips=20, belief=belief)
    assert "distance from the optimum is not known" in words(results)[1]
    assert "a belief that is not the true traffic" in results._repr_html_()


def test_a_fleet_is_ranked_within_its_size_and_overload_comes_first(fleet):
    headline, details = words(fleet)
    best = fleet.policies.groupby("vehicles")["on_time"].transform("max")
    assert fleet.policies["behind"].tolist() == pytest.approx(best - fleet.policies["on_time"])
    assert f"{best.iloc[0]:.1%} with 1 vehicle to {best.iloc[-1]:.1%} with 4 vehicles" in headline
    assert details.startswith("Calls come faster than they can be served")


@pytest.mark.parametrize(("share", "start"), [(0.3, "{} vehicles: the"), (0.999, "No fleet")])
def test_the_sizing_answer_is_the_headline(fleet_scenario, share, start):
    keys = {"fleet": {"stations": [0, 15], "hospitals": [5]}, "sizing": {"share": share, "most": 6}}
    results = simroute.run(fleet_scenario | keys)
    assert words(results)[0].startswith(start.format(results.to_dict()["sizing"][0]["vehicles"]))


def test_every_output_names_an_assumed_spread(write, tmp_path):
    nodes = write("id,lat,lon\na,50,8\nb,50,8.01\n", "nodes.csv")
    network = simroute.read_network(write("source,target,length,speed\na,b,500,30\n"), nodes)
    simroute.compare(network, "a", "b", 70, ["expected"], trips=5, out=tmp_path / "out")
    for name in ("report.html", "summary.csv", "summary.md", "summary.tex", "routes.geojson"):
        assert "Spread model (an assumption)" in (tmp_path / "out" / name).read_text("utf-8")
    assert "Assumed" in (tmp_path / "out" / "on_time.svg").read_text("utf-8")


def test_notebooks_get_the_finding_the_table_and_the_spread_model(write, trips, fleet):
    network = simroute.read_network(write("source,target,length,speed\na,b,500,30\n"))
    results = simroute.compare(network, "a", "b", 70, ["expected"], trips=5)
    assert "Spread model (an assumption)" in results._repr_html_()
    for html in (trips._repr_html_(), fleet._repr_html_()):
        assert "<table>" in html
        assert not any(text in html for text in (SCRIPT, CLOSING, "<script", "<img"))


def test_a_clear_gain_from_sight_is_the_headline(write):
    # Each of two roads is quick half the time. Seeing both finds a quick one three times in four.
    edges = "source,target,law,values,probabilities\n" + "s,t,discrete,1 9,0.5 0.5\n" * 2
    roads = simroute.read_network(write(edges))
    policies = ["expected", "optimal", "optimal:sees=next"]
    headline, details = words(simroute.compare(roads, "s", "t", 5, policies, trips=20))
    assert headline == "Seeing the next edges lifts the share of trips on time from 50.0% to 75.0%."
    assert "Without sight, none can beat “optimal”, at 50.0%." in details
    assert "upper limit" not in details
    headline, _ = words(simroute.compare(roads, "s", "t", 10, policies, trips=20))
    assert "tie for best" in headline
