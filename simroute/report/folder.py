"""Adding the report, the plots and the exports to a results folder."""

import json
from collections.abc import Callable
from functools import cache, partial
from os import PathLike
from pathlib import Path

from simroute.report import names
from simroute.report.exports import summary_table
from simroute.report.geojson import routes_geojson, why_no_geojson
from simroute.report.page import Picture, report_html
from simroute.report.plots.saving import Plot, plots_of, write
from simroute.results.base import AnyResults
from simroute.results.folder import locked


def _page(results: AnyResults, plots: list[Plot], svg: Callable[[Plot], bytes]) -> bytes:
    pictures = [Picture(plot.name, plot.title, svg(plot)) for plot in plots]
    return report_html(results, pictures).encode(errors="xmlcharrefreplace")


def save_report(results: AnyResults, file: str | PathLike[str]) -> Path:
    """Save the report as one HTML file that needs no other and no network."""
    Path(file).parent.mkdir(parents=True, exist_ok=True)
    page = _page(results, list(plots_of(results)), lambda plot: plot.as_bytes("svg"))
    return write(Path(file), page)


def _makers(results: AnyResults) -> dict[str, Callable[[], bytes]]:
    """What makes each file that applies, by its name."""
    plots, drawn = list(plots_of(results)), cache(Plot.as_bytes)
    makers: dict[str, Callable[[], bytes]] = {
        f"{plot.name}.{suffix}": partial(drawn, plot, suffix)
        for plot in plots
        for suffix in names.FORMATS
    }
    makers[names.MARKDOWN] = lambda: summary_table(results, "markdown").encode()
    makers[names.LATEX] = lambda: summary_table(results, "latex").encode()
    if not why_no_geojson(results):
        makers[names.ROUTES] = lambda: json.dumps(routes_geojson(results), allow_nan=False).encode()
    return makers | {names.PAGE: lambda: _page(results, plots, lambda plot: drawn(plot, "svg"))}


def complete_folder(results: AnyResults, directory: Path, afresh: bool = False) -> None:
    """Add the files that a folder lacks, or all afresh. One that lacks none is not written to."""
    makers = _makers(results)
    if wanted := [name for name in makers if afresh or not (directory / name).exists()]:
        with locked(directory):
            for name in wanted:
                write(directory / name, makers[name]())
