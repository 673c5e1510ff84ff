"""The moves that are kept for the replay, and the decision map."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import simroute
from simroute import InputError, report
from simroute.results.base import stored_frame
from simroute.study import geography
from tests.report.cases import CLOSING


def marks(results, **options):
    report.plot_decision_map(results, axes := Figure().add_subplot(), **options)
    names = [label.get_text().replace("\n", " ") for label in axes.get_yticklabels()]
    return dict(zip(names, (line.get_xdata().tolist() for line in axes.lines), strict=True))


def test_moves_add_up_to_the_records_of_the_featured_case():
    results = simroute.run(
        {
            "kind": "trips",
            "trips": 60,
            "policies": ["expected", "olfc", "clairvoyant"],
            "network": {"generator": "city", "size": 16, "seed": 1},
            "pairs": {"listed": [[16, 223], [0, 20]]},
            "deadlines": {"absolute": [700, 750, 800]},
        }
    )
    moves = stored_frame(results, "moves")
    traced = moves.groupby(["policy", "trip"]).agg(
        time=("left", "last"),
        edges=("edge", "size"),
        reroutes=("replanned", "sum"),
        picked=("picked", "count"),
    )
    records = results.trips.query("case == 1").astype({"policy": str}).set_index(["policy", "trip"])
    records, picked = records.loc[traced.index], traced["picked"] > 0
    assert len(traced.loc["olfc"]) == 60
    assert traced["time"].tolist() == pytest.approx(records["time"].tolist(), rel=1e-12)
    assert traced["edges"].tolist() == records["edges"].tolist()
    assert traced["reroutes"][picked].tolist() == records["reroutes"][picked].tolist()
    assert traced["reroutes"].max() == records["reroutes"].max() > 0


def test_a_large_network_keeps_the_streets_driven_and_those_nearby(monkeypatch):
    monkeypatch.setattr(geography, "_MOST_STREETS", 12)
    network = simroute.grid(8)
    results = simroute.compare(network, 0, 63, 400, ["expected"], trips=1)
    kept, route = stored_frame(results, "streets")["edge"], results.routes["edges"][0]
    others = np.setdiff1d(kept, route)
    assert set(route) <= set(kept)
    assert 0 < len(others) <= 12
    assert set(network.tail[others]) <= {27, 28, 35, 36}


def test_the_map_shows_the_turns_taken_where_they_vary(trips):
    ways = [(name, budgets) for name, budgets in marks(trips).items() if "onerror" in name]
    assert [budgets for _, budgets in ways] == [[7], [3]]
    assert "north-east to sure" in ways[0][0]
    assert "south-east to gamble" in ways[1][0]
    assert list(marks(trips, junction="s").values()) == [[8], [8]]
    with pytest.raises(InputError, match="decision_map"):
        marks(trips, junction="t")


def test_policies_can_be_asked_at_any_junction(roads):
    frame = report.decision_map(roads, "<b>", "t", [2, 5, "6s", 7], ["expected", "optimal"])
    assert marks(frame) == {
        "expected: to gamble": [2, 5, 6, 7],
        "optimal: to sure": [6, 7],
        "optimal: to gamble": [2, 5],
    }
    with pytest.raises(InputError, match="times to come"):
        report.decision_map(roads, "s", "t", [8], {CLOSING: "clairvoyant"})
