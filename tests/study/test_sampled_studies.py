"""Beliefs side by side, bounds on the true risk, and the label on hindsight."""

import pandas as pd
import pytest
from matplotlib.figure import Figure

import simroute
from simroute import InputError
from simroute.report.plots import sampled_risk
from simroute.report.plots.style import NothingToPlot

#: The two edges by way of a always add up to 20; the direct edge takes 22.
HEDGE = """source,target,t_a1,t_a2,t_b1,t_b2
s,a,5,15,6,14
a,d,15,5,14,6
s,d,22,22,22,22
"""
LEARNER = "cvar:loop=closed,learn=true"


@pytest.fixture
def run(write):
    def study(policies, more="", network='file = "edges.csv"', pair='["s", "d"]', **options):
        write(HEDGE)
        text = f'kind = "trips"\ntrips = 100\npolicies = {policies}\n[pairs]\nlisted = [{pair}]\n'
        text += f"[deadlines]\nabsolute = 21\n[network]\n{network}\n{more}"
        return simroute.run(write(text, "study.toml"), **options)

    return study


def drawn(plot, results):
    axes = Figure().add_subplot()
    plot(results, axes)
    return axes


def test_the_price_of_ignoring_correlation_is_measured_in_the_world(run):
    apart = '[beliefs.apart]\nindependent = true\npolicies = ["cvar"]\n[bounds]'
    results = run(["cvar", "expected"], apart)
    rows = results.policies.loc[["cvar", "cvar [apart]"]]
    assert rows[["on_time", "risk_lower", "risk_upper"]].to_numpy().tolist() == [
        [1, 20, 20],
        [0, 20, 22],
    ]
    assert [row["belief"] for row in results.to_dict()["policies"]] == [None, None, "apart"]
    dots = drawn(sampled_risk.plot_price_of_belief, results).lines
    assert [dot.get_xdata()[0] for dot in dots] == pytest.approx([0, 100 * 2 / 22])
    with pytest.raises(NothingToPlot):
        drawn(sampled_risk.plot_gap_by_samples, results)


def test_the_gap_shrinks_with_the_sample(run):
    grid = 'generator = "highway-grid"\nsize = 4\nhighway = "cross"\nspread = 0.5'
    sweep = '[{ name = "cvar", samples = [20, 2000] }]'
    results = run(sweep, "[bounds]\nreplications = 5\nfresh_samples = 5000", grid, "[0, 15]")
    few, many = results.policies["risk_gap"]
    assert 0 < many < few / 2
    upper, lower = drawn(sampled_risk.plot_gap_by_samples, results).lines
    assert upper.get_ydata().tolist() == results.policies["risk_upper"].tolist()
    assert lower.get_xdata().tolist() == [20, 2000]


def test_learning_on_the_worlds_own_scenarios_is_labelled_hindsight(run, tmp_path):
    results = run(["cvar", LEARNER], out=tmp_path / "out")
    assert [row["hindsight"] for row in results.to_dict()["policies"]] == [None, True]
    assert "hindsight" in results.policies["notes"][LEARNER]
    for sheet in ("summary.csv", "trips.csv"):
        rows = pd.read_csv(tmp_path / "out" / sheet)
        assert set(rows["policy"][rows["hindsight"].eq(True)]) == {LEARNER}
    axes = drawn(sampled_risk.plot_value_of_learning, results)
    assert "(hindsight)" in axes.get_legend().get_texts()[0].get_text()
    assert (
        "(hindsight)"
        in drawn(simroute.report.plot_on_time, results).get_yticklabels()[1].get_text()
    )


@pytest.mark.parametrize(("believed", "hindsight"), [("t_b*", False), ("t_?2", True)])
def test_held_out_scenarios_are_not(run, believed, hindsight):
    split = f'observations = ["t_a*"]\n[belief]\nobservations = ["{believed}"]'
    (row,) = run([LEARNER], split).to_dict()["policies"]
    assert (row["hindsight"], bool(row["notes"])) == (hindsight, hindsight)


def test_weights_go_by_pattern(run):
    results = run(["cvar:tail=1"], 'weights = { "t_?1" = 3, "T_?2" = 1 }', pair='["s", "a"]')
    assert results.policies["objective"].item() == pytest.approx((3 * 5.5 + 14.5) / 4)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('weights = { "t_a*" = 1 }', "no weight matches t_b1"),
        ('weights = { "t_*" = 1, t_a2 = 2 }', "two weights match t_a2"),
        ('weights = { "t_*" = 0 }', "greater than 0"),
        ('highway = "ring"', "highway goes with"),
        ("[beliefs.own]\nindependent = true", "beliefs.own.policies: it is missing"),
        ('[beliefs.own]\npolicies = ["cvr"]', "beliefs.own.policies: .*'cvar'"),
        ('[beliefs.own]\npolicies = ["cvar"]\nobservations = ["x"]', "beliefs.own: unknown obs"),
        ("[bounds]\nreplications = 1", "bounds.replications"),
        ("[bounds]", "bounds are for cvar and entropic in open loop"),
    ],
)
def test_wrong_keys_are_named(run, more, message):
    with pytest.raises(InputError, match=message):
        run(["cvar:loop=closed"], more)


def test_route_bounds_its_gap(write, cli, cli_json):
    roads = write("source,target,law,mean\ns,d,exponential,10\ns,d,constant,40\n")
    trip = ("route", roads, "--from", "s", "--to", "d", "--deadline", 30)
    answer = cli_json(*trip, "--policy", "cvar", "--confidence", 0.999)
    assert answer["bounds"] == {"confidence": 0.999, "replications": 20, "fresh_samples": 100_000}
    assert 31 < answer["risk_lower"] < 33.026 < answer["risk_upper"] < 34  # 10 × (1 + ln 10)
    assert "95% confidence" in cli(*trip, "--policy", "cvar", "--bounds").stdout
    assert cli_json(*trip, "--policy", "cvar")["risk_gap"] is None
    for wrong in (["--bounds"], ["--policy", "cvar", "--confidence", 95]):
        assert cli(*trip, *wrong).exit_code == 2
