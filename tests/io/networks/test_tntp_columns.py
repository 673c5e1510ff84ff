"""The headers, units and closed links of TNTP files."""

import numpy as np
import pytest

import simroute
from simroute import InputError
from tests.support import SHARED, needs_shared

USUAL = "init_node term_node capacity length free_flow_time b power speed toll link_type"


@pytest.fixture
def read(write):
    def network(header, *rows, above="", **options):
        lines = [f"<NUMBER OF LINKS> {len(rows)}", above, "<END OF METADATA>", f"~ {header} ;"]
        text = "\n".join([*lines, *(f"{row} ;" for row in rows)])
        return simroute.read_network(write(text, "a_net.tntp"), **options)

    return network


@pytest.mark.parametrize(
    "header",
    [
        "init_node term_node capacity length free_flow_time b power speed critical_speed lanes",
        "Init node Term node Capacity Length Free Flow Time B Power Speed limit "
        "Critical Speed Lanes",
        "\tTail\tHead\tCapacity (veh/h)\tLength (km)\tfftt(min)\tB\tPower\tSpeed (km/h) "
        "\tCriticalSpeed  Lanes\t",
        "A\tZ\tCapacity\tLength\tT zero\tB\tPower\tSpeed\tCritical speed\tLanes",
    ],
)
def test_columns_follow_the_header(read, header):
    network = read(header, "1 2 900 1 2 0.15 4 30 24 3")
    assert network.traffic.laws.mean == pytest.approx(120)
    assert [network.column(name) for name in ("speed", "critical_speed", "lanes")] == [30, 24, 3]
    with pytest.raises(InputError, match="unknown column 'toll'"):
        network.column("toll")


def test_columns_in_another_order_in_all_three_files(read, write):
    write("To From Cost Volume\n2 1 3 800\n", "a_flow.tntp")
    write("Node Y X\n1 0 0\n2 0 700\n", "a_node.tntp")
    network = read("link_id term_node init_node fftt capacity", "7 2 1 2 900")
    assert (network.tail, network.head, network.column("capacity")) == (0, 1, 900)
    assert network.traffic.laws.mean == pytest.approx(180)
    assert network._coordinates.x.tolist() == [0, 700]


def test_a_remark_is_no_header_and_a_header_needs_its_times(read):
    remark = "length in miles, time in minutes, speed as posted"
    assert read(remark, "1 2 900 1 2 0.15 4 30 5 1").column("toll") == 5
    with pytest.raises(InputError, match="which column is free_flow_time"):
        read("init_node term_node capacity length b power", "1 2 900 1 0.15 4")


@pytest.mark.parametrize(
    ("length", "time", "speed", "seconds"),
    [(30, 0.5, 60, 1800), (30, 0.5, 0, 1800), (0.5, 36, 50, 36), (5280, 2, 2640, 120)],
)
def test_the_unit_of_times_follows_lengths_and_speeds(read, length, time, speed, seconds):
    row = f"1 2 900 {length} {time} 0.15 4 {speed} 0 1"
    network = read(USUAL, row)
    assert network.traffic.laws.mean == pytest.approx(seconds)
    assert ("only that unit fits" in network.warnings[0]) == (seconds != 60 * time)
    assert network.column("length") == length
    assert read(USUAL, row, time_unit="min").traffic.laws.mean == pytest.approx(60 * time)


def test_units_in_the_original_header_settle_what_numbers_leave_open(read):
    row = "1 2 900 150 3 0.15 4 50 0 1"
    with pytest.raises(InputError, match=r"\(s or h\), as in --time-unit"):
        read(USUAL, row)
    above = "<ORIGINAL HEADER>~ From To Capacity Length (km) Free Flow Time (h) B Power"
    assert read(USUAL, row, above=above).traffic.laws.mean == pytest.approx(3 * 3600)
    assert read(USUAL, row, length_unit="km").traffic.laws.mean == pytest.approx(3 * 3600)


def test_times_that_are_speed_over_length_fit_no_unit(read):
    rows = [f"1 2 900 {km} {40 / km} 0.15 4 40 0 1" for km in (0.1, 0.2, 0.5, 0.6, 1.5, 2)]
    with pytest.raises(InputError, match=r"do not fit length over speed.*--time-unit"):
        read(USUAL, *rows)


def test_congested_costs_do_not_change_the_unit(read, write):
    write("From To Volume Capacity Cost\n1 2 5000 120\n", "a_flow.tntp")
    assert read(USUAL, "1 2 900 1 2 0.15 4 30 0 1").traffic.laws.mean == pytest.approx(7200)


def test_links_that_take_for_ever_are_left_out(read, write):
    rows = ["2 1 900 0 inf 0.15 4 30 0 1", "1 2 900 1 2 0.15 4 30 0 1", "2 3 9 1 2 0.15 4 30 0 1"]
    network = read(USUAL, *rows[:2])
    assert network.traffic.laws.mean == pytest.approx([120])
    assert "line 5: the time is infinite. Such links left out: 1." in network.warnings[0]
    write("From To Volume Cost\n2 1 0 7\n1 2 9 3\n2 3 0 Infinity\n", "a_flow.tntp")
    network = read(USUAL, *rows)
    assert (network.node_ids, network.traffic.laws.mean.tolist()) == ((1, 2), pytest.approx([180]))


@needs_shared
@pytest.mark.parametrize(
    ("city", "unit"), [("EMA", 3600), ("Anaheim", 60), ("SiouxFalls", 60), ("ChicagoSketch", 60)]
)
def test_the_collection_s_units(city, unit):
    path = SHARED / "data" / "tntp" / f"{city}_net.tntp"
    times = np.loadtxt(path, comments=("~", "<"), usecols=4)
    assert simroute.read_network(path, flows=False).traffic.laws.mean == pytest.approx(unit * times)
