"""Calls on a line of constant times, worked out by hand."""

import numpy as np
import pytest

from simroute import PolicyError
from tests.fleet.cases import log_of

MOMENTS = ["received", "queued", "dispatched", "departed", "arrived", "left_scene", "at_hospital"]
#: `olfc` drives edge by edge, and `expected` in one go.
both_ways = pytest.mark.parametrize("policy", ["expected", "olfc"])


def test_every_step_of_a_call(run_line):
    steps = {"dispatch_delay": 30, "turnout": 20, "transport": 1.0, "handover": "1min"}
    results = run_line(log_of((1000, 2, "high"), (5000, 3, "HIGH")), calls=steps)
    first, second = (call for _, call in results.calls.iterrows())
    assert first[MOMENTS].tolist() == [1000, 1030, 1030, 1050, 1250, 1300, 1500]
    assert first[["cleared", "returned", "hospital", "vehicle"]].tolist() == [1560, 1960, 1, 1]
    assert (first["on_time"], second["on_time"], second["response"]) == (True, False, 350)
    assert results.dispatches["budget"].tolist() == [250, 250]
    assert results.by("stage").set_index("stage")["lost"].to_dict() == {
        "dispatch_delay": 0,
        "queue": 0,
        "turnout": 0,
        "travel": 100,
    }
    assert results.policies["utilisation"].item() == pytest.approx((530 + 530) / 8000)


def test_the_queue_is_by_priority_and_then_by_age(run_line):
    log = log_of((30, 0, "high"), (0, 0, "low"), (10, 0, "low"), (20, 0, "high"))
    assert run_line(log).calls["arrived"].tolist() == [0, 150, 50, 100]


def test_all_that_happens_at_one_instant_is_seen_before_a_vehicle_is_sent(run_line):
    tied = [(0, 2, "low"), (0, 1, "high"), (150, 1, "high")]
    for rows in (tied, tied[::-1]):
        calls = run_line(log_of(*rows)).calls
        assert calls[["node", "arrived"]].to_numpy().tolist() == [[1, 100], [2, 300], [1, 150]]
    turns = [("19:00", "07:00", [1, 0]), ("07:00", "19:00", [0, 1])]
    shifts = [{"start": start, "end": end, "vehicles": at} for start, end, at in turns]
    fleet = {"stations": [0, 4], "vehicles": None, "shifts": shifts}
    assert run_line(log_of((7 * 3600, 0, "low")), fleet=fleet).calls["station"].item() == 2


def test_a_returning_vehicle_turns_at_the_next_junction(run_line):
    # It leaves node 3 at 370, so at 500 it is between 2 and 1.
    log = log_of((0, 3, "low"), (500, 2, "low"))
    second = run_line(log, calls={"turnout": 20}).dispatches.iloc[1]
    assert second[["state", "origin", "departed", "arrived"]].tolist() == ["returning", 1, 500, 670]
    assert second["promised_arrival"] == 670
    waiting = run_line(log, calls={"turnout": 20}, fleet={"dispatch_returning": False})
    assert waiting.calls.loc[1, ["dispatched", "arrived"]].tolist() == [670, 890]


@both_ways
def test_diverting(run_line, policy):
    log = log_of((0, 4, "low"), (150, 1, "high"))
    results = run_line(log, policies=[policy], fleet={"divert": True})
    sent = results.dispatches[["call", "origin", "dispatched", "diverted", "arrived"]]
    np.testing.assert_array_equal(
        sent, [[0, 0, 0, 150, np.nan], [1, 2, 150, np.nan, 300], [0, 1, 350, np.nan, 650]]
    )
    assert results.calls["dispatches"].tolist() == [2, 1]
    assert run_line(log, policies=[policy]).calls["arrived"].tolist() == [400, 750]


def test_a_diversion_during_turnout_costs_no_second_turnout(run_line):
    log = log_of((0, 4, "low"), (10, 1, "high"), (20, 1, "high"))
    calls = run_line(log, fleet={"divert": True}, calls={"turnout": 60}).calls
    assert calls["arrived"].tolist() == [560, 160, 210]


def test_shifts(run_line):
    shift = {"start": "22:00", "end": "02:00", "days": ["mon"], "vehicles": [1]}
    night, week = 22 * 3600, 7 * 86400
    log = log_of((night - 500, 1, "low"), (26 * 3600 - 10, 1, "low"), (26 * 3600 + 160, 1, "low"))
    results = run_line(log, fleet={"vehicles": None, "shifts": [shift]})
    assert results.calls["dispatched"].tolist() == [night, 26 * 3600 - 10, night + week]
    (vehicle,) = results.by("vehicle").itertuples()
    assert vehicle.overtime == pytest.approx(140 / (4 * 3600 + 140))
    assert vehicle.utilisation == pytest.approx(300 / (4 * 3600 + 140))


@both_ways
def test_sirens_and_the_hour_stretch_the_times(run_line, policy):
    priorities = [{"name": "high", "target": 300, "speed": 2}, {"name": "low", "target": 600}]
    results = run_line(
        log_of((0, 2, "high"), (3600, 2, "high"), (4800, 2, "low")),
        policies=[policy],
        travel={"factors": [1, 1.5] + [1] * 22},
        calls={"priorities": priorities},
    )
    assert results.calls["travel"].tolist() == [100, 150, 300]
    assert (results.calls["returned"] - results.calls["cleared"]).tolist() == [200, 300, 300]


def test_hourly_observations(run_line, write):
    names = [f"t_{day}_{hour:02}" for day in ("week", "sat", "sun") for hour in range(24)]
    times = ",".join(map(str, range(100, 172)))
    write(f"source,target,{','.join(names)}\n0,4,{times}\n4,0,{times}\n", "hourly.csv")
    log = log_of(*((day * 86400 + 3 * 3600, 4, "low") for day in (0, 4, 5, 6)))
    results = run_line(log, network={"file": "hourly.csv"}, travel={"observed": True})
    assert results.calls["travel"].tolist() == [103, 103, 127, 151]
    learning = {"policies": ["expected", "cvar:loop=closed,learn=true"]}
    rows = run_line(log, network={"file": "hourly.csv"}, **learning).to_dict()["policies"]
    assert [row["hindsight"] for row in rows] == [None, True]
    assert (
        "observed = true" in run_line(log, network={"file": "hourly.csv"}).to_dict()["warnings"][0]
    )


def test_a_log_across_a_change_of_the_clocks(run_line):
    log = "Time,Node,Priority,On scene (min),Transport,id\n"
    log += "2024-03-10 03:01,1,low,,no,007\n2024-03-10 01:59,1,high,2,yes,=1\n"
    calls = run_line(log, network={"timezone": "America/New_York"}).calls
    assert calls["received"].diff()[1] == 120
    assert calls[["hour", "id"]].to_numpy().tolist() == [[1, "=1"], [3, "007"]]
    assert (calls["left_scene"] - calls["arrived"]).tolist() == [120, 50]
    assert calls["at_hospital"].notna().tolist() == [True, False]


def test_shifts_keep_to_the_wall_clock_when_it_changes(run_line):
    log = "time,node,priority\n2024-03-09 12:00,0,low\n2024-03-10 06:50,0,low\n"
    fleet = {"vehicles": None, "shifts": [{"start": "07:00", "end": "19:00", "vehicles": [1]}]}
    calls = run_line(log, fleet=fleet, network={"timezone": "America/New_York"}).calls
    assert calls["queue"].tolist() == [0, 600]


def test_a_log_as_a_service_exports_it(run_line):
    log = "Call No,Received DtTm,Final Priority,Node,Scene (mins),On Scene,Handover,Unit,Area\n"
    log += "7,2024-01-01 08:00,HIGH,1,2,2024-01-01 08:05,00:12:30,a,north 10\n"
    log += "6,2024-01-01 09:00,NULL,1,NULL,,,b,North 2\n8,2024-01-01 10:00,low,,1,,,c,x\n"
    log += "9,2024-01-01 11:00,low,2,1,,,c,NORTH 2\n"
    columns = {"time": "Received DtTm", "priority": "Final Priority", "on_scene": "Scene (mins)"}
    priorities = [
        {"name": "high", "share": 0, "target": 300},
        {"name": "low", "share": 1, "target": 600},
    ]
    keys = {"columns": columns | {"id": "Call No"}, "priorities": priorities, "transport": 1}
    results = run_line(log, calls=keys | {"skip_unplaced": True})
    calls = results.calls
    assert calls["priority"].tolist() == ["high", "low", "low"]
    assert calls.eval("left_scene - arrived").tolist() == [120, 50, 60]
    assert calls.eval("cleared - at_hospital").tolist() == [750, 0, 0]
    assert results.by("area")["area"].tolist() == ["NORTH 2", "north 10"]
    warnings = " ".join(results.to_dict()["warnings"])
    for part in ("line 4: the place is missing", "are not used: On Scene."):
        assert part in warnings


def test_a_fleet_that_nobody_waits_for_is_stable_and_one_never_on_duty_is_not(run_line):
    log = log_of((0, 0, "low"), (1800, 0, "low"))
    assert run_line(log, calls={"on_scene": 1800}).policies["stable"].item()
    shift = {"start": "07:00", "end": "19:00", "days": ["sat"], "vehicles": [1]}
    assert not run_line(log, fleet={"vehicles": None, "shifts": [shift]}).policies["stable"].item()


def test_the_policy_gets_what_is_left_of_the_target_in_true_seconds(run_line, write, capsys):
    plugin = write(
        "class Spy:\n"
        "    def start(self, trip):\n"
        "        assert trip.network.traffic.laws.mean[0] == 50\n"
        "        def drive(progress):\n"
        "            print(f'{trip.deadline:g}/{progress.budget:g}', end=' ')\n"
        "            return trip.least_mean_route(progress.node)[0]\n"
        "        return drive\n",
        "spy.py",
    )
    calls = {"dispatch_delay": 40, "speed": 2, "on_scene": 500}
    run_line(log_of((0, 2, "high"), (0, 3, "high")), [plugin], policies=["spy"], calls=calls)
    assert capsys.readouterr().out == "260/260 260/210 0/-340 "


def test_most_reliable_passes_over_a_nearer_gamble(run_line, write):
    write(
        "source,target,law\n"
        "near,4,0.7 constant(value=100) + 0.3 constant(value=400)\n"
        "far,4,constant(value=290)\nwild,4,0.9 constant(value=10) + 0.1 constant(value=90000)\n"
        "4,near,constant(value=1)\n4,far,constant(value=1)\n4,wild,constant(value=1)\n",
        "star.csv",
    )
    fleet = {"stations": ["near", "far", "wild"], "vehicles": [1, 1, 1]}
    results = run_line(
        log_of((0, 4, "high"), (1, 4, "high")),
        network={"file": "star.csv"},
        fleet=fleet | {"dispatch": ["nearest", "most-reliable"]},
    )
    assert results.policies.index.tolist() == ["expected, nearest", "expected, most-reliable"]
    assert results.calls["station"].tolist() == [1, 2, 2, 3]


DISPATCHER = """
class Farthest:
    def __init__(self, cheat: bool = False):
        self.cheat = cheat

    def choose(self, call, candidates):
        assert (call.priority, call.budget) == ("low", 600)
        return 7 if self.cheat else list(candidates)[-1]
"""


def test_a_dispatch_rule_of_ones_own(run_line, write):
    plugins, log = [write(DISPATCHER, "rule.py")], log_of((0, 1, "low"))
    fleet = {"stations": [0, 4], "vehicles": [1, 1]}
    assert run_line(log, plugins, fleet=fleet | {"dispatch": "farthest"}).calls["travel"][0] == 300
    with pytest.raises(PolicyError, match=r"dispatch 'farthest:cheat=true', call 0: it chose 7"):
        run_line(log, plugins, fleet=fleet | {"dispatch": "farthest:cheat=true"})


@pytest.mark.parametrize(("route", "complaint"), [([0], "ends before"), ([0, 6], "chose edge 6")])
def test_a_faulty_route_is_named(run_line, write, route, complaint):
    code = "import simroute\nclass Lost(simroute.Planner):\n    def prepare(self, trip):\n"
    plugin = write(f"{code}        return lambda *_: simroute.Plan({route})\n", "lost.py")
    with pytest.raises(PolicyError, match=f"policy 'lost', call 0: .*{complaint}"):
        run_line(log_of((0, 3, "low")), [plugin], policies=["lost"])
