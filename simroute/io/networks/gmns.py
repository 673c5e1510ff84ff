"""A network from a folder in the General Modeling Network Specification."""

import re
from dataclasses import replace
from pathlib import Path

import pyarrow.compute as pc

from simroute.errors import InputError, unknown
from simroute.io.networks.car_roads import not_for_cars
from simroute.io.networks.edges import EDGE_COLUMNS, as_directed, links_in, network_from
from simroute.io.networks.movements import MOVEMENT_COLUMNS, turns_in
from simroute.io.nodes import NODE_COLUMNS, Nodes, nodes_by_id
from simroute.io.options import ReadOptions
from simroute.io.tables.headers import column_name, squashed
from simroute.io.tables.reader import read_table
from simroute.io.tables.rows import EmptyTable
from simroute.io.tables.table import Table
from simroute.io.tables.units import LENGTHS, METRES, METRES_PER_SECOND, SPEEDS, find_quantity
from simroute.network import Network

_CONFIG_COLUMNS = ("dataset_name", "short_length", "long_length", "speed", "crs")


def gmns_file(folder: Path, part: str) -> Path | None:
    pattern = rf"{part}s?\.(csv|tsv|txt|parquet|xlsx)(\.(gz|bz2|xz|zst|zip))?"
    named = (path for path in folder.glob("*") if re.fullmatch(pattern, path.name, re.IGNORECASE))
    return min(named, default=None)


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

    table = part("link", (*EDGE_COLUMNS, "free_speed", "facility_type", "allowed_uses", "link_id"))
    if table is None:
        raise InputError(f"{folder} is a folder without link.csv. Name a file, or a GMNS folder.")
    # The nodes of footways are left out before they can decide whether ids are numbers.
    table, crs = table.rows(~not_for_cars(table)), ""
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
    network = network_from(links, known, crs)
    try:
        movements = None if options.turns is False else part("movement", MOVEMENT_COLUMNS)
    except EmptyTable:
        movements = None
    if movements is None:
        return network
    turns = turns_in(movements, as_directed(links).table, network)
    return replace(network, _turns=turns, warnings=(*network.warnings, *movements.warnings))
