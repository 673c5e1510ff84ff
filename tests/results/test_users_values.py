"""What users hand in reaches the results as it was, or as JSON must hold it."""

import numpy as np
import pytest
from pydantic import BaseModel

import simroute
from simroute.report.contents import contents_of

pytestmark = pytest.mark.usefixtures("no_reports")


def planner(**claims):
    class Claiming(simroute.Planner):
        def prepare(self, trip):
            return lambda at, kept: simroute.Plan(trip.least_mean_route(at.node), **claims)

    return Claiming()


@pytest.mark.parametrize("seed", [np.int64(2**62 + 1), np.uint64(2**63 + 1), 1.0, None, "abc"])
def test_the_recorded_seed_gives_the_same_trips_again(seed, tmp_path):
    trip = simroute.grid(3), 0, 8, 98, ["expected"]
    results = simroute.compare(*trip, trips=5, seed=seed, out=tmp_path)
    for recorded in (results.to_dict()["seed"], results.manifest["seeds"]["seed"]):
        assert simroute.compare(*trip, trips=5, seed=recorded).trips.equals(results.trips)


def test_a_detail_that_is_no_number_is_null_and_gets_no_note():
    policy = planner(details={"step": np.nan})
    results = simroute.compare(simroute.grid(2), 0, 3, 60, [policy], trips=2)
    assert results.to_dict()["policies"][0]["details"] == {"step": None}
    assert contents_of(results).notes == []


def test_a_route_gives_back_a_plans_own_values():
    class Setting(BaseModel):
        level: int = 1

    policy = planner(objective=(1, np.inf), details={"setting": Setting()})
    answer = simroute.route(simroute.grid(2), 0, 3, 60, policy)
    assert (answer["objective"], answer["details"]) == ([1, None], {"setting": "level=1"})
