"""Reading a network, whose format its content tells."""

from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from simroute.errors import InputError
from simroute.io.decoding import read_bytes
from simroute.io.file_formats import GIS_FORMATS, format_of, require_extra
from simroute.io.limits import MOST_EDGES, check_count
from simroute.io.networks.edges import EDGE_COLUMNS, END_COLUMNS, links_in, network_from
from simroute.io.networks.gmns import gmns_file, read_gmns
from simroute.io.networks.networkx_graphs import from_networkx, is_graph
from simroute.io.networks.observations import MOMENTS, holds_observations, network_observed
from simroute.io.networks.sanity_checks import run_sanity_checks
from simroute.io.networks.tntp import node_table, read_tntp
from simroute.io.networks.turn_rules import with_turn_options
from simroute.io.nodes import NODE_COLUMNS, Nodes, nodes_by_id
from simroute.io.options import ReadOptions, check_options, read_options
from simroute.io.tables.reader import TableSource, read_table, table_from
from simroute.io.tables.table import Table
from simroute.io.unread_formats import refuse_by_name, refuse_npmrds
from simroute.network import Network


def read_network(edges: TableSource, nodes: TableSource | None = None, **options: Any) -> Network:
    """Read a network from a table, a map, a GIS file or a travel model, compressed or not.

    Parameters
    ----------
    edges
        OpenStreetMap (PBF or XML), GraphML, a TNTP net file, a GMNS folder, a shapefile, a
        GeoPackage, GeoJSON, a SUMO network (these four with the ``gis`` extra), or a table (CSV,
        Excel, Parquet or a data frame). A table has ``source``, ``target``, and one of: ``mean``
        and ``sd`` in seconds; ``law`` and its parameters; joint observations in columns starting
        ``t_``; ``length`` and ``speed``, or ``free_flow_time``; or ``timestamp`` with ``time`` or
        ``speed``, one row per observation. A networkx graph is read as by `from_networkx`.
    nodes
        Coordinates: ``id`` with ``lat`` and ``lon``, or with ``x`` and ``y``; or a TNTP node file.

    Other Parameters
    ----------------
    spread : float or dict
        Sd / mean where the file gives no spread: one number, or one by road class, as in
        ``{"motorway": 0.15, "default": 0.3}``. 0.3 by default.
    speeds : float or dict
        Km/h for the roads that give no speed, in the same form.
    override_speeds : bool
        Use `speeds` also where a road has a speed or a limit of its own.
    signal_delay : float or str
        The mean delay at a traffic signal: 10 s where the times come from a map's tags, else 0.
    emergency_access : bool
        Include the OpenStreetMap and SUMO roads that are open to emergency vehicles only.
    flows : path or False
        The TNTP flow file whose costs are the mean times; by default, the one beside the net
        file. False takes the free-flow times.
    time_unit : {"min", "s", "h"}
        The unit of the file's times, where its headers give none.
    length_unit : {"m", "km", "ft", "mi"}
        The unit of its lengths.
    speed_unit : {"km/h", "mph", "m/s", "ft/min"}
        The unit of its speeds.
    crs : str
        The coordinate system of a GIS file that states none, such as ``"EPSG:2263"``.
    layer : str
        The layer of roads, in a GeoPackage or a zip archive that has several.
    class_column, speed_column, oneway_column : str
        The attributes of a GIS file that hold each road's class, speed and direction.
    fit : {"gamma", "lognormal", "normal", "empirical", "hourly", "replay"}
        What to make of a long table of observations. "replay" keeps it as a recording, which
        vehicles drive through as it happened.
    since, until : str or date
        Use only the observations from `since` on, and before `until`.
    max_gap : float or str
        The longest gap in a recording that is bridged; an hour by default.
    turns : path, data frame or False
        A table of banned and delayed turns, by the nodes ``from``, ``via`` and ``to``. False
        ignores the file's own turns.
    turn_delay, u_turn_delay : float or str
        The delay of a turn across oncoming traffic, and that of a U-turn, which is the same by
        default. There is none unless they are given.
    driving_side : {"right", "left"}
        Where traffic drives on the left, `turn_delay` is for right turns.
    door_speed : float
        Km/h from the road to a place given by coordinates. By default that takes no time.
    decimal : str
        The decimal mark, ``"."`` or ``","``, where a table's numbers do not tell.
    date_order : {"dmy", "mdy", "ymd"}
        The order in dates such as 01/02/2024.
    timezone : str
        The local time zone, such as ``"America/New_York"``.
    encoding : str
        The code page of files that are not Unicode, such as ``"cp1251"``.
    """
    if is_graph(edges):
        if nodes is not None:
            raise InputError("a graph's coordinates are its nodes' attributes. Leave nodes out.")
        return from_networkx(edges, **options)
    if not isinstance(edges, str | PathLike | pd.DataFrame):
        raise InputError(
            f"cannot read a network from the type {type(edges).__name__}. "
            "Give a path, a data frame or a networkx graph."
        )
    checked = read_options(options)
    network = with_turn_options(_network(edges, nodes, checked), checked)
    # Arrow would otherwise keep the memory of the table's text for the life of the process.
    pa.default_memory_pool().release_unused()
    return network


def _node_table(source: TableSource | None, options: ReadOptions) -> Table | None:
    if source is None:
        return None
    if not isinstance(source, pd.DataFrame) and ".tntp" in Path(source).suffixes:
        return node_table(str(source), read_bytes(Path(source)), options)
    return read_table(source, NODE_COLUMNS, options)


def _from_table(table: Table, nodes: Table | None) -> Network:
    refuse_npmrds(table.name, table.columns, END_COLUMNS)
    observed = holds_observations(table)
    check_count(table.name, 0 if observed else len(table), MOST_EDGES, "edges")
    links = links_in(table)
    check_options(table.name, "observations" if observed else "table", table.options)
    run_sanity_checks(links, observed)
    known = Nodes() if nodes is None else nodes_by_id(nodes, links.node_ids)
    return network_observed(links, known) if observed else network_from(links, known)


def _refuse_other_folders(folder: Path) -> None:
    if gmns_file(folder, "link"):
        return
    refuse_by_name(str(folder))
    refuse_by_name(str(folder), (path.name for path in folder.glob("*.*") if "TMC" in path.name))
    if shapefile := min(folder.glob("*.[sS][hH][pP]"), default=None):
        raise InputError(f"{folder} is a folder. Name a shapefile in it, such as {shapefile}.")


def _network(source: TableSource, nodes: TableSource | None, options: ReadOptions) -> Network:
    expected = (*EDGE_COLUMNS, *MOMENTS, "travel_time")
    if isinstance(source, pd.DataFrame):
        return _from_table(read_table(source, expected, options), _node_table(nodes, options))
    path, name = Path(source), str(source)
    if path.is_dir():
        _refuse_other_folders(path)
    # Read alone, a GMNS link table would lose the units that config.csv gives it.
    is_links = path.stem.startswith("link") and path == gmns_file(path.parent, "link")
    if path.is_dir() or (is_links and gmns_file(path.parent, "config")):
        check_options(name, "gmns", options)
        return read_gmns(
            path.parent if path.is_file() else path, _node_table(nodes, options), options
        )

    data = read_bytes(path)
    kind = "tntp" if ".tntp" in path.suffixes else format_of(name, data)
    if kind == "table":
        table = table_from(name, data, expected, options)
        del data
        return _from_table(table, _node_table(nodes, options))
    require_extra(name, kind)
    check_options(name, "gis" if kind in GIS_FORMATS else kind, options)
    if kind in GIS_FORMATS:
        from simroute.io.networks.centre_lines.reader import read_centre_lines

        return read_centre_lines(name, data, kind, _node_table(nodes, options), options)
    if kind == "tntp":
        return read_tntp(path, data, _node_table(nodes, options), options)
    if kind == "graphml":
        from simroute.io.networks.graphml import read_graphml

        return read_graphml(name, data, _node_table(nodes, options), options)
    if nodes is not None:
        raise InputError(f"{name} has its own coordinates. Leave the nodes option out.")
    if kind == "sumo":
        from simroute.io.networks.sumo import read_sumo

        return read_sumo(name, data, options)
    from simroute.io.networks.osm.reader import read_osm

    return read_osm(name, data, kind, options)
