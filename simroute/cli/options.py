"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

Origin = Annotated[str, Option("--from", metavar="PLACE", help="A node id, or lat,lon.")]
Destination = Annotated[str, Option("--to", metavar="PLACE", help="A node id, or lat,lon.")]
Deadline = Annotated[str, Option(metavar="DURATION", help="Such as 480, 480s, 8min or 8:00.")]
Policy = Annotated[str, Option(metavar="SPEC", help="name or name:key=value,key=value.")]
Policies = Annotated[
    list[str],
    Option(
        "--policy",
        metavar="SPEC",
        help="name or name:key=value,key=value. Repeat it; the first is the baseline.",
    ),
]
Trips = Annotated[
    int | None,
    Option(metavar="N", help="How many; with --precision, the most allowed. [default: 10000]"),
]
Precision = Annotated[
    float | None,
    Option(metavar="WIDTH", help="Add trips until paired intervals are narrower, such as 0.002."),
]
_MOMENT = "When to leave: 08:00, 'sat 08:00' or '2024-03-31 08:00'."
Depart = Annotated[str | None, Option(metavar="MOMENT", help=_MOMENT)]
Departures = Annotated[
    list[str] | None, Option("--depart", metavar="MOMENT", help=f"{_MOMENT} Repeat it for more.")
]
Seed = Annotated[int, Option(metavar="S", help="The same seed gives the same traffic.")]
Bounds = Annotated[
    bool, Option("--bounds", help="Bound the gap of a cvar or entropic route to the true optimum.")
]
Confidence = Annotated[float | None, Option(metavar="P", help="Of the bounds. [default: 0.95]")]
Replications = Annotated[
    int | None, Option(metavar="N", help="Solves for the lower bound. [default: 20]")
]
FreshSamples = Annotated[
    int | None, Option(metavar="N", help="Scenarios for the upper bound. [default: 100000]")
]
Independent = Annotated[
    bool, Option("--independent", help="Drop the dependence between edges, in world and belief.")
]
Plugins = Annotated[
    list[Path] | None, Option("--plugin", metavar="FILE.py", help="Load policies of your own.")
]
Out = Annotated[
    Path | None,
    Option(metavar="DIR", help="Write plots and records here; the same command resumes."),
]
Workers = Annotated[int, Option(metavar="N", help="Processes to use; results do not change.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object and nothing else.")]
