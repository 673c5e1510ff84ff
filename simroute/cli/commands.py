"""The commands. The library is imported only once one runs, so that --help is quick."""

import errno
import json
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any, ParamSpec

import typer

import simroute
from simroute.cli import options as opt
from simroute.cli.reading import read_network
from simroute.errors import InputError, PolicyError, printable

app = typer.Typer(
    help="Compare routing policies under uncertain travel times. Start with: simroute demo",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

_Arguments = ParamSpec("_Arguments")
_RESUME = "run the same command again to resume."


def _tell(kind: str, message: object) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def _disk_trouble(error: OSError, out: object) -> str:
    problem = f"{error.filename or out or 'the temporary folder'}: {error.strerror or error}."
    if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{problem} Check the path and the disk."
    return f"{problem} Make room, and {_RESUME if out else 'run again, or name a folder in --out.'}"


def _command(view: str) -> Callable[[Callable[_Arguments, dict[str, Any]]], object]:
    """Register a command that returns its JSON object; `view` names its printed form."""

    def register(compute: Callable[_Arguments, dict[str, Any]]) -> object:
        @wraps(compute)
        def command(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
            try:
                # Whatever a plugin prints must stay out of the JSON.
                with redirect_stdout(sys.stderr), warnings.catch_warnings():
                    warnings.showwarning = lambda message, *_, **__: _tell("Warning", message)
                    answer = compute(*args, **kwargs)
            except (InputError, PolicyError) as error:
                _tell("Error", error)
                raise typer.Exit(2) from None
            except OSError as error:
                _tell("Error", _disk_trouble(error, kwargs.get("out")))
                raise typer.Exit(2) from None
            except KeyboardInterrupt:
                resumable = kwargs.get("out")
                _tell("Stopped", _RESUME if resumable else "nothing was kept.")
                raise typer.Exit(130) from None
            for warning in answer.get("warnings", ()) if view != "network" else ():
                _tell("Warning", warning)
            if kwargs["as_json"]:
                print(json.dumps(answer, indent=2, allow_nan=False))
            else:
                from simroute.cli.terminal import Terminal
                from simroute.cli.views import VIEWS

                VIEWS[view](Terminal(), answer)

        return app.command()(command)

    return register


def _on_network(compute: Callable[..., dict[str, Any]]) -> Callable[..., dict[str, Any]]:
    """Put the arguments that read a network in place of a command's `network`."""
    reading = signature(read_network).parameters
    own = [p for p in signature(compute).parameters.values() if p.name != "network"]
    first, *options = reading.values()
    parameters = [first, *(p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *options))]

    @wraps(compute)
    def command(**given: Any) -> dict[str, Any]:
        from simroute.io.decoding import recording_inputs
        from simroute.study.manifest import network_read_from

        arguments = {name: given.pop(name) for name in reading}
        with recording_inputs() as inputs:
            network = read_network(**arguments)
        with network_read_from(arguments, inputs):
            return compute(network, **given)

    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command


def _results(
    results: "simroute.Results | simroute.FleetResults", out: Path | None
) -> dict[str, Any]:
    return results.to_dict() | {"out": out and str(out)}


@_command("results")
def demo(out: opt.Out = None, as_json: opt.Json = False) -> dict[str, Any]:
    """Compare five policies on a generated city; needs no data."""
    from simroute.study.catalogue import built_in

    return _results(simroute.run(built_in("demo"), out=out), out)


@_command("network")
@_on_network
def inspect(
    network: "simroute.Network",
    independent: opt.Independent = False,
    as_json: opt.Json = False,
) -> dict[str, Any]:
    """Read a network and say what is in it."""
    if independent:
        network = network.with_traffic(network.traffic.independent())
    return network.inspect()


@_command("route")
@_on_network
def route(
    network: "simroute.Network",
    origin: opt.Origin,
    destination: opt.Destination,
    deadline: opt.Deadline,
    policy: opt.Policy = "expected",
    seed: opt.Seed = 0,
    bounds: opt.Bounds = False,
    confidence: opt.Confidence = None,
    replications: opt.Replications = None,
    fresh_samples: opt.FreshSamples = None,
    independent: opt.Independent = False,
    plugins: opt.Plugins = None,
    as_json: opt.Json = False,
) -> dict[str, Any]:
    """Show one policy's route and what it promises."""
    options = {
        "confidence": confidence,
        "replications": replications,
        "fresh_samples": fresh_samples,
    }
    given = {name: value for name, value in options.items() if value is not None}
    return simroute.route(
        network,
        origin,
        destination,
        deadline,
        policy,
        bounds=given or bounds,
        seed=seed,
        independent=independent,
        plugins=plugins or (),
    )


@_command("results")
@_on_network
def compare(
    network: "simroute.Network",
    origin: opt.Origin,
    destination: opt.Destination,
    deadline: opt.Deadline,
    policies: opt.Policies,
    trips: opt.Trips = None,
    precision: opt.Precision = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    workers: opt.Workers = 1,
    scheduler: opt.Scheduler = None,
    independent: opt.Independent = False,
    plugins: opt.Plugins = None,
    as_json: opt.Json = False,
) -> dict[str, Any]:
    """Simulate one trip under each policy, in the same traffic."""
    return _results(
        simroute.compare(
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
        ),
        out,
    )


@_command("results")
def run(
    scenario: Annotated[str, typer.Argument(help="A TOML file, or a built-in name.")],
    out: opt.Out = None,
    workers: opt.Workers = 1,
    scheduler: opt.Scheduler = None,
    independent: opt.Independent = False,
    plugins: opt.Plugins = None,
    as_json: opt.Json = False,
) -> dict[str, Any]:
    """Run a scenario: many pairs, deadlines or policy options, or a fleet."""
    return _results(
        simroute.run(
            scenario,
            out=out,
            workers=workers,
            scheduler=scheduler,
            independent=independent,
            plugins=plugins or (),
        ),
        out,
    )


@_command("results")
def report(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="A folder made with --out.")],
    as_json: opt.Json = False,
) -> dict[str, Any]:
    """Print saved results, and write their report and plots again."""
    from simroute.report.folder import complete_folder

    results = simroute.load_results(directory)
    complete_folder(results, directory, afresh=True)
    return _results(results, directory)


@_command("policies")
def policies(plugins: opt.Plugins = None, as_json: opt.Json = False) -> dict[str, Any]:
    """List the routing policies and dispatch rules, with their options."""
    from simroute.engine.registry import DISPATCH, ROUTING, list_role
    from simroute.study.plain import json_ready

    roles = {"policies": ROUTING, "dispatch": DISPATCH}
    return {key: json_ready(list_role(plugins or (), role)) for key, role in roles.items()}


@_command("scenarios")
def scenarios(as_json: opt.Json = False) -> dict[str, Any]:
    """List the built-in scenarios."""
    return {"scenarios": simroute.list_scenarios()}


@_command("starter")
def init(
    path: Annotated[Path, typer.Argument(help="A new .toml file, or a folder.")] = Path(),
    like: Annotated[str, typer.Option(metavar="NAME", help="The built-in to copy.")] = "starter",
    as_json: opt.Json = False,
) -> dict[str, Any]:
    """Write a scenario file to start from."""
    from simroute.study.catalogue import write_starter

    return {"scenario": str(write_starter(path, like))}


def main() -> None:
    app(prog_name="simroute")
