"""Results do not depend on how trips are cut into chunks, and memory not on their number."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import InputError
from simroute.results import writers
from simroute.running.chunks import Chunk, StoredChunk, is_whole, pack
from simroute.study.trips import driving, rounds, simulations
from simroute.study.trips.study import TripStudy
from tests.running.watched import Watched, assert_same

pytestmark = pytest.mark.usefixtures("no_reports")


@pytest.mark.parametrize(
    ("trip", "policies"),
    [
        (
            (simroute.city(16, seed=1), 16, 223, 750),
            ["olfc", "olfc:search=alternate", "fptas:loop=closed", "clairvoyant"],
        ),
        (
            (simroute.grid(4, spread=0.8), 0, 15, 175),
            ["optimal", "best-path:loop=closed", "cvar:samples=50,loop=closed"],
        ),
    ],
)
def test_neither_chunks_nor_planners_caches_change_an_answer(monkeypatch, trip, policies):
    """With a fresh plan for each chunk, no trip meets what earlier chunks left in a cache."""

    def compare():
        return simroute.compare(*trip, ["expected", *policies], trips=50)

    whole = compare()
    monkeypatch.setattr(rounds, "_DRIVEN", (7, 7))
    monkeypatch.setattr(rounds, "_DRAWN", (21, 21))
    monkeypatch.setattr(
        TripStudy, "performer", lambda study: lambda job: driving.Driving(study)(job)
    )
    assert_same(compare(), whole)
    assert (whole.policies["routes"] > 1).sum() >= len(policies) - 1, (
        "the policies should really adapt"
    )


def test_routes_are_numbered_and_counted_across_chunks(tmp_path):
    results = Watched(tmp_path).run()
    trips = results.trips.query("policy == 'wanderer'")
    routes = results.routes.query("policy == 'wanderer'")
    assert trips["route"].unique().tolist() == routes["route"].tolist() == [*range(len(routes))]
    assert np.bincount(trips["route"]).tolist() == routes["trips"].tolist()
    assert routes["edges"].map(tuple).nunique() == results.policies["routes"]["wanderer"] > 50
    network = simroute.grid(5)
    for nodes, edges in zip(routes["nodes"], routes["edges"], strict=True):
        assert nodes.tolist() == [*network.tail[edges], 24]


@pytest.mark.parametrize(("room", "plans"), [(10**8, 2), (0, 4)])
def test_a_run_to_a_precision_keeps_plans_where_memory_allows(tmp_path, monkeypatch, room, plans):
    monkeypatch.setattr(driving, "_CACHE_BYTES", room)
    study = Watched(tmp_path)
    text = study.scenario.read_text().replace("trips = 800", "trips = 1001\nprecision = 0.001")
    text = text.replace("[[0, 24]]", "[[22, 24], [23, 24]]").replace(', "olfc"', "")
    study.scenario.write_text(text)
    assert study.run().to_dict()["trips"] == 1001
    assert len(study.processes_that("planned")) == plans


def test_kept_plans_are_weighed_with_their_tables_but_without_the_network():
    table, shared = np.zeros(10**6), np.zeros(10**7)
    plan = {"driver": lambda: table[0], "view": table[:10], "network": shared}
    assert simulations._bytes_held(plan, {id(shared)}) == pytest.approx(8e6, rel=0.001)


def test_memory_does_not_grow_with_the_trips(tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "_DRAWN", (30_000, 30_000))
    monkeypatch.setattr(writers, "_GROUP_BYTES", 1)  # or the peak has whatever is left in a buffer

    def peak(trips):
        tracemalloc.start()
        simroute.compare(network, 0, 1, 30, ["expected"], trips=trips, out=tmp_path / str(trips))
        held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return held

    network = simroute.grid(2)
    peak(10)
    assert peak(2_200_000) - peak(1_100_000) < 500_000, "a byte a trip would be 1.1 MB"
    stored = pd.read_parquet(tmp_path / "1100000" / "trips.parquet")["time"]
    row = simroute.load_results(tmp_path / "1100000").policies.iloc[0]
    assert row["p90"] == np.quantile(stored, 0.9, method="inverted_cdf")


@pytest.mark.parametrize(
    ("pairs", "trips", "message"),
    [(101, 1, "101,000 cases, and the limit is 100,000"), (1, 10**8, "limit is 2,000,000,000")],
)
def test_a_study_beyond_the_limits_is_refused(tmp_path, pairs, trips, message):
    study = Watched(tmp_path)
    text = study.scenario.read_text().replace("800", str(trips))
    text = text.replace("[[0, 24]]", str([[0, 24]] * pairs))
    study.scenario.write_text(text.replace("260", "{ from = 1, to = 1000, count = 1000 }"))
    with pytest.raises(InputError, match=message):
        study.run()


def test_a_chunk_with_any_one_bit_flipped_is_refused_or_reads_the_same():
    frames = {"trips": pd.DataFrame({"time": [1.5, 2.5]}), "routes": pd.DataFrame({"edge": [7]})}
    packed = pack(Chunk(frames, {"trips": 2}))
    assert is_whole(packed)
    assert not any(is_whole(packed[:size]) for size in range(len(packed)))
    for bit in range(8 * len(packed)):
        damaged = bytearray(packed)
        damaged[bit // 8] ^= 1 << bit % 8
        if is_whole(bytes(damaged)):
            stored = StoredChunk(bytes(damaged))
            assert stored.facts == {"trips": 2}
            assert all(stored.table(name).to_pandas().equals(own) for name, own in frames.items())
