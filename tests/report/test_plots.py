from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import simroute
from simroute import report
from simroute.report.palette import looks
from simroute.report.plots.saving import plots_of
from simroute.results.base import summary_of
from tests.support import fork

ODD_NAME = r"_$\frac{a$ <b>"


@pytest.fixture(scope="module")
def results():
    policies = {ODD_NAME: "fptas", "olfc": "olfc", "best-path": "best-path", "optimal": "optimal"}
    return simroute.compare(simroute.grid(4), 0, 15, 170, policies, trips=100)


def drawn(plot, results):
    axes = Figure().add_subplot()
    plot(results, axes)
    return axes


def test_every_plot_of_one_trip_is_saved_whatever_the_names(results, tmp_path):
    saved = simroute.save_plots(results, tmp_path, width=5)
    names = {
        "on_time",
        "differences",
        "arrival_times",
        "bounds",
        "routes",
        "shortfall",
        "decision_time",
    }
    assert {path.name for path in saved if path.stem != "decision_map"} == {
        f"{name}.{kind}" for name in names for kind in ("png", "svg", "pdf")
    }
    assert imread(tmp_path / "routes.png").shape[1] == 5 * 300
    assert ODD_NAME in ElementTree.parse(tmp_path / "on_time.svg").getroot().itertext()
    with pytest.raises(simroute.InputError, match="inches"):
        simroute.save_plots(results, tmp_path, width=85)
    legend = drawn(report.plot_decision_time, results).get_legend()
    assert legend.get_texts()[0].get_text() == r" _\$\frac{a\$ <b>"


def test_on_time_shows_each_interval(results):
    bars = [
        box[2][0].get_segments()[0][:, 0] for box in drawn(report.plot_on_time, results).containers
    ]
    assert np.array(bars) == pytest.approx(
        100 * results.policies[["on_time_low", "on_time_high"]].to_numpy()
    )


def test_arrival_curves_cross_the_deadline_at_the_on_time_share(results):
    curve, *_, deadline = drawn(report.plot_arrival_times, results).lines
    assert deadline.get_xdata() == [170, 170]
    reached = curve.get_ydata()[curve.get_xdata() <= 170].max()
    assert reached == pytest.approx(100 * results.policies["on_time"].iloc[0], abs=0.11)


@pytest.mark.parametrize(
    ("plot", "need"),
    [
        (report.plot_routes, "coordinates"),
        (report.plot_bounds, "promises"),
        (report.plot_differences, "two policies"),
        (report.plot_shortfall, "optimal and best-path"),
        (report.plot_value_of_adapting, "sweep"),
    ],
)
def test_a_plot_that_does_not_apply_says_what_it_needs(plot, need):
    with pytest.raises(simroute.InputError, match=need):
        drawn(plot, simroute.compare(fork(), "s", "d", 8, ["expected"], trips=1))


def test_the_smallest_results_can_be_plotted(tmp_path):
    results = simroute.compare(simroute.grid(2), 0, 0, 0, ["expected", "optimal"], trips=1)
    page = report.save_report(results, tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ('alt="Arrival times"', "nothing to replay"))


@pytest.mark.parametrize("kind", ["trips", "fleet"])
def test_nothing_is_cut_off_at_a_columns_width(kind, request):
    plots = list(plots_of(request.getfixturevalue(kind)))
    assert len(plots) >= 7
    for name, figure in plots:
        (left, bottom), (right, top) = figure.get_tightbbox().get_points()
        assert 0 <= left < right <= figure.get_figwidth() == 3.4, name
        assert 0 <= bottom < top <= figure.get_figheight(), name
        assert figure.axes[0].get_position().width > 0.7, name


def test_a_fleets_colours_follow_routing_and_dispatch_and_its_dashes_the_size(fleet):
    rows = fleet.to_dict()["policies"]
    styles = looks(summary_of(fleet)).values()
    ways = [(row["routing"], row["dispatch"]) for row in rows]
    colours, dashes = ([getattr(style, key) for style in styles] for key in ("color", "linestyle"))
    assert len(set(zip(ways, colours, strict=True))) == len(set(colours)) == len(set(ways)) == 2
    assert len(set(zip(colours, dashes, strict=True))) == len(rows) == 4
