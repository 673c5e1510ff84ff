"""The decision map: which way a policy turns at a junction, by the budget that it has left."""

from collections.abc import Hashable, Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from simroute.engine.registry import Plugins, plugin_paths
from simroute.engine.sight import sees_future
from simroute.engine.simulation import Simulation
from simroute.engine.specs import Policies, make_policies
from simroute.engine.world import World, stream_key
from simroute.errors import InfeasibleError, InputError
from simroute.io.networks.networkx_graphs import as_network
from simroute.network import Network
from simroute.network.network import route_nodes
from simroute.network.places import node_named
from simroute.optimize.ends import Ends
from simroute.optimize.trip import Trip
from simroute.report.palette import nth_look
from simroute.report.plots.series import colour, shown
from simroute.report.plots.style import NothingToPlot, dress, name_rows
from simroute.report.wording import case_caption
from simroute.results.base import AnyResults, BaseResults, stored_frame, summary_of
from simroute.results.streets import Streets, streets_of
from simroute.results.trips import BaseTripResults, node_of
from simroute.units import seconds

_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)
#: Marks closer than the axis's length over this are drawn as one.
_MARKS = 400


def decision_map(
    network: Network,
    junction: Hashable,
    destination: Hashable,
    budgets: Iterable[float | str],
    policies: Policies,
    *,
    seed: int = 0,
    plugins: Plugins = (),
) -> pd.DataFrame:
    """Ask each policy which way it would set out from any junction, with each budget.

    Returns one row per policy and budget, with the `edge` and its `source` and `target`; none
    where a policy finds no feasible route. Each row costs one plan. `plot_decision_map` draws it.
    """
    network = as_network(network)
    ends = Ends.named(network, [(junction, destination)]).warn()
    network, ((start, end, _),) = ends.built_into(network)
    left, ids, rows = [seconds(budget) for budget in budgets], network.node_ids, []
    if start == end or not left:
        raise InputError("give one budget or more, and a junction other than the destination.")
    for name, policy in make_policies(policies, plugin_paths(plugins)).items():
        if sees_future(policy):
            raise InputError(f"{name} chooses by the times to come, not by its budget. Drop it.")
        for budget in left:
            trip = Trip(network, start, end, budget, stream_key(seed, "planning"))
            with suppress(InfeasibleError):
                edge = Simulation(World(network, seed), trip, name, policy).drive_at_mean_times()[0]
                source, target = (ids[node] for node in route_nodes(network, start, [edge]))
                rows.append((name, budget, network.road.item(edge), source, target))
    return pd.DataFrame(rows, columns=["policy", "budget", "edge", "source", "target"])


def _telling_junction(moves: pd.DataFrame) -> Hashable:
    """Where the most trips left the way that their policy mostly took."""
    ways = moves.groupby(["source", "policy", "edge"]).size().groupby(["source", "policy"])
    others = (ways.sum() - ways.max()).groupby("source").sum()
    if not others.any():
        raise NothingToPlot("no policy took more than one way at any junction. Name a junction.")
    return others.idxmax()


def _turns_taken(results: AnyResults, junction: Hashable | None) -> pd.DataFrame:
    if not isinstance(results, BaseTripResults):
        raise NothingToPlot("the decision map is for studies of trips.")
    case, moves = summary_of(results).featured_case, stored_frame(results, "moves")
    kinds = {row.policy: row.kind for row in case.policies}
    if moves is None or "adaptive" not in kinds.values():
        raise NothingToPlot("the decision map needs an adaptive policy, in results of format 2.")
    moves = moves[moves["policy"].map(kinds) == "adaptive"]
    if junction is None:
        junction = node_of(results, _telling_junction(moves))
    passed = moves["source"].unique().tolist()
    places = {node_of(results, node): at for at, node in enumerate(passed)}
    if (found := node_named(junction, places)) is None:
        raise InputError(
            f"no adaptive policy passed junction {junction!r} in the trips that were kept. "
            "Ask the policies with simroute.report.decision_map."
        )
    there = moves[moves["source"] == passed[found]]
    return there.assign(budget=case.deadline - there["entered"])


def _heading(streets: Streets | None, edge: int) -> str:
    for shape in streets.flat([edge]) if streets else ():
        east, north = shape[-1] - shape[0]
        return _COMPASS[round(np.arctan2(north, east) * 4 / np.pi) % 8] + " "
    return ""


def plot_decision_map(
    results: BaseTripResults | pd.DataFrame, axes: Axes, junction: Hashable | None = None
) -> None:
    """The budgets with which each policy took each way out of a junction.

    `results` show the turns that adaptive policies took, by default where those varied the most.
    The frame of `decision_map` shows what policies would do, at a junction of its own.
    """
    asked = not isinstance(results, BaseResults)
    if isinstance(results, BaseResults):
        turns, streets = _turns_taken(results, junction), streets_of(results)
        colours = {policy: colour(results, policy) for policy in turns["policy"].unique()}
        labels = {policy: shown(results, policy) for policy in colours}
        caption = f"{case_caption(summary_of(results).featured_case)}; a mark for each trip"
    elif junction is not None or results.empty:
        raise InputError("give a frame of decision_map that has rows, and no other junction.")
    else:
        turns, streets, labels, caption = results, None, {}, "A mark for each budget asked"
        colours = {name: nth_look(n, n).color for n, name in enumerate(turns["policy"].unique())}
    title = f"Which way at junction {turns['source'].iloc[0]}"
    dress(results, axes, title, caption, "Remaining budget (s)")
    names, step = list[str](), np.ptp(turns["budget"].to_numpy()) / _MARKS or 1
    parallel = turns["edge"].nunique() > turns["target"].nunique()
    for policy, own in turns.groupby("policy", sort=False):
        for edge, way in own.groupby("edge"):
            marks = way["budget"].groupby(way["budget"] // step).first()
            height, width = np.full(len(marks), len(names)), 1.6 if asked else 0.7
            axes.plot(marks, height, "|", color=colours[policy], markersize=7, mew=width)
            name = (
                f"{labels.get(policy, policy)}: {_heading(streets, edge)}to {way['target'].iloc[0]}"
            )
            share = "" if asked else f" ({len(way):,} of {len(own):,})"
            names.append(name + f" by edge {edge}" * parallel + share)
    name_rows(axes, names)
