"""The arguments with which every command names and reads a network."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import simroute
from simroute.errors import InputError


def _text(metavar: str, help_text: str) -> Any:
    return Option(metavar=metavar, help=help_text)


def read_network(
    network: Annotated[
        Path,
        Argument(
            metavar="NETWORK",
            help="A table (CSV, Excel, Parquet), OpenStreetMap, GraphML, TNTP, or a GMNS folder.",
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
    time_unit: Annotated[str | None, _text("UNIT", "Of TNTP times: min (default), s or h.")] = None,
    fit: Annotated[
        str | None,
        _text("MODEL", "For observations: gamma (default), lognormal, normal, empirical, hourly."),
    ] = None,
    decimal: Annotated[
        str | None, _text("MARK", "The decimal mark, where 1,234 is unclear.")
    ] = None,
    date_order: Annotated[str | None, _text("ORDER", "Of 01/02/2024: dmy, mdy or ymd.")] = None,
    timezone: Annotated[str | None, _text("ZONE", "The local one, such as Europe/Paris.")] = None,
    encoding: Annotated[
        str | None, _text("NAME", "The code page of files that are not Unicode.")
    ] = None,
) -> "simroute.Network":
    if flows and no_flows:
        raise InputError("--flows and --no-flows contradict each other. Give one of them.")
    return simroute.read_network(
        network,
        nodes,
        spread=spread,
        speeds=speeds,
        override_speeds=override_speeds,
        signal_delay=signal_delay,
        emergency_access=emergency_access,
        flows=False if no_flows else flows,
        time_unit=time_unit,
        fit=fit,
        decimal=decimal,
        date_order=date_order,
        timezone=timezone,
        encoding=encoding,
    )
