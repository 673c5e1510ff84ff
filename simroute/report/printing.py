"""What the commands that run no study print, when they are not asked for JSON."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from simroute.engine.registry import Listing
from simroute.engine.specs import option_text
from simroute.network.network import Inspection
from simroute.report.tables.columns import chance
from simroute.report.tables.trips import risk_basis
from simroute.report.terminal import Terminal
from simroute.results.summary import RouteSummary


def print_network(network: Inspection) -> None:
    facts = {
        "Nodes": f"{network.nodes:,}",
        "Edges": f"{network.edges:,}",
        "Total mean time": f"{network.total_mean_time:,.1f} s",
        "Traffic": network.traffic,
        "Coordinates": "yes" if network.coordinates else "none; --nodes adds them, for maps",
    }
    (terminal := Terminal()).facts(facts)
    for warning in network.warnings:
        terminal.say(f"Warning: {warning}")


def _figure(value: object, spec: str) -> str:
    if isinstance(value, int | float):
        return format(value, spec)
    return "-" if value is None else str(value)


def _chance(share: float | None) -> str:
    return "-" if share is None else f"{chance(share)}%".replace("−", "-")


def print_route(route: RouteSummary) -> None:
    driven = zip(pairwise(route.nodes), route.shares, strict=True)
    parts = ", ".join(f"{share:.0%} of {a} > {b}" for (a, b), share in driven if share < 1)
    facts = {
        "Policy": route.policy,
        "Route" + " at mean times" * (route.kind != "fixed"): " > ".join(map(str, route.nodes)),
        **({"Driven in part": parts} if parts else {}),
        "Mean": f"{route.mean:.1f} s",
        "Sd": f"{route.sd:.1f} s",
        "Deadline": f"{route.deadline:g} s",
        "On time, exact": _chance(route.exact_on_time),
        "On time, estimate": _chance(route.on_time_estimate),
        "Late bound": _chance(route.late_bound),
        "Objective": _figure(route.objective, ".7g"),
        "Gap": _figure(route.gap, ".2g"),
        **{key: _figure(value, ".6g") for key, value in route.details.items()},
    }
    if route.bounds:
        lower, upper = _figure(route.risk_lower, ".7g"), _figure(route.risk_upper, ".7g")
        ends = f"{lower} s or more" if route.risk_upper is None else f"{lower} to {upper} s"
        facts |= {
            "Risk, out of sample": f"{_figure(route.risk_estimate, '.7g')} s",
            "Least true risk": f"{ends} ({risk_basis(route.bounds, [route])})",
            "True gap, at most": _chance(route.risk_gap),
        }
    (terminal := Terminal()).facts(facts)
    for note in route.notes:
        terminal.say(note)


def print_policies(
    policies: Sequence[Listing], dispatch: Sequence[Listing], redeploy: Sequence[Listing]
) -> None:
    terminal = Terminal()
    for each in (*policies, *dispatch, *redeploy):
        if each is dispatch[0]:
            terminal.heading("Dispatch rules, for fleets")
        if redeploy and each is redeploy[0]:
            terminal.heading("Redeployment rules, for fleets")
        terminal.say(each.name, "bold")
        if each.summary:
            terminal.say(f"  {each.summary}")
        options = [k if v is None else option_text(k, v) for k, v in each.options.items()]
        if options:
            terminal.say(f"  Options: {', '.join(options)}")


def print_scenarios(titles: Mapping[str, str]) -> None:
    (terminal := Terminal()).facts(titles)
    terminal.say()
    terminal.say("Run one with simroute run NAME, or copy it with simroute init --like NAME.")


def print_warm_up(folders: Sequence[str]) -> None:
    Terminal().say(f"Everything is compiled, and saved in {' and '.join(folders)}.")


def print_starter(
    path: Path, columns: Mapping[str, str] | None = None, missing: Sequence[str] = ()
) -> None:
    """`columns` are those guessed from a log, and `missing` the keys that it could not tell."""
    terminal = Terminal()
    if not columns:
        terminal.say(f"Wrote {path}. Run it with: simroute run {path}")
        return
    terminal.say(f"Wrote {path}, with these guesses of the log's columns:")
    terminal.facts({f"  {role}": header for role, header in columns.items()})
    terminal.say("Read its comments marked CHECK and FILL IN.")
    if missing:
        terminal.say(f"It cannot run until you fill in {', '.join(missing)}.")
    terminal.say(f"Then run it with: simroute run {path}")
