"""The features of a GIS file as the columns of a table."""

import re
from collections.abc import Collection

from simroute.errors import InputError
from simroute.io.decoding import unicode_encoding
from simroute.io.file_formats import GIS_FORMATS, TITLES, format_of, require_extra
from simroute.io.gis.layers import Layer
from simroute.io.options import ReadOptions
from simroute.io.tables.headers import column_name
from simroute.io.unread_formats import refuse_npmrds


def with_distinct_names(name: str, layer: Layer) -> Layer:
    """Without an attribute such as ``fixme`` after ``FIXME``, which a table cannot tell apart."""
    first: dict[str, str] = {}
    warnings = [
        f"{name}: the attribute {header!r} is not used, as {earlier!r} has the same name."
        for header in layer.columns
        if (earlier := first.setdefault(column_name(header), header)) != header
    ]
    columns = {header: layer.columns[header] for own, header in first.items() if own}
    return layer._replace(columns=columns, warnings=(*layer.warnings, *warnings))


def places_layer(
    name: str, data: bytes, expected: Collection[str], options: ReadOptions
) -> Layer | None:
    """The places in a GIS file, or None for a plain table. Any other format is an error."""
    file_format = format_of(name, data)
    if file_format in GIS_FORMATS:
        require_extra(name, file_format)
        from simroute.io.gis.places import read_places

        as_pairs = "origin_lat" in expected and "lat" not in expected
        return with_distinct_names(name, read_places(name, data, file_format, options, as_pairs))
    if file_format in TITLES:
        raise InputError(
            f"{name} is {TITLES[file_format]}, which is read only as a network. "
            "Give a table here, or points in a shapefile, a GeoPackage or GeoJSON."
        )
    header = data[:2000].decode(unicode_encoding(data), errors="ignore").partition("\n")[0]
    refuse_npmrds(name, re.split(r"[,;\t]", header), expected)
    return None
