"""Routes as GeoJSON (RFC 7946)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simroute.compiled import Ints
from simroute.errors import InputError
from simroute.report.maps import Streets, streets_of
from simroute.study.plain import json_ready
from simroute.study.results import BaseResults, assumed_spread, batches_of, rows_of, summary_of

#: About a tenth of a metre.
_DECIMALS = 6
_Route = tuple[dict[str, Any], Ints]


class NotOnTheGlobe(InputError):
    """GeoJSON allows no coordinates but longitude and latitude."""


def require_globe(results: BaseResults) -> None:
    summary = summary_of(results)
    if summary["format_version"] == 1:
        raise NotOnTheGlobe(
            "GeoJSON needs longitude and latitude, which results of format 1 do not keep. "
            "Run the study again."
        )
    if not summary.get("geographic"):
        has = "no coordinates" if summary.get("geographic") is None else "only x and y on a plane"
        raise NotOnTheGlobe(
            f"GeoJSON needs longitude and latitude, and this network has {has}. "
            "Give the nodes' lat and lon with --nodes."
        )


def _most_driven(results: BaseResults, most: int | None) -> tuple[int, Iterator[_Route]]:
    summary, total, best = summary_of(results), 0, list[pd.DataFrame]()
    for batch in batches_of(results, "routes", ["case", "policy", "route", "trips", "edges"], 5000):
        total += len(batch)
        ranked = pd.concat([*best, batch.to_pandas()])
        best = [ranked.sort_values("trips", ascending=False, kind="stable")[:most]]

    def described(route: dict[str, Any]) -> _Route:
        edges, case = route.pop("edges"), summary["cases"][route["case"]]
        places = {key: case[key] for key in ("origin", "destination", "deadline")}
        return route | places | {"share": route["trips"] / summary["trips"]}, edges

    return total, map(described, best[0].to_dict("records"))


def _drives(results: BaseResults, most: int | None) -> tuple[int, Iterator[_Route]]:
    """A fleet's drives from stop to stop, in the hours after the warm-up, the earliest first."""
    start, columns = summary_of(results)["window"][0], ["policy", "vehicle", "entered", "left"]
    moves = rows_of(results, "moves", [*columns, "edge"], lambda own: own["left"] > start)
    moves = moves.sort_values(columns, kind="stable")
    before = moves.groupby(["policy", "vehicle"], observed=True)["left"].shift()
    parts = {"policy": "first", "vehicle": "first", "entered": "first", "left": "last"}
    groups = moves.groupby((~(moves["entered"] - before < 1e-6)).cumsum())
    drives = groups.agg(parts).rename(columns={"entered": "departed", "left": "arrived"})
    chosen = drives.sort_values("departed", kind="stable")[:most].to_dict("index")
    edges = moves["edge"].to_numpy()
    return len(drives), ((own, edges[groups.indices[key]]) for key, own in chosen.items())


def _geometry(streets: Streets, edges: Ints) -> dict[str, Any] | None:
    shapes = [streets.shapes[edge] for edge in edges.tolist() if edge in streets.shapes]
    if not shapes or len(shapes) < len(edges):
        return None
    points = np.concatenate(shapes).round(_DECIMALS)
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if len(points) < 2:
        return {"type": "Point", "coordinates": points[0].tolist()}
    return {"type": "LineString", "coordinates": points.tolist()}


def routes_geojson(results: BaseResults, most: int | None = 1000) -> dict[str, Any]:
    """A FeatureCollection of the `most` routes that were driven the most often; None gives all.

    For a fleet these are the earliest drives of the replay. The member ``routes_left_out`` counts
    the rest. A route that passes a node without coordinates has no geometry.
    """
    if most is not None and most < 1:
        raise InputError(f"most is {most}. Give 1 or more, or None for all routes.")
    require_globe(results)
    choose = _drives if summary_of(results)["kind"] == "fleet" else _most_driven
    streets, (total, routes) = streets_of(results), choose(results, most)
    features = [
        {"type": "Feature", "geometry": _geometry(streets, edges), "properties": json_ready(own)}
        for own, edges in routes
    ]
    left_out = total - len(features)
    collection = {"type": "FeatureCollection", "features": features, "routes_left_out": left_out}
    assumed = assumed_spread(summary_of(results))
    return collection | {"assumption": assumed} if assumed else collection
