"""The features of any GIS file, and their longitudes and latitudes."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from simroute.compiled import Floats, Ints
from simroute.errors import InputError
from simroute.io.compression import ZIP
from simroute.io.decoding import layer_in
from simroute.io.file_formats import Format
from simroute.io.gis.layers import Layer, Purpose, feature_at
from simroute.io.options import ReadOptions, refuse, setting

_DEGREES = "EPSG:4326"


def _stored_layer(
    name: str, data: bytes, file_format: Format, purpose: Purpose, options: ReadOptions
) -> Layer:
    # The option is about the roads, also while their file of nodes is read.
    layer = options.layer if purpose == "roads" else None
    if inside := layer_in(Path(name)):
        if layer:
            refuse(options, f"{name} names its layer", "layer")
        name, layer = str(Path(name).parent), inside
    if file_format == "geopackage":
        from simroute.io.gis.geopackage import read_geopackage

        return read_geopackage(name, data, layer, purpose)
    if layer and not data.startswith(ZIP):
        refuse(options, f"{name} has only one layer", "layer")
    if file_format == "shapefile":
        from simroute.io.gis.shapefile import read_shapefile

        return read_shapefile(name, data, layer, purpose, options.encoding)
    from simroute.io.gis.geojson import read_geojson

    return read_geojson(name, data, options.encoding)


def _system(crs: str) -> CRS | None:
    try:
        # The older spelling, +init=epsg:32618, draws a warning from pyproj.
        system = CRS(crs.removeprefix("+init="))
    except ProjError:
        return None
    return system if system.is_geographic or system.is_projected else None


def _how_to_state_it(purpose: Purpose) -> str:
    if purpose == "roads":
        return f"Name the right one, as in {setting('crs', 'EPSG:32618')}."
    return "Assign the right one in a GIS, and save the file again (a shapefile with its .prj)."


def read_features(
    name: str, data: bytes, file_format: Format, purpose: Purpose, options: ReadOptions
) -> Layer:
    """The layer for this purpose, with a `crs` that PROJ knows."""
    layer = _stored_layer(name, data, file_format, purpose, options)
    if not len(layer.geometries):
        raise InputError(f"{name} has no features. Export the {purpose} again.")
    own, mend = _system(layer.crs), _how_to_state_it(purpose)
    if options.crs and (purpose == "roads" or not own):
        if not (given := _system(options.crs)):
            raise InputError(f"crs: {options.crs!r} is no known coordinate system. {mend}")
        differs = own and not own.equals(given, ignore_axis_order=True)
        notes = [f"{name} says it is in {own.name}, and was read as {given.name}."] if own else []
        return layer._replace(crs=options.crs, warnings=(*layer.warnings, *notes * bool(differs)))
    if own:
        return layer
    if layer.crs:
        raise InputError(f"{name}: its coordinate system, {layer.crs[:60]!r}, is unknown. {mend}")
    points = np.abs(shapely.get_coordinates(layer.geometries))
    if len(points) and (points > (360, 180)).any(axis=1).mean() > 0.5:
        lack = "has no .prj to state" if file_format == "shapefile" else "does not state"
        raise InputError(
            f"{name} {lack} its coordinate system, and its coordinates are not degrees. {mend}"
        )
    guess = f"{name} states no coordinate system, and was read as longitudes and latitudes."
    notes = [] if file_format == "geojson" else [guess]
    return layer._replace(crs=_DEGREES, warnings=(*layer.warnings, *notes))


def simple_parts(geometries: Any) -> tuple[Any, Ints]:
    """The points, lines and polygons that are not empty, and the feature that each is part of."""
    parts, feature = geometries, np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, whole = shapely.get_parts(parts, return_index=True)
        feature = feature[whole]
    drawn = shapely.get_num_coordinates(parts) > 0
    return parts[drawn], feature[drawn]


def in_degrees(name: str, crs: str, points: Floats, feature: Ints, purpose: Purpose) -> Floats:
    """Rows of longitude and latitude, from the points of these features."""
    system, mend = _system(crs), _how_to_state_it(purpose)
    assert system is not None, "read_features has checked it"
    try:
        transformer = Transformer.from_crs(system, _DEGREES, always_xy=True)
    except ProjError:
        raise InputError(f"{name}: {system.name} is no system on Earth. {mend}") from None
    # Not as arrays of one, which pyproj takes for single numbers.
    lon, lat = (np.array(axis) for axis in transformer.transform(*points.T.tolist()))
    if (off := ~((np.abs(lon) <= 360) & (np.abs(lat) <= 90))).any():
        x, y = points[off.argmax()]
        if system.is_geographic and abs(x) <= 90 and abs(y) <= 180:
            mend = "They seem to be swapped: the longitude comes first."
        raise InputError(
            f"{name}, {feature_at(feature[off.argmax()])}: the coordinates {x:.10g}, {y:.10g} are "
            f"not in the coordinate system {system.name}. {mend}"
        )
    if system.is_projected and (np.abs(points) <= (180, 90)).all() and np.ptp(points, 0).max() < 3:
        raise InputError(
            f"{name}: the coordinates look like degrees, and not like {system.name}. "
            + mend.replace("32618", "4326")
        )
    return np.column_stack([np.where(lon > 180, lon - 360, lon), lat])
