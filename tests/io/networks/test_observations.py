import numpy as np
import pandas as pd
import pytest

import simroute
from simroute import InputError
from tests.support import MANHATTAN, needs_shared

#: A Friday, a Saturday and a Sunday.
HOURS = pd.date_range("2024-01-05", periods=72, freq="h")


def long_table(times, source, target):
    edge, hour = np.indices(times.shape).reshape(2, -1)
    columns = {"source": source[edge], "target": target[edge], "timestamp": HOURS[hour]}
    return pd.DataFrame({**columns, "time": times.ravel()})


@pytest.mark.parametrize("fit", [None, "lognormal", "empirical"])
def test_laws_have_the_moments_of_their_observations(fit):
    rng = np.random.default_rng(0)
    frame = long_table(rng.gamma(4, 10, (5, 72)), np.arange(5), np.arange(5) + 1)
    frame = frame.sample(frac=0.7, random_state=0)
    frame.loc[frame.index[-3:], "time"] = np.nan
    network = simroute.read_network(frame, fit=fit)
    times = frame.groupby("source", sort=False)["time"]
    assert network.tail.tolist() == times.mean().index.tolist()
    assert network.traffic.laws.mean == pytest.approx(times.mean().tolist())
    assert network.traffic.laws.sd == pytest.approx(
        times.std(ddof=int(fit != "empirical")).tolist()
    )
    assert "Such rows: 3." in network.warnings[0]


def test_speeds_lone_observations_and_gaps(write):
    network = simroute.read_network(
        write(
            "from,to,Date,Time,Speed (mph),Length (mi)\n"
            "a,b,2024-01-05,08:00,60,1\na,b,2024-01-05,09:00,30,\na,b,2024-01-05,10:00,20,1\n"
            "b,c,2024-01-05,08:00,60,2\nc,a,2024-01-05,08:00,0,1\n"
        )
    )
    assert network.traffic.laws.mean == pytest.approx([120, 120])
    assert network.traffic.laws.sd == pytest.approx([60, 60])
    assert network.column("length") == pytest.approx([1609.344, 3218.688])
    assert "line 6: a gap" in network.warnings[0]
    assert "Edges left out" in network.warnings[0]
    assert "assumption" in network.warnings[2]


def test_speeds_need_a_length_or_coordinates(write):
    path = write("source,target,timestamp,speed\n1,2,2024-01-05 08:00,36\n")
    with pytest.raises(InputError, match="no column 'length'"):
        simroute.read_network(path)
    network = simroute.read_network(path, write("id,lat,lon\n1,0,0\n2,0,0.01\n", "nodes.csv"))
    assert network.traffic.laws.mean == pytest.approx([111.195], 1e-5)


def test_gaps_in_profiles_follow_the_rest_of_the_network():
    rng = np.random.default_rng(1)
    times = np.outer(rng.uniform(10, 90, 30), rng.uniform(1, 3, 72))
    frame = long_table(times, np.arange(30), np.arange(30) + 1)
    kept = frame[(rng.random(len(frame)) < 0.6) & (frame["timestamp"] < HOURS[48])]
    traffic = simroute.read_network(kept, fit="hourly").traffic
    assert traffic.times[:, :48] == pytest.approx(times[:, :48])
    assert traffic.times[:, 48:] == pytest.approx((times[:, :24] + times[:, 24:48]) / 2)


def test_hours_are_those_of_the_local_clock():
    stamps = ["2024-07-06T02:30Z", "2024-07-06T12:00Z"]
    frame = pd.DataFrame({"u": 1, "v": 2, "timestamp": stamps, "travel_time_min": [1, 3]})
    traffic = simroute.read_network(frame, fit="hourly", timezone="America/New_York").traffic
    by_name = dict(zip(traffic.names, traffic.times[0], strict=True))
    assert [by_name[name] for name in ("t_week_22", "t_sat_08", "t_sat_02")] == [60, 180, 120]


@needs_shared
def test_manhattan_s_long_table_gives_back_its_wide_one():
    wide = pd.read_csv(MANHATTAN / "edges_hourly.csv", nrows=1000)
    frame = long_table(wide.iloc[:, 2:].to_numpy(), *wide.iloc[:, :2].to_numpy().T)
    fitted, read = simroute.read_network(frame, fit="hourly"), simroute.read_network(wide)
    assert (fitted.traffic, fitted.traffic.names) == (read.traffic, read.traffic.names)
