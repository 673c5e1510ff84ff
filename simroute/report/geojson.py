"""Routes as GeoJSON (RFC 7946)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from simroute.compiled import Ints
from simroute.errors import InputError
from simroute.results.base import AnyResults, summary_of
from simroute.results.fleet import BaseFleetResults, Drive, earliest_drives
from simroute.results.streets import Streets, streets_of
from simroute.results.to_json import json_ready
from simroute.results.trips import BaseTripResults, DrivenRoute, most_driven

#: About a tenth of a metre.
_DECIMALS = 6


def why_no_geojson(results: AnyResults) -> str:
    """Nothing, if the coordinates are longitude and latitude, which alone GeoJSON allows."""
    summary, needs = summary_of(results), "GeoJSON needs longitude and latitude"
    if summary.format_version == 1:
        return f"{needs}, which results of format 1 do not keep. Run the study again."
    if summary.geographic:
        return ""
    has = "no coordinates" if summary.geographic is None else "only x and y on a plane"
    return f"{needs}, and this network has {has}. Give the nodes' lat and lon with --nodes."


def _geometry(streets: Streets, edges: Ints) -> dict[str, Any] | None:
    shapes = [streets.shapes[edge] for edge in edges.tolist() if edge in streets.shapes]
    if not shapes or len(shapes) < len(edges):
        return None
    points = np.concatenate(shapes).round(_DECIMALS)
    points = points[np.append(True, np.diff(points, axis=0).any(axis=1))]
    if len(points) < 2:
        return {"type": "Point", "coordinates": points[0].tolist()}
    return {"type": "LineString", "coordinates": points.tolist()}


def _feature(results: AnyResults, route: DrivenRoute | Drive) -> dict[str, Any]:
    summary, facts = summary_of(results), route._asdict()
    geometry = _geometry(streets_of(results), facts.pop("streets"))
    if isinstance(route, DrivenRoute) and summary.kind == "trips":
        case = summary.cases[route.case]
        facts |= {"origin": case.origin, "destination": case.destination}
        facts |= {"deadline": case.deadline, "share": route.trips / summary.trips}
    return {"type": "Feature", "geometry": geometry, "properties": json_ready(facts)}


def _chosen(results: AnyResults, most: int | None) -> tuple[int, Sequence[DrivenRoute | Drive]]:
    if isinstance(results, BaseFleetResults):
        return earliest_drives(results, most)
    assert isinstance(results, BaseTripResults)
    return most_driven(results, most)


def routes_geojson(results: AnyResults, most: int | None = 1000) -> dict[str, Any]:
    """A FeatureCollection of the `most` routes that were driven the most often; None gives all.

    For a fleet these are the earliest drives of the replay. The member ``routes_left_out`` counts
    the rest. A route that passes a node without coordinates has no geometry.
    """
    if most is not None and most < 1:
        raise InputError(f"most is {most}. Give 1 or more, or None for all routes.")
    if problem := why_no_geojson(results):
        raise InputError(problem)
    (total, routes), spread = _chosen(results, most), summary_of(results).assumed_spread
    features = [_feature(results, route) for route in routes]
    left_out = total - len(features)
    collection = {"type": "FeatureCollection", "features": features, "routes_left_out": left_out}
    return collection | {"assumption": spread.statement} if spread else collection
