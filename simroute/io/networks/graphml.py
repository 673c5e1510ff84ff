"""A network from GraphML, as OSMnx and networkx save it."""

import io
import re
from collections import defaultdict
from collections.abc import Callable
from statistics import fmean
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pyarrow as pa
from defusedxml import DefusedXmlException  # type: ignore[import-untyped, unused-ignore]
from defusedxml.ElementTree import iterparse  # type: ignore[import-untyped, unused-ignore]

from simroute.errors import InputError
from simroute.io.limits import MOST_CELLS, MOST_EDGES, check_count
from simroute.io.networks.edges import Links, both_ways
from simroute.io.networks.stored_turns import TURNS_ATTRIBUTE, network_with_turns
from simroute.io.nodes import NODE_FACTS, nodes_by_id, nodes_in_rows, number_nodes
from simroute.io.options import ReadOptions
from simroute.io.tables.cells import tidied
from simroute.io.tables.headers import column_name
from simroute.io.tables.reader import from_columns
from simroute.io.tables.table import Table
from simroute.network import Network

#: How the values of the ways that OSMnx merged into one edge add up.
_MERGES: dict[str, Callable[[list[float]], float]] = {
    "length": sum,
    "travel_time": sum,
    "speed_kph": fmean,
}


class _Document:
    """The nodes and edges of a GraphML file, with their data by key."""

    def __init__(self, name: str, data: bytes) -> None:
        self._name = name
        self._keys: dict[str, tuple[str, str, str]] = {}
        self._cells: dict[tuple[str, str], dict[int, str]] = defaultdict(dict)
        self.nodes: list[str] = []
        self.edges: list[tuple[str, str, str | None]] = []
        self.edge_defaults: list[str] = []
        for _, element in iterparse(io.BytesIO(data)):
            self._take(element.tag.rpartition("}")[2], element)

    def _take(self, tag: str, element: Any) -> None:
        if tag == "key":
            key, default = element.attrib["id"], element.findtext("{*}default", "")
            self._keys[key] = element.get("attr.name", key), element.get("for", "all"), default
            return
        if tag == "node":
            row = len(self.nodes)
            self.nodes.append(element.attrib["id"])
        elif tag == "edge":
            row, ends = len(self.edges), element.attrib
            self.edges.append((ends["source"], ends["target"], element.get("directed")))
            check_count(self._name, row, MOST_EDGES, "edges")
        elif tag in ("graph", "hyperedge"):
            row = 0
            self.edge_defaults.append(element.get("edgedefault", "directed"))
        else:
            return
        for cell in element:
            if key := cell.get("key"):
                self._cells[tag, self._keys.get(key, (key,))[0]][row] = cell.text or ""
        element.clear()

    def columns(self, tag: str, rows: int) -> dict[str, list[str]]:
        defaults = {
            name: text for name, owner, text in self._keys.values() if owner in (tag, "all")
        }
        names = [name for owner, name in self._cells if owner == tag]
        names += [name for name, text in defaults.items() if text and name not in names]
        check_count(self._name, rows * len(names), MOST_CELLS, "cells")
        columns = {}
        for name in names:
            cells, default = self._cells[tag, name], defaults.get(name, "")
            columns[name] = [cells.get(row, default) for row in range(rows)]
        return columns


def _document(name: str, data: bytes) -> _Document:
    try:
        document = _Document(name, data)
    except InputError:
        raise
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities, which are not read. Remove them."
        ) from None
    except (ParseError, ValueError, LookupError) as error:
        problem = f"an element has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"{name} is not sound GraphML ({problem}). Save it again.") from None
    if len(document.edge_defaults) > 1:
        raise InputError(f"{name} has several graphs, or hyperedges. Save one plain graph.")
    if not document.edges:
        raise InputError(f"{name} has no edges. Save a graph that has some.")
    return document


def _merged(column: str, cell: str) -> str:
    if not cell.startswith("["):
        return cell
    numbers = re.findall(r"(?<![\w.])-?\d+\.?\d*(?:e[-+]?\d+)?", cell)
    return str(_MERGES[column](list(map(float, numbers)))) if numbers else cell


def read_graphml(name: str, data: bytes, nodes: Table | None, options: ReadOptions) -> Network:
    document = _document(name, data)
    sources, targets, directed = zip(*document.edges, strict=True)
    columns = document.columns("edge", len(sources))
    if not columns:
        raise InputError(f"{name} has no data on its edges. Give each a length and a speed.")
    for column in _MERGES.keys() & columns.keys():
        columns[column] = [_merged(column, cell) for cell in columns[column]]
    table = from_columns(
        name, columns, lambda row: f"edge {sources[row]} to {targets[row]}", options
    )
    ids = (tidied(pa.array(cells, pa.string())) for cells in (document.nodes, sources, targets))
    node_ids, (declared, tail, head) = number_nodes(*ids)
    usual = "false" if document.edge_defaults == ["undirected"] else "true"
    undirected = np.array([(own or usual) == "false" for own in directed])
    links = both_ways(Links(table, node_ids, tail, head), undirected)
    of_graph = {key: cells[0].strip() for key, cells in document.columns("graph", 1).items()}
    crs, turns = of_graph.get("crs", ""), of_graph.get(TURNS_ATTRIBUTE)
    if nodes is not None:
        return network_with_turns(links, nodes_by_id(nodes, node_ids), "", turns)

    facts = document.columns("node", len(declared))
    facts = {key: cells for key, cells in facts.items() if column_name(key) in NODE_FACTS}
    rows = np.full(len(node_ids), -1)
    rows[declared] = np.arange(len(declared))
    own = from_columns(name, facts, lambda row: f"node {document.nodes[row]}")
    known = nodes_in_rows(own, rows, projected=bool(crs))
    known = known._replace(from_openstreetmap="OSMnx" in of_graph.get("created_with", ""))
    return network_with_turns(links, known, crs, turns)
