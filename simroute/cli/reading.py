"""The arguments with which every command names and reads a network."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import simroute


def read_network(
    network: Annotated[
        Path, Argument(metavar="NETWORK", help="An edge table: CSV, Excel or Parquet.")
    ],
    nodes: Annotated[
        Path | None, Option(metavar="FILE", help="Coordinates: id with lat and lon, or x and y.")
    ] = None,
    spread: Annotated[
        float | None,
        Option(
            metavar="RATIO", help="sd / mean, for a table of free-flow times only. [default: 0.3]"
        ),
    ] = None,
) -> "simroute.Network":
    return simroute.read_network(network, nodes, spread=spread)
