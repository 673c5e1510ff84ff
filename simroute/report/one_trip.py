"""Plots of one case: the only one, or a study's first pair at its middle deadline."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from simroute.report.captions import case_caption
from simroute.report.style import GREY, NothingToPlot, dress, legend, look
from simroute.study.results import Results, featured_case, streets_of, summary_of

_LEVELS = np.linspace(0, 1, 1001)


def plot_arrival_times(results: Results, axes: Axes) -> None:
    """The distribution of each policy's travel time, with the deadline."""
    case = featured_case(summary_of(results))
    dress(axes, "Arrival times", case_caption(case), "Travel time (s)", "Arrived (%)")
    trips, entries = results.trips[results.trips["case"] == case["case"]], []
    low = high = case["deadline"]
    # Policies with the very same times share a curve, which would otherwise hide all but one.
    alike = defaultdict(list)
    for policy, times in trips.groupby("policy", observed=True)["time"]:
        alike[tuple(np.quantile(times, _LEVELS, method="inverted_cdf"))].append(policy)
    for quantiles, policies in alike.items():
        style = look(results, policies[0], marker="")
        steps = np.append(quantiles, max(trips["time"].max(), high) * 2), np.append(_LEVELS, 1)
        (curve,) = axes.step(steps[0], 100 * steps[1], where="post", **style)
        entries.append((curve, ", ".join(policies)))
        low, high = min(low, quantiles[0]), max(high, quantiles[-6])
    entries.append((axes.axvline(case["deadline"], color=GREY, linewidth=1), "deadline"))
    margin = 0.03 * (high - low) or 1
    axes.set(xlim=(low - margin, high + margin), ylim=(0, 101))
    legend(axes, entries)


def plot_routes(results: Results, axes: Axes) -> None:
    """The routes on the map; an edge is fainter the fewer of a policy's trips took it."""
    streets, case = streets_of(results), featured_case(summary_of(results))
    if streets is None:
        raise NothingToPlot("the map needs the nodes' coordinates. Give them with --nodes.")
    dress(axes, "Routes", f"{case_caption(case)}; fainter where fewer trips went")
    axes.add_collection(
        LineCollection(streets.to_numpy().reshape(-1, 2, 2), colors="#dddddd", linewidths=0.6)
    )

    routes = results.routes[results.routes["case"] == case["case"]]
    policies = routes.groupby("policy", sort=False)
    driven = streets.reindex(np.concatenate(routes["edges"].tolist())).to_numpy().reshape(-1, 2)
    low, high = np.nanmin(driven, axis=0), np.nanmax(driven, axis=0)
    size, entries = (high - low).max() or 1, []
    for number, (policy, own) in enumerate(policies):
        share = own.explode("edges").groupby("edges")["trips"].sum() / own["trips"].sum()
        # Each policy is nudged aside, so that those on the same street lie side by side.
        nudge = (number - (policies.ngroups - 1) / 2) * size * 0.0065 * np.array([1, -0.6])
        segments = streets.reindex(share.index).to_numpy().reshape(-1, 2, 2) + nudge
        colour, alpha = look(results, policy)["color"], np.sqrt(share.clip(upper=1).to_numpy(float))
        axes.add_collection(
            LineCollection(segments, colors=colour, alpha=alpha, linewidths=1.5, capstyle="round")
        )
        entries.append((Line2D([], [], color=colour), policy))

    ends = streets.reindex(routes["edges"].iloc[0][[0, -1]]).to_numpy()
    for point, marker, label in ((ends[0, :2], "o", "origin"), (ends[1, 2:], "*", "destination")):
        (dot,) = axes.plot(*point, marker, color="black", markersize=9 if marker == "o" else 14)
        entries.append((dot, f"{label} {case[label]}"))
    (left, bottom), (right, top) = (low + high) / 2 - 0.56 * size, (low + high) / 2 + 0.56 * size
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    legend(axes, entries)
