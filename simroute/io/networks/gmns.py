"""A network from a folder in the General Modeling Network Specification."""

import re
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from simroute.errors import InputError, unknown
from simroute.io.networks.edges import EDGE_COLUMNS, links_in, network_from
from simroute.io.nodes import NODE_COLUMNS, Nodes, nodes_by_id
from simroute.io.options import ReadOptions
from simroute.io.tables.headers import column_name, squashed
from simroute.io.tables.reader import read_table
from simroute.io.tables.table import Table
from simroute.io.tables.units import LENGTHS, METRES, METRES_PER_SECOND, SPEEDS, find_quantity
from simroute.network import Network

_CONFIG_COLUMNS = ("dataset_name", "short_length", "long_length", "speed", "crs")
_NOT_CARS = r"(walk|ped|pedestrian|foot|bike|bicycle|bus|transit|rail|railway|aeroway)"
_PATHS = r"^(sidewalk|crosswalk|bikeway|cycleway|footway|path)$"


def gmns_file(folder: Path, part: str) -> Path | None:
    pattern = rf"{part}s?\.(csv|tsv|txt|parquet|xlsx)(\.(gz|bz2|xz|zst|zip))?"
    named = (path for path in folder.glob("*") if re.fullmatch(pattern, path.name, re.IGNORECASE))
    return min(named, default=None)


def _for_cars(table: Table) -> Table:
    """Without the links whose uses, or failing those whose type, leave cars out."""
    closed = np.zeros(len(table), dtype=np.bool_)
    if "facility_type" in table:
        kinds = pc.utf8_lower(table.columns["facility_type"])
        closed = np.asarray(pc.match_substring_regex(kinds, _PATHS))
    if "allowed_uses" in table:
        uses = pc.utf8_lower(table.columns["allowed_uses"])
        others = pc.match_substring_regex(uses, rf"^(none|({_NOT_CARS}[,; ]*)+)$")
        closed = np.where(np.asarray(pc.equal(uses, "")), closed, others)
    if closed.all():
        raise InputError(f"{table.name} has no link that cars may use. Check its allowed_uses.")
    if closed.any():
        table.warn(f"Dropped from {table.name}: links not for cars: {closed.sum():,}.")
    return table.rows(~closed)


def _apply_units(table: Table, config: Table) -> None:
    """Write the units of config.csv into the headers that give none."""
    for key, names, units in (
        ("long_length", LENGTHS, METRES),
        ("speed", SPEEDS, METRES_PER_SECOND),
    ):
        quantity = find_quantity(table, names, units)
        if quantity and not quantity.unit and key in config and config.filled(key)[0]:
            written = config.columns[key][0].as_py()
            if (unit := squashed(column_name(written))) not in units:
                raise config.error(0, f"{key}: {unknown('unit', written, units)}")
            table.rename(quantity.column, f"{quantity.column}_{unit}")


def _attach_geometry(table: Table, geometries: Table) -> None:
    rows = pc.index_in(table.columns["geometry_id"], geometries.columns["geometry_id"])
    shared = pc.fill_null(geometries.columns["geometry"].take(rows), "")
    own = table.columns.get("geometry", shared)
    table.columns["geometry"] = pc.if_else(pc.equal(own, ""), shared, own)


def read_gmns(folder: Path, nodes: Table | None, options: ReadOptions) -> Network:
    def part(name: str, expected: tuple[str, ...]) -> Table | None:
        path = gmns_file(folder, name)
        return None if path is None else read_table(path, expected, options)

    table = part("link", (*EDGE_COLUMNS, "free_speed", "facility_type", "allowed_uses"))
    if table is None:
        raise InputError(f"{folder} is a folder without link.csv. Name a file, or a GMNS folder.")
    table, crs = _for_cars(table), ""
    if config := part("config", _CONFIG_COLUMNS):
        _apply_units(table, config)
        if nodes is None and "crs" in config and config.filled("crs")[0]:
            crs = config.columns["crs"][0].as_py().removesuffix(".0")
    else:
        table.warn(f"{folder} has no config.csv to give its units. Add one to be sure.")
    if "geometry_id" in table and (shared := part("geometry", ("geometry_id", "geometry"))):
        shared.require("geometry_id", "geometry")
        _attach_geometry(table, shared)
    links = links_in(table)
    nodes = nodes or part("node", NODE_COLUMNS)
    known = Nodes() if nodes is None else nodes_by_id(nodes, links.node_ids, projected=bool(crs))
    return network_from(links, known, crs)
