"""Eastings and northings on a network in degrees: finding their map grid, and converting them."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.io.tables.table import Table
from simroute.network import Network
from simroute.network.network import coordinates_of, locator_of

_SAMPLE = 200
#: Grids that put places within this many degrees of each other, about 20 m, are as good as one.
_ALIKE = 2e-4


class _Grid(NamedTuple):
    code: str
    name: str

    def __str__(self) -> str:
        return f"{self.name} (EPSG:{self.code})"

    def degrees(self, x: Floats, y: Floats) -> Floats:
        """Longitudes above latitudes, with NaN for what the grid does not cover."""
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            transformer = Transformer.from_crs(f"EPSG:{self.code}", "EPSG:4326", always_xy=True)
        except ProjError:
            return np.full((2, len(x)), np.nan)
        # Pyproj takes an array of one for a single number.
        points = np.array(transformer.transform(np.append(x, 0), np.append(y, 0)))[:, :-1]
        return np.where(np.isfinite(points), points, np.nan)


def _fitting(network: Network, x: Floats, y: Floats) -> dict[_Grid, Floats]:
    """The registered grids that put the most of these points on the map, and where."""
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType

    locator = locator_of(network)
    middle = [float(np.nanmedian(axis)) for axis in locator.placed[:2]]
    found = {}
    for own in query_crs_info("EPSG", [PJType.PROJECTED_CRS], AreaOfInterest(*middle, *middle)):
        points = (grid := _Grid(own.code, own.name)).degrees(x, y)
        lon, lat = points[:, ~np.isnan(points.sum(axis=0))]
        if len(lon) and (near := (~locator.snapper("round trip").strays(lon, lat)).sum()):
            found[grid] = points, near
    most = max((near for _, near in found.values()), default=0)
    return {
        grid: points
        for grid, (points, near) in found.items()
        if near >= max(0.9 * most, len(x) / 3)
    }


def _grid_of(table: Table, network: Network, x: Floats, y: Floats) -> _Grid:
    fitting = _fitting(network, x, y)
    # Of one grid on several datums, that of satellite positioning is the likeliest today.
    grids = sorted(fitting, key=lambda grid: (not grid.name.startswith("WGS 84"), int(grid.code)))
    mend = "Convert them to latitude and longitude."
    if not grids:
        raise InputError(
            f"{table.name}: x and y are not degrees, and no known map grid puts them on the "
            f"network. Check that x is the easting, or {mend.lower()}"
        )
    apart = [own for own in grids if np.nanmax(np.abs(fitting[own] - fitting[grids[0]])) > _ALIKE]
    if apart and not grids[0].name.startswith("WGS 84"):
        raise InputError(f"{table.name}: x and y could be in {grids[0]} or {apart[0]}. {mend}")
    table.warn(
        f"{table.name}: x and y are read in {grids[0]}, which puts them on the network."
        + (f" If they are in {apart[0]}, {mend.lower()}" if apart else "")
    )
    return grids[0]


def convert_to_degrees(table: Table, network: Network) -> None:
    """Rewrite a table's x and y as longitude and latitude, if they are on a map grid."""
    placed = coordinates_of(network)
    if not (placed and placed.geographic and "x" in table and "y" in table) or "lat" in table:
        return
    x, y = table.loose_numbers("x"), table.loose_numbers("y")
    large = np.flatnonzero(np.minimum(np.abs(x), np.abs(y)) > 360)
    if 2 * len(large) <= np.count_nonzero(np.abs(x * y) > 0):
        return
    # In order of position, so that the order of the rows cannot matter.
    sample = large[np.lexsort((y[large], x[large]))][:: len(large) // _SAMPLE + 1]
    grid = _grid_of(table, network, x[sample], y[sample])
    for axis, values in zip("xy", grid.degrees(x, y), strict=True):
        table.columns[axis] = pa.array(values, from_pandas=True).cast(pa.string()).fill_null("")
