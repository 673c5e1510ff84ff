"""Redeployment, posts, limits and breaks, worked by hand on a line of nodes 100 s apart."""

import json

import pytest

import simroute
from simroute import InputError, PolicyError
from tests.fleet.cases import line_service, log_of, merged

DAY, HOUR = 86_400, 3600
#: A last call, which keeps the run going for a day.
LATE = (DAY - 1000, 2, "low")
TARGETS = {"priorities": [{"name": "high", "target": 150}, {"name": "low", "target": 150}]}


@pytest.fixture
def run(run_line, write):
    """With the stations West at 0 and East at 4, and the post Mid at 2. Edges are 1 km long."""
    rows = [f"{a},{b},100,0,1000" for n in range(4) for a, b in ((n, n + 1), (n + 1, n))]
    write("source,target,mean,sd,length_m\n" + "\n".join(rows), "long.csv")
    write("name,node\nWest,0\nEast,4\n", "stations.csv")
    write("name,node\nMid,2\n", "posts.csv")

    def run(calls, plugins=(), steps=None, more=None, **fleet):
        usual = {"stations": "stations.csv", "posts": "posts.csv", "vehicles": [1, 0]}
        return run_line(
            log_of(*calls),
            plugins,
            network={"file": "long.csv"},
            fleet=merged(usual, fleet),
            calls=TARGETS | (steps or {}),
            **(more or {}),
        )

    return run


def orders(results, *columns):
    return results.move_ups[["vehicle", "to_site", "ordered", *columns]].to_numpy().tolist()


def test_dmexclp_sends_a_freed_vehicle_where_it_reaches_the_most_calls(run):
    # A site reaches its own node and the next. Mid reaches three of the calls, and West one.
    calls = [(0, 1, "low"), (1000, 3, "low"), LATE, (DAY - 500, 4, "low")]
    results = run(calls, redeploy=["home", "dmexclp"])

    home, moved = (own for _, own in results.calls.groupby("policy", observed=True))
    assert home["response"].tolist() == [100, 300, 200, 400]
    assert moved["response"].tolist() == [100, 100, 0, 200]
    assert orders(results, "ended", "km")[:2] == [
        [1, "Mid", 150, 250, 1],
        [1, "Mid", 1150, 1250, 1],
    ]
    assert moved["returned"].tolist()[:2] == [250, 1250]
    rows = results.to_dict()["policies"]
    assert [(row["policy"], row["redeploy"]) for row in rows] == [
        ("expected, home", "home"),
        ("expected, dmexclp", "dmexclp"),
    ]
    shifts = (DAY - 500) * 4 / 3 / DAY
    names = [
        "moves_per_shift",
        "move_km_per_shift",
        "move_time_per_shift",
        "free_driving_per_shift",
    ]
    assert [rows[0][name] * shifts for name in names] == pytest.approx([0, 0, 0, 1000])
    assert [rows[1][name] * shifts for name in names] == pytest.approx([4, 4, 400, 400])


@pytest.mark.parametrize(("busy", "site"), [(0.1, "West"), (0.6, "East")])
def test_dmexclp_doubles_up_only_if_vehicles_are_often_busy(run, busy, site):
    # East has 3/4 of the calls and a vehicle. A second adds q × 3/4 there, and 1/4 at West.
    calls = [(0, 4, "low"), (5000, 4, "low"), (6000, 4, "low"), (7000, 0, "low")]
    results = run(calls, redeploy=f"dmexclp:busy={busy}", vehicles=[0, 2], posts=None)
    assert results.calls["response"].iloc[-1] == (0 if site == "West" else 400)


def test_dmexclp_counts_a_moving_vehicle_at_its_destination(run):
    # The first leaves for West at 50 s, so the second, free at 60 s, is needed at East.
    calls = [(0, 4, "low"), (10, 4, "low"), *((at, 0, "low") for at in (5000, 6000, 7000))]
    results = run(calls, redeploy="dmexclp:busy=0", vehicles=[0, 2], posts=None)
    assert [own for own in orders(results) if own[2] < 5000] == [[1, "West", 50]]


TABLE = [["Mid"], ["West", "East"]]


@pytest.mark.parametrize(
    "file", [None, "free,site\n1,mid\n2,West\n2,East\n", "Free,West,Mid,East\n1,,1,0\n2,1,0,1\n"]
)
def test_a_compliance_table_moves_an_idle_vehicle_up_and_back(run, write, file):
    table = write(file, "table.csv").name if file else TABLE
    fleet = {"redeploy": "compliance-table", "compliance_table": table, "vehicles": [1, 1]}
    results = run([(0, 0, "low"), LATE], steps={"on_scene": 1000}, **fleet)
    assert orders(results, "ended", "after_call")[:2] == [
        [2, "Mid", 0, 200, False],
        [2, "East", 1000, 1200, False],
    ]
    assert results.move_ups["from_site"].tolist()[:2] == ["East", "Mid"]


def test_vehicles_are_matched_to_sites_with_the_least_driving(run):
    fleet = {"compliance_table": [["West"], ["West", "East"]], "vehicles": [2, 0]}
    results = run([(100, 1, "low"), LATE], redeploy="compliance-table", **fleet)
    # One sets out for East, and is at node 1 for the call. It then has less far to go.
    assert results.dispatches[["state", "origin", "arrived"]].iloc[0].tolist() == [
        "returning",
        1,
        100,
    ]
    first = results.move_ups.iloc[0]
    assert first[["outcome", "km", "driving"]].tolist() == ["cut short", 1, 100]
    assert orders(results, "ended")[1] == [first["vehicle"], "East", 150, 450]


def test_a_computed_table_is_nested(run):
    # Mid reaches 4 of the 6 calls. Given Mid, East adds the two at node 4.
    calls = [(0, 4, "low"), *((5000 * n, node, "low") for n, node in enumerate([1, 2, 2, 3, 4], 1))]
    results = run(calls, redeploy="compliance-table:busy=0", vehicles=[1, 1])
    assert orders(results, "ended")[0] == [1, "Mid", 0, 200]
    assert set(results.move_ups["to_site"]) <= {"Mid", "East"}
    assert results.calls["on_time"].all()


@pytest.mark.parametrize("rule", ["nearest", "most-reliable"])
@pytest.mark.parametrize(("turnout", "response"), [(None, 100), (20, 120)])
def test_a_crew_at_a_post_needs_no_station_turnout(run, rule, turnout, response):
    fleet = {"redeploy": "compliance-table", "compliance_table": [["Mid"], ["Mid", "West"]]}
    fleet |= {"vehicles": [1, 1], "post_turnout": turnout, "dispatch": rule}
    results = run([(1000, 1, "low"), LATE], steps={"turnout": 60}, **fleet)
    first = results.calls.iloc[0]
    assert first[["vehicle", "response", "promised_arrival"]].tolist() == [
        2,
        response,
        1000 + response,
    ]


RULES = """
class AllToMid:
    def redeploy(self, situation):
        return dict.fromkeys(situation.vehicles, situation.sites[-1])

class AllEast:
    def redeploy(self, situation):
        return {own: situation.sites[1] for own in situation.vehicles if own.station.name == "West"}

class Faulty:
    def __init__(self, how=""):
        self.how = how

    def redeploy(self, situation):
        vehicle, site = situation.vehicles[0], situation.sites[0]
        answers = {"none": None, "name": {vehicle: "West"}, "number": {1: site}}
        return answers[self.how]
"""


@pytest.fixture
def rules(write):
    return [write(RULES, "rules.py")]


def test_a_full_post_takes_no_more(run, write, rules):
    write("name,node,capacity\nMid,2,1\n", "posts.csv")
    results = run(
        [(0, 2, "low")],
        rules,
        redeploy="all-to-mid",
        vehicles=[1, 1],
        steps={"dispatch_delay": 500},
    )
    assert orders(results, "outcome")[:2] == [[1, "Mid", 0, "arrived"], [2, "Mid", 0, "refused"]]
    # The second takes the post while the first is on its call, so that the first is refused.
    assert results.policies["moves_refused"].item() == 2


def test_a_vehicle_whose_station_is_full_goes_to_the_nearest_site_with_room(run, write, rules):
    write("name,node,capacity\nWest,0,1\nEast,4,1\n", "stations.csv")
    results = run([(10, 4, "low"), LATE], rules, redeploy="all-east", vehicles=[1, 1])
    assert orders(results, "reason", "outcome")[:3] == [
        [1, "East", 0, "rule", "refused"],
        [1, "East", 10, "rule", "arrived"],
        [2, "Mid", 60, "station full", "arrived"],
    ]


@pytest.mark.parametrize(
    ("limits", "made"),
    [
        ({"moves": 2}, [0, 1150, 43_350]),
        ({"km": 4}, [0, 1150, 2150, 43_350]),
        ({"driving": 150}, [1150, 43_350]),
        ({"moves": 0}, []),
    ],
)
def test_limits_hold_for_any_rule_until_the_next_shift(run, rules, limits, made):
    # The first move is 2 km, from West. Each later one is 1 km, from node 1.
    calls = [(at, 1, "low") for at in (1000, 2000, 3000, 12 * HOUR)]
    results = run(calls, rules, redeploy="all-to-mid", move_limits=limits, shift_length="12h")
    moves = results.move_ups
    assert moves["ordered"][moves["outcome"] != "refused"].tolist() == made


def test_a_vehicle_goes_home_when_its_shift_ends(run, rules):
    shifts = [{"start": "01:00", "end": "03:00", "vehicles": [0, 1]}]
    results = run([(0, 2, "low"), LATE], rules, redeploy="all-to-mid", shifts=shifts)
    assert [own for own in orders(results, "reason", "ended") if own[0] == 2][:2] == [
        [2, "Mid", HOUR, "rule", HOUR + 200],
        [2, "East", 3 * HOUR, "shift ended", 3 * HOUR + 200],
    ]


LUNCH = {"duration": "30min", "earliest": "01:00", "latest": "02:00"}


@pytest.mark.parametrize(
    ("call", "on_scene", "terms", "rest", "response"),
    [
        ((4000, 1, "high"), 50, {}, ["taken", 3600, 5400], 1500),
        ((4000, 1, "high"), 50, {"interrupted_by": "high"}, ["interrupted", 3600, 4000], 100),
        ((4000, 1, "low"), 50, {"interrupted_by": "high"}, ["taken", 3600, 5400], 1500),
        ((3500, 1, "low"), 50, {}, ["taken", 3750, 5550], 100),
        ((3500, 1, "low"), 4000, {}, ["missed", -1, -1], 100),
    ],
)
def test_a_meal_break(run, call, on_scene, terms, rest, response):
    results = run([call, LATE], steps={"on_scene": on_scene}, posts=None, breaks=[LUNCH | terms])
    first = results.breaks.fillna({"began": -1, "ended": -1}).iloc[0]
    assert first[["outcome", "began", "ended"]].tolist() == rest
    assert results.calls["response"][0] == response
    counted = results.breaks["outcome"][results.breaks["counted"]]
    for outcome in ("taken", "missed", "interrupted"):
        assert results.policies[f"breaks_{outcome}"].item() == (counted == outcome).sum()


def test_breaks_take_turns_and_follow_each_shift(run):
    terms = {"duration": "20min", "after": "1h", "before": "90min", "at_once": 1}
    shifts = [{"start": "05:00", "end": "09:00", "vehicles": [0, 1]}]
    fleet = {"vehicles": [3, 0], "shifts": shifts, "shift_length": "12h", "posts": None}
    breaks = run([(0, 0, "low"), (11 * HOUR, 0, "low")], breaks=[terms], **fleet).breaks
    began = (breaks["began"] / 60).fillna(-1).tolist()
    assert began == [60, 80, -1, 360, 780, 800, -1]


def test_others_move_up_for_a_crew_on_its_break(run):
    fleet = {"redeploy": "compliance-table", "compliance_table": TABLE, "vehicles": [1, 1]}
    results = run([(0, 0, "low"), LATE], breaks=[LUNCH | {"at_once": 1}], **fleet)
    assert [2, "Mid", HOUR] in orders(results)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ("none", "it returned NoneType. Return a dict"),
        ("name", "it chose 'West'. Choose one of situation.sites"),
        ("number", "it moved 1. Move one of situation.vehicles"),
        ("crash", r"KeyError: 'crash' \(.*rules.py, line 17\)"),
    ],
)
def test_a_faulty_rule_gives_one_clear_error(run, rules, how, message):
    with pytest.raises(PolicyError, match=f"redeploy 'faulty:how={how}', 0 s into .*: {message}"):
        run([LATE], rules, redeploy=f"faulty:how={how}")


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ({"redeploy": "dmexlp"}, "fleet.redeploy: unknown redeployment rule .* 'dmexclp'"),
        ({"redeploy": "dmexclp:busy=1"}, "busy=1: it should be less than 1"),
        ({"compliance_table": [["Mud"]]}, "compliance_table: unknown site 'Mud'. Did you mean"),
        ({"compliance_table": [["Mid"], ["West"]]}, "2 rows are for 1 free"),
        ({"compliance_table": "table.csv"}, "table.csv, line 2: 1 sites are listed for 2"),
        ({"posts": "stations.csv"}, "fleet.posts: .* a station is named 'West' too"),
        ({"breaks": [{"duration": 60, "after": 0}]}, r"breaks\[1\]: say when it may begin"),
        ({"breaks": [LUNCH | {"interrupted_by": ["low"]}]}, "interrupted_by lacks 'high'"),
        (
            {"shift_length": "8h", "breaks": [{"duration": 60, "after": "9h", "before": "10h"}]},
            "it would never be due",
        ),
        ({"breaks": [LUNCH | {"duration": "30h"}]}, "under a day"),
        ({"shift_length": 12}, "shift_length is under an hour"),
    ],
)
def test_bad_keys(run, write, fleet, message):
    write("free,site\n2,Mid\n", "table.csv")
    with pytest.raises(InputError, match=message):
        run([LATE], **fleet)


def test_a_network_without_distances_has_no_kilometres(run_line):
    fleet = {"redeploy": "compliance-table", "posts": [2]}
    row = run_line(log_of((0, 4, "high"), LATE), fleet=fleet).to_dict()["policies"][0]
    assert row["move_km_per_shift"] is None and row["move_time_per_shift"] > 0
    with pytest.raises(InputError, match="move_limits: km needs distances"):
        run_line(log_of(LATE), fleet=fleet | {"move_limits": {"km": 5}})


def test_a_closed_station_is_not_moved_up_to(run):
    what_if = {"what_if": [{"name": "Close East", "close": ["East"]}]}
    results = run([(0, 4, "low"), (5000, 4, "low")], more=what_if, redeploy="dmexclp", posts=None)
    assert results.calls["response"].tolist() == [400, 0, 400, 400]


def test_each_rule_is_sized_and_its_moves_are_stored(write, tmp_path):
    calls = {"log": None, "per_hour": 0.5, "duration": "3d", "where": [2]}
    calls["priorities"] = [{"name": "all", "target": 150}]
    changes = {"fleet": {"vehicles": None, "posts": [2], "redeploy": ["home", "dmexclp"]}}
    changes |= {"calls": calls, "replications": 3, "sizing": {"share": 0.7, "most": 2}}
    scenario = merged(
        line_service(write), changes | {"network": {"file": str(tmp_path / "line.csv")}}
    )
    results = simroute.run(scenario)
    found = [(own["redeploy"], own["vehicles"]) for own in results.to_dict()["sizing"]]
    assert found == [("home", None), ("dmexclp", 1)]
    results.save(tmp_path / "out")
    assert simroute.load_results(tmp_path / "out").move_ups.equals(results.move_ups)


def test_the_rules_are_listed(cli, rules):
    listed = json.loads(cli("policies", "--json", "--plugin", rules[0]).stdout)["redeploy"]
    names = [own["name"] for own in listed]
    assert names == ["compliance-table", "dmexclp", "home", "all-to-mid", "all-east", "faulty"]
