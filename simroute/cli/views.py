"""What each command prints when it is not asked for JSON."""

from typing import Any

from simroute.cli.risk_view import true_risk_facts
from simroute.cli.terminal import Terminal, figure, percent

Answer = dict[str, Any]


def _facts(terminal: Terminal, facts: dict[str, object]) -> None:
    width = max(map(len, facts))
    for name, value in facts.items():
        terminal.say(f"{name:<{width}}  {value}")


def _network(terminal: Terminal, answer: Answer) -> None:
    facts: dict[str, object] = {
        "Nodes": f"{answer['nodes']:,}",
        "Edges": f"{answer['edges']:,}",
        "Total mean time": f"{answer['total_mean_time']:,.1f} s",
        "Traffic": answer["traffic"],
        "Coordinates": "yes" if answer["coordinates"] else "none; --nodes adds them, for maps",
    }
    _facts(terminal, facts)
    for warning in answer["warnings"]:
        terminal.say(f"Warning: {warning}")


def _route(terminal: Terminal, answer: Answer) -> None:
    at_means = " at mean times" * (answer["kind"] != "fixed")
    facts: dict[str, object] = {
        "Policy": answer["policy"],
        f"Route{at_means}": " > ".join(map(str, answer["nodes"])),
        "Mean": f"{answer['mean']:.1f} s",
        "Sd": f"{answer['sd']:.1f} s",
        "Deadline": f"{answer['deadline']:g} s",
        "On time, exact": percent(answer["exact_on_time"]),
        "On time, estimate": percent(answer["on_time_estimate"]),
        "Late bound": percent(answer["late_bound"]),
        "Objective": figure(answer["objective"], ".7g"),
        "Gap": figure(answer["gap"], ".2g"),
    }
    details = {key: figure(value, ".6g") for key, value in answer["details"].items()}
    _facts(terminal, facts | details | true_risk_facts(answer))
    for note in answer["notes"]:
        terminal.say(note)


def _policies(terminal: Terminal, answer: Answer) -> None:
    from simroute.engine.specs import option_text

    def shown(name: str, default: object) -> str:
        return name if default is None else option_text(name, default)

    for policy in answer["policies"] + answer["dispatch"]:
        if policy is answer["dispatch"][0]:
            terminal.heading("Dispatch rules, for fleets")
        terminal.say(policy["name"], "bold")
        if policy["summary"]:
            terminal.say(f"  {policy['summary']}")
        if options := ", ".join(shown(*option) for option in policy["options"].items()):
            terminal.say(f"  Options: {options}")


def _scenarios(terminal: Terminal, answer: Answer) -> None:
    terminal.table(
        ["Name", "Study"], [[row["name"], row["title"]] for row in answer["scenarios"]], (0, 1)
    )
    terminal.say()
    terminal.say("Run one with simroute run NAME, or copy it with simroute init --like NAME.")


def _starter(terminal: Terminal, answer: Answer) -> None:
    terminal.say(f"Wrote {answer['scenario']}. Run it with: simroute run {answer['scenario']}")


def _results(terminal: Terminal, answer: Answer) -> None:
    from simroute.cli.fleet_view import show_fleet
    from simroute.cli.results_view import show_results

    (show_fleet if answer["kind"] == "fleet" else show_results)(terminal, answer)


VIEWS = {
    "network": _network,
    "route": _route,
    "policies": _policies,
    "scenarios": _scenarios,
    "starter": _starter,
    "results": _results,
}
