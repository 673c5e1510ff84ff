"""The commands. The library is imported only once one runs, so that --help is quick."""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

import simroute
from simroute.cli import options as opt
from simroute.cli.answers import Answer, answering
from simroute.cli.network_options import on_network
from simroute.errors import InputError
from simroute.garbage import collect_less_often

app = typer.Typer(
    help="Compare routing policies under uncertain travel times. Start with: simroute demo",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def _command(compute: Callable[..., Answer]) -> object:
    return app.command()(answering(compute))


def _own_workers() -> int:
    """For the commands that choose for themselves. More would only compile the same code each."""
    from simroute.running.processes import usable_cores

    return min(usable_cores(), 3)


def _results(results: "simroute.Results | simroute.FleetResults", out: Path | None) -> Answer:
    from simroute.report.printed_results import print_results
    from simroute.results.base import summary_of

    return Answer(
        lambda: results.to_dict() | {"out": out and str(out)},
        partial(print_results, results, out),
        summary_of(results).warnings,
    )


@_command
def demo(out: opt.Out = None, as_json: opt.Json = False) -> Answer:
    """Compare five policies with the optimum, and with seeing ahead; needs no data."""
    from simroute.study.catalogue import built_in

    return _results(simroute.run(built_in("demo"), out=out, workers=_own_workers()), out)


@_command
@on_network
def inspect(
    network: "simroute.Network", independent: opt.Independent = False, as_json: opt.Json = False
) -> Answer:
    """Read a network and say what is in it."""
    from simroute.network.network import inspection_of
    from simroute.report.printing import print_network

    if independent and not isinstance(network.traffic, simroute.Independent):
        network = network.with_traffic(network.traffic.independent())
    found = inspection_of(network)
    return Answer(found._asdict, partial(print_network, found))


@_command
@on_network
def route(
    network: "simroute.Network",
    origin: opt.Origin,
    destination: opt.Destination,
    deadline: opt.Deadline,
    policy: opt.Policy = "expected",
    depart: opt.Depart = None,
    seed: opt.Seed = 0,
    bounds: opt.Bounds = False,
    confidence: opt.Confidence = None,
    replications: opt.Replications = None,
    fresh_samples: opt.FreshSamples = None,
    independent: opt.Independent = False,
    plugins: opt.Plugins = None,
    as_json: opt.Json = False,
) -> Answer:
    """Show one policy's route and what it promises."""
    from simroute.report.printing import print_route
    from simroute.results.summary import RouteSummary

    options = {
        "confidence": confidence,
        "replications": replications,
        "fresh_samples": fresh_samples,
    }
    given = {name: value for name, value in options.items() if value is not None}
    trip = network, origin, destination, deadline, policy
    answer = simroute.route(
        *trip,
        bounds=given or bounds,
        seed=seed,
        independent=independent,
        plugins=plugins or (),
        depart=depart,
    )
    found = RouteSummary(**answer)
    return Answer(lambda: answer, partial(print_route, found), found.warnings)


@_command
@on_network
def compare(
    network: "simroute.Network",
    origin: opt.Origin,
    destination: opt.Destination,
    deadline: opt.Deadline,
    policies: opt.Policies,
    depart: opt.Departures = None,
    trips: opt.Trips = None,
    precision: opt.Precision = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    workers: opt.Workers = 1,
    scheduler: opt.Scheduler = None,
    independent: opt.Independent = False,
    plugins: opt.Plugins = None,
    as_json: opt.Json = False,
) -> Answer:
    """Simulate one trip under each policy, in the same traffic."""
    results = simroute.compare(
        network,
        origin,
        destination,
        deadline,
        policies,
        trips=trips,
        precision=precision,
        seed=seed,
        independent=independent,
        plugins=plugins or (),
        out=out,
        workers=workers,
        scheduler=scheduler,
        depart=depart or None,
    )
    return _results(results, out)


@_command
def run(
    scenario: Annotated[str, typer.Argument(help="A TOML file, or a built-in name.")],
    depart: opt.Departures = None,
    out: opt.Out = None,
    workers: opt.Workers = 1,
    scheduler: opt.Scheduler = None,
    independent: opt.Independent = False,
    plugins: opt.Plugins = None,
    as_json: opt.Json = False,
) -> Answer:
    """Run a scenario: many pairs, deadlines or policy options, or a fleet."""
    results = simroute.run(
        scenario,
        out=out,
        workers=workers,
        scheduler=scheduler,
        depart=depart or None,
        independent=independent,
        plugins=plugins or (),
    )
    return _results(results, out)


@_command
def report(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A folder made with --out.")],
    as_json: opt.Json = False,
) -> Answer:
    """Print saved results, and write their report and plots again."""
    from simroute.report.folder import complete_folder

    results = simroute.load_results(directory)
    complete_folder(results, directory, afresh=True)
    return _results(results, directory)


@_command
def policies(plugins: opt.Plugins = None, as_json: opt.Json = False) -> Answer:
    """List the routing policies and the dispatch and redeployment rules, with their options."""
    from simroute.engine.registry import DISPATCH, REDEPLOY, ROUTING, listings
    from simroute.report.printing import print_policies
    from simroute.results.to_json import json_ready

    kinds = {"policies": ROUTING, "dispatch": DISPATCH, "redeploy": REDEPLOY}
    roles = {key: list(listings(plugins or (), role)) for key, role in kinds.items()}
    return Answer(
        lambda: json_ready({key: [each._asdict() for each in own] for key, own in roles.items()}),
        partial(print_policies, *roles.values()),
    )


@_command
def scenarios(as_json: opt.Json = False) -> Answer:
    """List the built-in scenarios."""
    from simroute.report.printing import print_scenarios
    from simroute.study.catalogue import titles_by_name

    return Answer(
        lambda: {"scenarios": simroute.list_scenarios()}, lambda: print_scenarios(titles_by_name())
    )


@_command
def init(
    path: Annotated[Path, typer.Argument(help="A new .toml file, or a folder.")] = Path(),
    like: Annotated[
        str | None, typer.Option(metavar="NAME", help="The built-in to copy. [default: starter]")
    ] = None,
    from_log: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="Guess a fleet scenario from a dispatch export. "
            "Repeat it if incidents and units are in two files.",
        ),
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="ORDER", help="Of the log's 01/02/2024: dmy, mdy or ymd.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The log's code page, if not Unicode.")
    ] = None,
    as_json: opt.Json = False,
) -> Answer:
    """Write a scenario file to start from."""
    from simroute.report.printing import print_starter
    from simroute.study.catalogue import write_from_log, write_starter

    if not from_log:
        if date_order or encoding:
            raise InputError("--date-order and --encoding are for a log. Add --from-log FILE.")
        written = write_starter(path, "starter" if like is None else like)
        return Answer(lambda: {"scenario": str(written)}, partial(print_starter, written))
    if like is not None:
        raise InputError("--like and --from-log each write a whole scenario. Give one of them.")
    options = {"date_order": date_order, "encoding": encoding}
    written, draft = write_from_log(path, from_log, options)
    return Answer(
        lambda: {"scenario": str(written), "columns": draft.columns, "missing": draft.missing},
        partial(print_starter, written, draft.columns, draft.missing),
        draft.warnings,
    )


@_command
def warm_up(as_json: opt.Json = False) -> Answer:
    """Compile everything now, so that no later run has to: for containers and clusters."""
    from simroute import code_cache
    from simroute.report.printing import print_warm_up
    from simroute.study.warm_up import compile_everything

    code_cache.log.disabled = True  # What it would warn of is an error here.
    compile_everything(_own_workers())
    folders = [str(folder) for folder in code_cache.folders() if folder.is_dir()]
    return Answer(lambda: {"folders": folders}, partial(print_warm_up, folders))


def main() -> None:
    collect_less_often()
    # With a read-only home it complains twice, and then does well with a temporary folder.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    app(prog_name="simroute")
