"""What a finding rests on, in words."""

from collections.abc import Iterator
from typing import Any

Row = dict[str, Any]


def _traffic(summary: Row) -> Iterator[str]:
    travel = f" Through the day: {summary['travel']}." if "travel" in summary else ""
    if summary["world"] == "independent edges":
        yield (
            "Each road's travel time is independent of the others', so a jam on one says nothing "
            f"about the next.{travel}"
        )
    else:
        yield f"Travel times are drawn from {summary['world']}.{travel}"
    own = {row["policy"]: row["belief"] for row in summary["policies"] if row.get("belief")}
    who = "The other policies" if own else "The policies"
    for belief in dict.fromkeys(own.values()):
        names = ", ".join(name for name in own if own[name] == belief)
        yield f"The belief “{belief}”, not the true traffic, is what these plan on: {names}."
    if summary["belief"]:
        yield f"{who} plan on a belief that is not the true traffic: {summary['belief']}."
    elif len(own) < len(summary["policies"]):
        yield f"{who} are told the true distribution of travel times."
    yield "Traffic does not react to the simulated vehicles."


def assumptions_of(summary: Row, manifest: Row) -> list[str]:
    network, found = manifest.get("scenario", {}).get("network"), []
    if isinstance(network, dict) and network.get("generator"):
        found.append(f"The network is a generated {network['generator']}, not a real place.")
    found += _traffic(summary)
    met = "traffic"
    if summary["kind"] == "fleet":
        met, (warm_up, _) = "calls, service times and traffic", summary["window"]
        calls = "come from a log" if summary["demand"] == "log" else "arrive at random (Poisson)"
        ignored = f"; those of the first {warm_up / 3600:g} h are not counted" * (warm_up > 0)
        found.append(f"Calls {calls}{ignored}. On time means within the priority's target.")
    if len(summary["policies"]) > 1:
        found.append(
            f"Every policy meets the same {met}. Intervals cover the chance in the simulation, "
            "not errors in the inputs, and are not adjusted for comparing many policies."
        )
    return found
