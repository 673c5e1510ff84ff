"""A network from a SUMO .net.xml file."""

import io
import re
from typing import Any
from xml.sax import SAXException

import numpy as np
import pyarrow as pa
from defusedxml import DefusedXmlException, sax  # type: ignore[import-untyped, unused-ignore]
from sumolib.net import NetReader

from simroute import laws
from simroute.compiled import Floats, frozen, offsets
from simroute.errors import InputError
from simroute.io.limits import MOST_EDGES, check_count
from simroute.io.networks.free_flow import Roads, motorways, road_times
from simroute.io.networks.geometry import in_degrees
from simroute.io.nodes import number_nodes
from simroute.io.options import ReadOptions, setting
from simroute.network import Independent, Network
from simroute.network.geometry import Coordinates, Shapes
from simroute.network.graph import Graph
from simroute.network.network import RoadClasses
from simroute.network.turns import Turns, every_turn
from simroute.notices import Kind, Notice, dropped_notices


class _Reader(NetReader):  # type: ignore[misc]
    """It also notes the projection, the side that is driven on, and the districts' connectors."""

    def __init__(self) -> None:
        super().__init__(withFoes=False)
        self.projection, self.left_hand, self.connectors = "!", False, 0

    def startElement(self, name: str, attrs: Any) -> None:
        if name == "location":
            self.projection = attrs["projParameter"]
        self.left_hand |= attrs.get("lefthand") in ("true", "1")
        self.connectors += attrs.get("function") == "connector"
        # Sumolib would take these spellings of the defaults for other values.
        if attrs.get("allow") in ("all", "") or attrs.get("function") == "normal":
            defaults = ("allow", "all"), ("allow", ""), ("function", "normal")
            attrs = dict(item for item in attrs.items() if item not in defaults)
        super().startElement(name, attrs)


def _parsed(name: str, data: bytes) -> _Reader:
    reader, parser = _Reader(), sax.make_parser()
    parser.setContentHandler(reader)
    try:
        parser.parse(io.BytesIO(data))
    except DefusedXmlException:
        raise InputError(
            f"{name} declares XML entities, which are not read. Remove them."
        ) from None
    except (SAXException, ValueError, LookupError, AttributeError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        problem = error.getMessage() if isinstance(error, SAXException) else problem
        raise InputError(
            f"{name}, line {parser.getLineNumber()}: this is no sound SUMO network ({problem}). "
            "Build it again with netconvert."
        ) from None
    return reader


def _lane(name: str, edge: Any, vehicles: tuple[str, ...]) -> tuple[float, float]:
    """The length and the speed of the quickest lane that these vehicles may use."""
    lanes = [lane for lane in edge.getLanes() if any(map(lane.allows, vehicles))]
    lane = max(lanes, key=lambda lane: lane.getSpeed())
    if not (0 < lane.getSpeed() < np.inf and 0 <= lane.getLength() < np.inf):
        raise InputError(
            f"{name}, edge {edge.getID()}: the speed is {lane.getSpeed():g} and the length "
            f"{lane.getLength():g}. Give each a number above 0."
        )
    return lane.getLength(), lane.getSpeed()


def _line(name: str, edge: Any) -> list[tuple[float, float]]:
    """From one junction's centre to the other's, which a shape may stop short of."""
    ends = edge.getFromNode(), edge.getToNode()
    if any(node is None or node.getCoord3D() is None for node in ends):
        raise InputError(
            f"{name}, edge {edge.getID()}: one of its junctions is not in the file. "
            "Build the network again with netconvert."
        )
    first, last = (node.getCoord() for node in ends)
    return [first, *(point for point in edge.getRawShape() if point not in (first, last)), last]


def _classes(edges: list[Any]) -> RoadClasses:
    """Netconvert writes OpenStreetMap's classes as in ``highway.primary|railway.tram``."""
    types = (edge.getType().lower() for edge in edges)
    own = [[*re.findall(r"highway\.(\w+)", each), each][0] for each in types]
    names, of_edge = np.unique(own, return_inverse=True)
    return RoadClasses(names.tolist(), of_edge)


def _unconnected(graph: Graph, edges: list[Any], vehicles: tuple[str, ...]) -> Turns:
    number = {edge: index for index, edge in enumerate(edges)}
    connected = [
        number[edge] * len(edges) + number[onward]
        for edge in edges
        for vehicle in vehicles
        for onward in edge.getAllowedOutgoing(vehicle)
    ]
    before, after = every_turn(graph)
    banned = ~np.isin(before * len(edges) + after, connected)
    return Turns.between(before[banned], after[banned])


def _placed(name: str, reader: _Reader, points: Floats) -> tuple[Floats, bool]:
    """The points as degrees if PROJ can undo their projection, and whether it could."""
    # The others are "!" for none, and "-" or "." for rough ones of SUMO's own.
    if len(reader.projection) < 2:
        return points, False
    x, y = (points - reader.getNet().getLocationOffset()[:2]).T
    return np.column_stack(in_degrees(name, reader.projection, x, y)[:2]), True


def read_sumo(name: str, data: bytes, options: ReadOptions) -> Network:
    reader = _parsed(name, data)
    vehicles = ("passenger", "emergency") if options.emergency_access else ("passenger",)
    every = reader.getNet().getEdges()
    edges = [edge for edge in every if any(map(edge.allows, vehicles))]
    if not edges:
        raise InputError(f"{name} has no edge that allows passenger cars. Check its lanes.")
    check_count(name, len(edges), MOST_EDGES, "edges")
    lines = [_line(name, edge) for edge in edges]
    start = offsets(np.array(list(map(len, lines))))
    points, geographic = _placed(name, reader, np.array([p for line in lines for p in line]))
    node_ids, (tail, head) = number_nodes(
        pa.array(edge.getFromNode().getID() for edge in edges),
        pa.array(edge.getToNode().getID() for edge in edges),
    )
    graph, position = Graph(len(node_ids), tail, head), np.empty((len(node_ids), 2))
    position[tail], position[head] = points[start[:-1]], points[start[1:] - 1]

    metres, speeds = np.array([_lane(name, edge, vehicles) for edge in edges]).T.copy()
    classes = _classes(edges)
    lights = [edge.getToNode().getType().startswith("traffic_light") for edge in edges]
    signals = np.array(lights, np.int64)
    roads = Roads(*classes, metres, metres / speeds, "length over lane speed", signals)
    mean, sd, notices = road_times(roads, options)
    lost = {"edges not for cars": len(every) - len(edges), "district connectors": reader.connectors}
    notices += dropped_notices(name, lost)
    if reader.left_hand and options.turn_delay and options.driving_side is None:
        side = f"{name} is for driving on the left. Give {setting('driving_side', 'left')}."
        notices.append(Notice(side, Kind.INPUT))
    turns = None if options.turns is False else _unconnected(graph, edges, vehicles)
    return Network(
        graph,
        node_ids,
        Independent(laws.gamma(mean, sd)),
        Coordinates(position[:, 0].copy(), position[:, 1].copy(), geographic),
        tuple(notices),
        {"length": frozen(metres)},
        Shapes(start, frozen(points)),
        _passing_by=motorways(*classes),
        _classes=classes,
        _turns=turns if turns and len(turns.delay) else None,
        _from_openstreetmap=any(edge.getType().startswith("highway.") for edge in edges),
    )
