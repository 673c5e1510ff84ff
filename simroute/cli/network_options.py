"""The arguments with which every command names and reads a network."""

from collections.abc import Callable
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import simroute
from simroute.cli.answers import Answer
from simroute.errors import InputError


def _text(metavar: str, help_text: str) -> Any:
    return Option(metavar=metavar, help=help_text)


def _arguments(
    network: Annotated[
        Path,
        Argument(
            metavar="NETWORK",
            help="A table (CSV, Excel, Parquet), OpenStreetMap, GraphML, TNTP, a GMNS folder, "
            "a shapefile, GeoPackage, GeoJSON, or a SUMO network.",
        ),
    ],
    nodes: Annotated[
        Path | None, _text("FILE", "Coordinates: id with lat and lon, or x and y.")
    ] = None,
    spread: Annotated[
        str | None,
        _text("RATIO", "sd / mean where the file has none: 0.3, or motorway=0.15,default=0.3."),
    ] = None,
    speeds: Annotated[
        str | None, _text("KMH", "For roads without a speed: 30, or primary=50,default=30.")
    ] = None,
    override_speeds: Annotated[
        bool, Option("--override-speeds", help="Use --speeds in place of the roads' own.")
    ] = False,
    signal_delay: Annotated[
        str | None, _text("DURATION", "The mean delay at a traffic signal. [default: 10s on a map]")
    ] = None,
    emergency_access: Annotated[
        bool, Option("--emergency-access", help="Include a map's roads for emergency vehicles.")
    ] = False,
    flows: Annotated[
        Path | None, _text("FILE", "TNTP costs. [default: the flow file beside the network]")
    ] = None,
    no_flows: Annotated[bool, Option("--no-flows", help="Take TNTP's free-flow times.")] = False,
    time_unit: Annotated[str | None, _text("UNIT", "Of free-flow times: s, min or h.")] = None,
    length_unit: Annotated[str | None, _text("UNIT", "Of lengths: m, km, ft or mi.")] = None,
    speed_unit: Annotated[
        str | None, _text("UNIT", "Of the file's speeds: km/h, mph, m/s or ft/min.")
    ] = None,
    crs: Annotated[
        str | None, _text("CODE", "The projection of a GIS file, such as EPSG:2263.")
    ] = None,
    layer: Annotated[str | None, _text("NAME", "The layer of a GIS file with the roads.")] = None,
    class_column: Annotated[str | None, _text("NAME", "A GIS file's road classes.")] = None,
    speed_column: Annotated[str | None, _text("NAME", "A GIS file's speeds.")] = None,
    oneway_column: Annotated[str | None, _text("NAME", "A GIS file's one-way codes.")] = None,
    turns: Annotated[Path | None, _text("FILE", "A table of banned and delayed turns.")] = None,
    no_turns: Annotated[bool, Option("--no-turns", help="Ignore the map's own turns.")] = False,
    turn_delay: Annotated[
        str | None, _text("DURATION", "The delay of a turn across oncoming traffic.")
    ] = None,
    u_turn_delay: Annotated[str | None, _text("DURATION", "The delay of a U-turn.")] = None,
    driving_side: Annotated[
        str | None, _text("SIDE", "The side that traffic drives on: right (default) or left.")
    ] = None,
    door_speed: Annotated[
        float | None, _text("KMH", "From the road to a place's door. [default: takes no time]")
    ] = None,
    fit: Annotated[
        str | None,
        _text(
            "MODEL",
            "For observations: gamma (default), lognormal, normal, empirical, hourly, replay.",
        ),
    ] = None,
    since: Annotated[str | None, _text("DATE", "Use the observations from then on.")] = None,
    until: Annotated[str | None, _text("DATE", "Use the observations before then.")] = None,
    max_gap: Annotated[
        str | None, _text("DURATION", "The longest gap in a recording to bridge. [default: 1h]")
    ] = None,
    decimal: Annotated[
        str | None, _text("MARK", "The decimal mark, where 1,234 is unclear.")
    ] = None,
    date_order: Annotated[str | None, _text("ORDER", "Of 01/02/2024: dmy, mdy or ymd.")] = None,
    timezone: Annotated[str | None, _text("ZONE", "The local one, such as Europe/Paris.")] = None,
    encoding: Annotated[
        str | None, _text("NAME", "The code page of files that are not Unicode.")
    ] = None,
) -> None:
    """Only its signature is used. The names are those of `read_network`."""


def _read(network: Path, **options: Any) -> "simroute.Network":
    for name in ("flows", "turns"):
        if options.pop(f"no_{name}"):
            if options[name]:
                raise InputError(
                    f"--{name} and --no-{name} contradict each other. Give one of them."
                )
            options[name] = False
    return simroute.read_network(network, **options)


def on_network(compute: Callable[..., Answer]) -> Callable[..., Answer]:
    """Put the arguments that read a network in place of a command's `network`."""
    reading = signature(_arguments).parameters
    own = [p for p in signature(compute).parameters.values() if p.name != "network"]
    first, *options = reading.values()
    parameters = [first, *(p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *options))]

    @wraps(compute)
    def command(**given: Any) -> Answer:
        from simroute.io.decoding import recording_inputs
        from simroute.study.source import network_read_from

        arguments = {name: given.pop(name) for name in reading}
        with recording_inputs() as inputs:
            network = _read(**arguments)
        with network_read_from(arguments, inputs):
            return compute(network, **given)

    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command
