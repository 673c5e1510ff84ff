"""What is released stays: every public name, and the answers of seeded runs."""

import json

import pandas as pd
import pytest

from tests.released.runs import HERE, STUDIES, record_frames, routes, study
from tests.released.surface import SURFACES, listed

#: Processors differ in the last digits of exp and log.
ROUNDING = 1e-9
TIMINGS = ("planning_seconds", "decision_seconds")


def assert_holds(pinned, now, place=""):
    """`now` has all that was pinned, and may have more keys."""
    if isinstance(pinned, dict):
        for key in pinned.keys() - TIMINGS:
            assert_holds(pinned[key], now[key], f"{place}.{key}")
    elif isinstance(pinned, list):
        for at, pair in enumerate(zip(pinned, now, strict=True)):
            assert_holds(*pair, f"{place}[{at}]")
    elif isinstance(pinned, float):
        assert now == pytest.approx(pinned, rel=ROUNDING, abs=ROUNDING), place
    else:
        assert (now, type(now)) == (pinned, type(pinned)), place


@pytest.mark.parametrize("name", SURFACES)
def test_no_public_name_goes_and_none_comes_unlisted(name):
    now = set(SURFACES[name]())
    assert sorted(listed(name) - now) == [], "These were released, and must keep working."
    assert sorted(now - listed(name)) == [], "To release these: python -m tests.released.pin"


@pytest.mark.parametrize("name", STUDIES)
def test_a_seeded_study_gives_its_pinned_records(name):
    results, folder = study(name), HERE / "records" / name
    assert_holds(json.loads((folder / "summary.json").read_bytes()), results.to_dict())
    for kind, frame in record_frames(results).items():
        pinned = pd.read_parquet(folder / f"{kind}.parquet")
        pd.testing.assert_frame_equal(frame[pinned.columns], pinned, rtol=ROUNDING, atol=ROUNDING)


def test_each_policy_gives_its_pinned_route():
    assert_holds(json.loads((HERE / "records" / "routes.json").read_bytes()), routes())
