import numpy as np
import pytest
from matplotlib.figure import Figure

import simroute
from simroute import report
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
    saved = simroute.save_plots(results, tmp_path)
    names = {
        "on_time",
        "differences",
        "arrival_times",
        "bounds",
        "routes",
        "shortfall",
        "decision_time",
    }
    assert {path.name for path in saved} == {
        f"{name}.{kind}" for name in names for kind in ("png", "pdf")
    }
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
    assert {"on_time", "arrival_times"} <= {
        path.stem for path in simroute.save_plots(results, tmp_path)
    }
