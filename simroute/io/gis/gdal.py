"""GDAL, which only ever sees a copy of a file, under a name of ours and with its format checked.

So neither a path nor a file's content can lead it to a URL, a virtual path or another driver.
"""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from simroute.errors import InputError
from simroute.io.gis.layers import Layer
from simroute.io.limits import MOST_CELLS, MOST_ROWS, check_count


@contextmanager
def private_copy(name: str, parts: Mapping[str, bytes]) -> Iterator[Path]:
    """Yield the path of the first of these parts, which are given by suffix."""
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        paths = [Path(folder, f"layer{suffix}") for suffix in parts]
        for path, content in zip(paths, parts.values(), strict=True):
            path.write_bytes(content)
        try:
            yield paths[0]
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            problem = str(error).replace(str(Path(folder, "layer")), Path(name).stem)
            raise InputError(
                f"{name} is damaged ({problem.partition(';')[0]}). Export it again."
            ) from None


def read_layer(name: str, path: Path, **settings: Any) -> Layer:
    facts = pyogrio.read_info(path, **settings)
    check_count(name, facts["features"], MOST_ROWS, "features")
    check_count(name, facts["features"] * len(facts["fields"]), MOST_CELLS, "cells")
    # As text, a timestamp keeps its offset from UTC, or its lack of one.
    read, keys, shapes, values = pyogrio.raw.read(
        path, force_2d=True, return_fids=True, datetime_as_string=True, **settings
    )
    columns = dict(zip(read["fields"], values, strict=True))
    if (key := facts.get("fid_column")) and key != "fid":
        columns.setdefault(key, keys)
    shapes = np.full(len(keys), None) if shapes is None else shapes
    with np.errstate(invalid="ignore"):
        return Layer(columns, shapely.from_wkb(shapes, on_invalid="ignore"), read["crs"] or "")
