"""The report as HTML: the whole page, and its opening for a notebook."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from simroute.errors import printable
from simroute.report.contents import contents_of
from simroute.report.geojson import why_no_geojson
from simroute.report.names import OPENING_PLOTS, VALIDATION_PLOTS, WHAT_IF_PLOTS
from simroute.report.palette import looks
from simroute.report.replay.fleet import fleet_replay
from simroute.report.replay.trips import trips_replay
from simroute.report.wording import marked_name
from simroute.results.base import AnyResults, manifest_of, summary_of
from simroute.results.fleet import BaseFleetResults
from simroute.results.trips import BaseTripResults


class Picture(NamedTuple):
    name: str
    title: str
    svg: bytes

    @property
    def address(self) -> str:
        """As an image, an SVG keeps its ids to itself and can run nothing."""
        return f"data:image/svg+xml;base64,{b64encode(self.svg).decode()}"


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("simroute.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(value),
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def _opening(results: AnyResults) -> dict[str, Any]:
    colours = {name: look.color for name, look in looks(summary_of(results)).items()}
    return contents_of(results)._asdict() | {"colours": colours}


def notebook_html(results: AnyResults) -> str:
    return _templates().get_template("notebook.html").render(_opening(results))


def _replay(results: AnyResults) -> dict[str, Any] | None:
    summary, colours = summary_of(results), looks(summary_of(results))
    lanes = [
        {"name": printable(marked_name(row)), "colour": colours[row.policy].color}
        for row in summary.policies
    ]
    assert isinstance(results, BaseTripResults | BaseFleetResults)
    data = trips_replay(results) if isinstance(results, BaseTripResults) else fleet_replay(results)
    return data and data | {"policies": lanes}


def report_html(results: AnyResults, pictures: Sequence[Picture]) -> str:
    summary, manifest = summary_of(results), manifest_of(results)
    # Only the files' names: a report is sent to people who need not see its author's folders.
    inputs = [
        (path.replace("\\", "/").rpartition("/")[2], digest[:12])
        for path, digest in manifest.inputs.items()
    ]
    # No picture may push a warning off the first screen.
    opening = OPENING_PLOTS if summary.kind == "trips" and not summary.warnings else ()
    placed = (*opening, *VALIDATION_PLOTS, *WHAT_IF_PLOTS)
    page = _templates().get_template("report.html")
    return page.render(
        _opening(results),
        kind=summary.kind,
        compared=[own for own in pictures if own.name in VALIDATION_PLOTS],
        changed=[own for own in pictures if own.name in WHAT_IF_PLOTS],
        opening=[own for own in pictures if own.name in opening],
        pictures=[own for own in pictures if own.name not in placed],
        replay=_replay(results),
        old_format=summary.format_version == 1,
        inputs=inputs,
        credit=summary.credit,
        version=manifest.versions.get("simroute"),
        why_no_geojson=why_no_geojson(results),
    )
