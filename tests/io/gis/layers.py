"""Small GIS files. Positions are metres east and north of a point on the equator."""

import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import Transformer

#: Metres to a degree there, from the two axes of WGS 84.
EAST, NORTH = 111_319.49, 110_574.28
DRIVERS = {".shp": "ESRI Shapefile", ".gpkg": "GPKG", ".geojson": "GeoJSON"}


def degrees(x, y, *height):
    return [10 + x / EAST, y / NORTH, *height]


def line(*points, **properties):
    geometry = {"type": "LineString", "coordinates": [degrees(*point) for point in points]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def point(x, y, **properties):
    geometry = {"type": "Point", "coordinates": degrees(x, y)}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", **members, "features": features})


def save(path, features, crs="EPSG:4326", stated=True, **settings):
    """Written by GDAL, in the format that the suffix names."""
    project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in features]
    shapes = shapely.transform(shapes, lambda xy: np.column_stack(project(*xy.T.tolist())))
    frame = pd.DataFrame([feature["properties"] for feature in features])
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            path,
            shapely.to_wkb(shapes),
            [frame[name].to_numpy() for name in frame],
            list(frame),
            driver=DRIVERS[path.suffix],
            geometry_type=shapes[0].geom_type,
            crs=crs if stated else None,
            **settings,
        )
    return path


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return path


def edges_of(network):
    """Each edge as the metres of its two ends, and its mean seconds."""
    x, y, _ = network._coordinates
    at = [(round((lon - 10) * EAST), round(lat * NORTH)) for lon, lat in zip(x, y, strict=True)]
    ends = zip(network.tail, network.head, network.traffic.laws.mean, strict=True)
    return sorted((at[tail], at[head], round(float(mean), 1)) for tail, head, mean in ends)


def two_way(*edges):
    return sorted([*edges, *((head, tail, mean) for tail, head, mean in edges)])


def said(network):
    return "\n".join(network.warnings)
