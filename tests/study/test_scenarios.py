import pandas as pd
import pytest

import simroute
from simroute import InputError
from simroute.study.catalogue import built_in
from simroute.study.scenario import read_scenario
from tests.support import fork

SCENARIO = """
format_version = 1
kind = "trips"
seed = 3
trips = 200
policies = ["expected", "olfc"]
[network]
file = "fork.csv"
[pairs]
listed = [["s", "d"]]
[deadlines]
absolute = 8
"""


def load_study(path):
    return read_scenario(path).study(path, ())


@pytest.fixture
def scenario(write, fork_csv):
    """The scenario above, with pairs of old and new text replaced."""

    def edited(*changes):
        text = SCENARIO
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return write(text, "study.toml")

    return edited


def test_one_case_is_the_same_as_compare(scenario):
    compared = simroute.compare(fork(), "s", "d", 8, ["expected", "olfc"], trips=200, seed=3)
    pd.testing.assert_frame_equal(simroute.run(scenario()).trips, compared.trips)


def test_a_sweep_shares_its_traffic_and_counts_it_once(scenario):
    results = simroute.run(scenario("= 8", '= { from = "7s", to = "0:11", count = 3 }'))
    expected = results.deadlines.query("policy == 'expected'")
    assert expected[["deadline", "exact_on_time"]].to_numpy().ravel() == pytest.approx(
        [7, 0.6, 9, 0.6, 11, 0.8]
    )
    assert (
        results.trips.query("policy == 'expected'").groupby("trip")["time"].nunique() == 1
    ).all()

    twice, once = (
        simroute.run(scenario("= 8", f"= {value}")).policies for value in ("[8, 8.5]", "8")
    )
    columns = ["on_time_low", "on_time_high", "diff_low", "diff_high"]
    assert twice[columns].to_numpy() == pytest.approx(once[columns].to_numpy())


def test_pairs_from_a_file_with_deadlines_by_least_mean(scenario, write):
    write("Origin;Destination\ns;d\na;d\ns;d\n", "pairs.csv")
    results = simroute.run(
        scenario(
            'listed = [["s", "d"]]', 'file = "pairs.csv"', "absolute = 8", "times_least_mean = 2"
        )
    )
    assert results.cases.query("policy == 'olfc'")["deadline"].tolist() == pytest.approx(
        [16.4, 10.4, 16.4]
    )
    times = results.trips.query("policy == 'expected'").groupby("case")["time"].agg(tuple)
    assert times[0] != times[2], "each pair has traffic of its own"
    assert results.policies["on_time"]["olfc"] == pytest.approx(
        results.cases["on_time"][1::2].mean()
    )


def test_sampled_pairs_are_distinct_seeded_and_in_range(scenario):
    changes = (
        'file = "fork.csv"',
        'generator = "grid"',
        'listed = [["s", "d"]]',
        'sample = 30\nleast_mean = [100, "2min"]',
    )
    pairs = load_study(scenario(*changes)).pairs
    assert len(set(pairs)) == 30
    assert all(100 <= pair.least_mean <= 120 for pair in pairs)
    assert (
        pairs
        == load_study(scenario(*changes)).pairs
        != load_study(scenario(*changes, "= 3\nt", "= 4\nt")).pairs
    )


def test_options_are_swept_in_every_combination(scenario):
    study = load_study(
        scenario('"olfc"', '{ name = "cvar", tail = [0.1, 0.5], samples = [5, 6], learn = false }')
    )
    assert [(p.tail, p.samples) for p in list(study.policies.values())[1:]] == [
        (0.1, 5),
        (0.1, 6),
        (0.5, 5),
        (0.5, 6),
    ]


@pytest.mark.parametrize(
    ("belief", "on_time"),
    [
        ("", 1),
        ('observations = ["t_sat*"]', 0.5),
        ('file = "other.csv"', 0.5),
        ('law = "lognormal"', 1),
    ],
)
def test_a_belief_apart_from_the_world(scenario, write, belief, on_time):
    write("source,target,t_mon,t_tue,t_sat\ns,d,5,7,7\ns,d,6,12,1\n", "days.csv")
    write("source,target,mean,sd\ns,d,9,1\ns,d,3,1\n", "other.csv")
    world = f'"days.csv"\nobservations = ["t_mon", "t_tue"]\n[belief]\n{belief}'
    results = simroute.run(scenario('"fork.csv"', world))
    assert results.policies["exact_on_time"]["expected"] == on_time
    assert (results.to_dict()["belief"] is None) == (belief == "")


def test_workers_change_nothing_and_can_run_plugins(scenario, write):
    source = "class First:\n  start = lambda _, trip: lambda at: trip.network.out_edges(at.node)[0]"
    path, plugins = (
        scenario('"olfc"', '"olfc", "first"', "= 8", "= [7, 11]"),
        [write(source, "mine.py")],
    )
    one, two = (simroute.run(path, workers=count, plugins=plugins).trips for count in (1, 2))
    pd.testing.assert_frame_equal(one, two)


def test_running_to_a_precision_adds_to_the_same_trips(scenario):
    grown = simroute.run(scenario("trips = 200", "precision = 0.04"))
    trips = grown.to_dict()["trips"]
    assert trips > 1000
    pd.testing.assert_frame_equal(grown.trips, simroute.run(scenario("200", str(trips))).trips)
    assert (
        "Allow more trips"
        in simroute.run(scenario("= 200", "= 200\nprecision = 0.01")).to_dict()["warnings"][0]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 2", "Upgrade simroute"),
        ('kind = "trips"', 'kind = "trip"', "kind: .*Did you mean 'trips'"),
        ('kind = "trips"', "", "kind: it is missing"),
        ("seed", "sead", "unknown key 'sead'. Did you mean 'seed'"),
        ("seed = 3", "seed = ", "line 4"),
        ("= 200", "= true", "trips: it should be a valid integer"),
        ("= 200", "= 0", "trips: .*from 1"),
        ('"olfc"', '"olfk"', "policies: .*Did you mean 'olfc'"),
        ('"olfc"', "{ tail = 1 }", r"policies\[2\]: write a policy"),
        ("file", "fiel", "network: unknown key 'fiel'"),
        ("fork.csv", "frok.csv", "network: .*no such file. Did you mean"),
        ("[pairs]", 'generator = "city"\n[pairs]', "network: give exactly one"),
        ("[pairs]", '[belief]\nobservations = ["t_1"]\n[pairs]', "belief: observations picks"),
        ('[["s", "d"]]', '["s", "d"]', r"pairs.listed\[1\]: write each pair"),
        ('["s", "d"]', '["d", "s"]', "pairs: node 's' is unreachable"),
        ('listed = [["s", "d"]]', "sample = 4", "pairs: only 3 such pairs"),
        ("= 8", '= "8 weeks"', "deadlines.absolute: '8 weeks' is not a duration"),
        ("= 8", "= { from = 1, to = 2 }", "deadlines.absolute: write a sweep"),
        ("absolute = 8", "times_least_mean = -1", "deadlines.times_least_mean: -1 is not"),
    ],
)
def test_wrong_scenarios_name_the_key(scenario, old, new, message):
    with pytest.raises(InputError, match=f"study.toml.*{message}"):
        simroute.run(scenario(old, new))


@pytest.mark.parametrize("name", [entry["name"] for entry in simroute.list_scenarios()])
def test_built_in_scenarios_load(name):
    study = load_study(built_in(name))
    assert study.title
    assert len(study.policies) > 1 or study.standard


def test_warnings_of_a_belief_and_of_pairs_reach_the_results(scenario, write):
    write("source;target;length;speed\ns;a;1,500;36\na;d;60;36\na;d;52;36\n", "belief.csv")
    write("origin,destination,trips\ns,d,5\n", "pairs.csv")
    belief = 'decimal = ","\n[belief]\nfile = "belief.csv"\n[pairs]'
    write("source,target,mean,sd\ns,a,3,2\na,d,6,0\na,d,5,4\n", "fork.csv")
    path = scenario("[pairs]", belief, 'listed = [["s", "d"]]', 'file = "pairs.csv"')
    assumed, ignored = simroute.run(path).to_dict()["warnings"]
    assert assumed.startswith("In the belief: Spread model")
    assert "the column trips is not used" in ignored
