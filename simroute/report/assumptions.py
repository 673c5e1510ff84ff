"""What a finding rests on, in words."""

from collections.abc import Iterator

from simroute.notices import Kind, Notice
from simroute.report.fleets.factors import Grid
from simroute.results.base import AnyResults, manifest_of, summary_of
from simroute.results.summary import FleetSummary, Summary
from simroute.traffic.calendar import HOUR


def compares_policies(summary: Summary) -> bool:
    return summary.kind == "trips" or Grid(summary.policies).compares_routing


def _traffic(summary: Summary) -> str:
    travel = f" Through the day: {summary.travel}." if summary.kind == "fleet" else ""
    if summary.conditions:
        travel = f" {summary.conditions}"
        if summary.recorded:
            return summary.conditions
        if summary.world == "independent edges":
            return f"Each crossing of a road draws a time of its own.{travel}"
    if summary.world != "independent edges":
        return f"Travel times are drawn from {summary.world}.{travel}"
    return (
        "Each road's travel time is independent of the others', so a jam on one says nothing "
        f"about the next.{travel}"
    )


def _beliefs(summary: Summary) -> Iterator[str]:
    rows = summary.policies if summary.kind == "trips" else []
    own = {row.policy: row.belief for row in rows if row.belief}
    who = "The other policies" if own else "The policies"
    if not compares_policies(summary):
        who = "Crews and dispatchers"
    for belief in dict.fromkeys(own.values()):
        names = ", ".join(name for name in own if own[name] == belief)
        yield f"The belief “{belief}”, not the true traffic, is what these plan on: {names}."
    if summary.belief:
        yield f"{who} plan on a belief that is not the true traffic: {summary.belief}."
    elif len(own) < len(summary.policies):
        but = ", but not of incidents" * bool(summary.surprises)
        yield f"{who} are told the true distribution of travel times{but}."


def _demand(summary: FleetSummary) -> str:
    calls = "come from a log" if summary.demand == "log" else "arrive at random (Poisson)"
    # Older results have no warm_up, and their window starts at a log's first call.
    warm_up = (
        summary.window[0] * (summary.demand != "log")
        if summary.warm_up is None
        else summary.warm_up
    )
    ignored = f"; those of the first {warm_up / HOUR:g} h are not counted" * (warm_up > 0)
    return f"Calls {calls}{ignored}. On time means within the priority's target."


def assumptions_of(results: AnyResults) -> Iterator[Notice]:
    summary, met = summary_of(results), "traffic"
    if generator := manifest_of(results).generator:
        yield Notice(f"The network is a generated {generator}, not a real place.", Kind.NETWORK)
    yield Notice(_traffic(summary), Kind.TRAFFIC)
    yield from (Notice(text, Kind.BELIEF) for text in _beliefs(summary))
    yield Notice("Traffic does not react to the simulated vehicles.", Kind.CONGESTION)
    if summary.kind == "fleet":
        met = "calls, service times and traffic"
        met += ", but for what a what-if changes" * any(row.what_if for row in summary.policies)
        yield Notice(_demand(summary), Kind.DEMAND)
    if len(summary.policies) > 1:
        one, many = ("policy", "policies") if summary.kind == "trips" else ("option", "options")
        yield Notice(
            f"Every {one} meets the same {met}. Intervals cover the chance in the simulation, "
            f"not errors in the inputs, and are not adjusted for comparing many {many}.",
            Kind.INTERVALS,
        )
