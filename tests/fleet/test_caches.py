"""What a fleet keeps from call to call changes no answer."""

import math

import numpy as np
import pandas as pd
import pytest

from simroute.fleet import roads, routing
from simroute.fleet.records import replicate
from simroute.fleet.replication import Option, Variant
from simroute.fleet.trip_spread import TripSpread
from tests.fleet.cases import merged
from tests.fleet.test_properties import random_scenario, study_of


def replications(study, numbers):
    (policy,), (rule,) = study.policies.items(), study.dispatch.items()
    variant = Variant(Option(policy[0], rule[0], *study.allocations), policy[1], rule[1])
    shared = roads.Roads(study.service.town, study.seed)
    return {
        number: replicate(study.service, shared, variant, study.seed, number, math.inf).frames()
        for number in numbers
    }


@pytest.mark.parametrize("policy", ["expected", "chernoff", "olfc"])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_tiny_caches_and_another_order_give_the_same_records(seed, policy, monkeypatch):
    changes = {"policies": [policy], "calls": {"per_hour": 5, "duration": "30h"}}
    if seed:  # Budgets recur only if nothing varies before the drive.
        changes = merged(changes, {"calls": {"dispatch_delay": 30}}) | {"travel": None}
    study = study_of(merged(random_scenario(seed), changes))
    usual = replications(study, [0, 1])
    monkeypatch.setattr(roads, "_TREE_BYTES", 5000)
    monkeypatch.setattr(roads, "_PROOF_BYTES", 0)
    monkeypatch.setattr(routing, "_PLAN_BYTES", 0)
    for number, frames in replications(study, [1, 0]).items():
        for name, frame in frames.items():
            pd.testing.assert_frame_equal(frame, usual[number][name], check_exact=True)


def test_the_spread_of_one_drive_is_that_of_many():
    rng, spread = np.random.default_rng(0), TripSpread(0.5, 0.2, 3)
    expected, deviates = rng.uniform(0, 900, 200), 4 * rng.standard_t(3, 200)
    singly = list(map(spread.one_factor, expected.tolist(), deviates.tolist()))
    assert singly == pytest.approx(spread.factor(expected, deviates), rel=1e-14)
