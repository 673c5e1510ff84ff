import pytest

import simroute
from tests.report.cases import CLOSING, SCRIPT, SYMBOLS

#: From s to t: a first leg that is quick or slow, then the choice of a sure road or a gamble.
EDGES = """source,target,law,value,values,probabilities,geometry
s,<b>,discrete,,1 5,0.5 0.5,"LINESTRING (10 50, 10.001 50.002, 10.002 50)"
<b>,sure,constant,3,,,
sure,t,constant,3,,,
<b>,gamble,discrete,,1 7,0.6 0.4,
gamble,t,constant,1,,,
"""
NODES = """node,lon,lat
s,10,50
<b>,10.002,50
sure,10.003,50.001
gamble,10.003,49.999
t,10.004,50
"""


@pytest.fixture(scope="session")
def roads(tmp_path_factory):
    folder = tmp_path_factory.mktemp("roads")
    (folder / "edges.csv").write_text(EDGES)
    (folder / "nodes.csv").write_text(NODES)
    return simroute.read_network(folder / "edges.csv", nodes=folder / "nodes.csv")


@pytest.fixture(scope="session")
def trips(roads):
    """With 7 s left the sure road is certain; with 3 s, only the gamble has a chance."""
    policies = {
        SYMBOLS: "expected",
        SCRIPT: "olfc",
        CLOSING: "optimal",
        "fixed": "best-path",
        "seer": "clairvoyant",
    }
    return simroute.compare(roads, "s", "t", 8, policies, trips=300)


@pytest.fixture(scope="session")
def fleet_scenario():
    return {
        "kind": "fleet",
        "title": CLOSING,
        "replications": 3,
        "policies": ["expected"],
        "network": {"generator": "grid", "size": 4},
        "fleet": {
            "stations": [0, 15],
            "hospitals": [5],
            "sizes": [1, 4],
            "dispatch": ["nearest", "most-reliable"],
        },
        "calls": {
            "per_hour": 8,
            "duration": "4h",
            "warm_up": "30min",
            "on_scene": "8min",
            "transport": 0.5,
            "priorities": [{"name": SCRIPT, "target": "3min"}],
        },
    }


@pytest.fixture(scope="session")
def fleet(fleet_scenario):
    return simroute.run(fleet_scenario)
