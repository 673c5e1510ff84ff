import pytest

from tests.io.networks.test_formats import FLOWS, NET


@pytest.mark.parametrize(
    ("ends", "nodes"), [((1, 2), [1, 4, 2]), ((2, 1), [2, 3, 1]), ((3, 4), [3, 4]), ((1, 1), [1])]
)
def test_trips_start_and_end_at_zones_by_their_ids(write, cli_json, ends, nodes):
    trip = "--from {} --to {} --deadline 15min --policy expected".format(*ends)
    assert cli_json("route", write(NET, "Town_net.tntp"), *trip.split())["nodes"] == nodes


def test_a_scenario_s_flow_file_lies_beside_it(write, cli_json):
    write(NET, "Town_net.tntp")
    write(FLOWS, "peak.txt")
    scenario = write(
        'kind = "trips"\npolicies = ["expected"]\ntrips = 10\n'
        '[network]\nfile = "Town_net.tntp"\nflows = "peak.txt"\nspread = 0\n'
        "[pairs]\nlisted = [[1, 2]]\n[deadlines]\nabsolute = [300]\n",
        "study.toml",
    )
    assert cli_json("run", scenario)["policies"][0]["mean"] == 240
