"""The report as HTML: the whole page, and its opening for a notebook."""

from base64 import b64encode
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from simroute.errors import printable
from simroute.report.assumptions import assumptions_of
from simroute.report.captions import caption_of, marked_name, notes_of
from simroute.report.finding import finding_of
from simroute.report.geojson import NotOnTheGlobe, require_globe
from simroute.report.maps import streets_of
from simroute.report.palette import looks
from simroute.report.replay_fleet import fleet_replay
from simroute.report.replay_trips import trips_replay
from simroute.report.tables import tables_of
from simroute.study.results import BaseResults, summary_of


class Picture(NamedTuple):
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


def _opening(results: BaseResults) -> dict[str, Any]:
    summary = summary_of(results)
    untitled = "A fleet study" if summary["kind"] == "fleet" else "A comparison of routing policies"
    return {
        "kind": summary["kind"],
        "title": summary["title"] or untitled,
        "caption": f"{caption_of(summary)}, seed {summary['seed']}",
        "finding": finding_of(summary),
        "assumptions": assumptions_of(summary, results.manifest),
        "warnings": summary["warnings"],
        "notes": notes_of(summary),
        "tables": tables_of(summary),
        "colours": {name: own["color"] for name, own in looks(summary["policies"]).items()},
    }


def notebook_html(results: BaseResults) -> str:
    return _templates().get_template("notebook.html").render(_opening(results))


def _why_no_geojson(results: BaseResults) -> str:
    try:
        require_globe(results)
    except NotOnTheGlobe as error:
        return str(error)
    return ""


def report_html(results: BaseResults, pictures: Sequence[Picture]) -> str:
    summary, manifest, opening = summary_of(results), results.manifest, _opening(results)
    replay = (fleet_replay if summary["kind"] == "fleet" else trips_replay)(
        results, streets_of(results)
    )
    if replay is not None:
        replay["policies"] = [
            {"name": printable(marked_name(row)), "colour": opening["colours"][row["policy"]]}
            for row in summary["policies"]
        ]
    # Only the files' names: a report is sent to people who need not see its author's folders.
    inputs = [
        (path.replace("\\", "/").rpartition("/")[2], digest[:12])
        for path, digest in manifest.get("inputs", {}).items()
    ]
    page = _templates().get_template("report.html")
    return page.render(
        opening,
        pictures=pictures,
        replay=replay,
        old_format=summary["format_version"] == 1,
        inputs=inputs,
        credit=summary.get("credit"),
        version=manifest.get("versions", {}).get("simroute"),
        why_no_geojson=_why_no_geojson(results),
    )
