"""The osmium handler that gathers what an OpenStreetMap file says about driving."""

from array import array
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from simroute.compiled import Floats
from simroute.io.limits import MOST_ROWS, check_count
from simroute.io.networks.osm import ferries, road_tags
from simroute.io.networks.osm.extract import tags_of
from simroute.io.networks.osm.ferries import FERRY_SPEEDS, FerryRoute
from simroute.io.networks.osm.restriction_tags import Restriction, Unused, restriction
from simroute.io.networks.speed_limits import CLASS_SPEEDS
from simroute.io.options import ReadOptions

CLASSES = (*CLASS_SPEEDS, *FERRY_SPEEDS)
#: A way has one of these keys, unless it is only part of a ferry's route.
WAY_KEYS = ("highway", "railway", "route")

_CLOSED = "closed to through traffic"


class Collector:
    """It must be given the relations before the ways."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self._name, self._emergency = name, options.emergency_access
        self._reads_turns = options.turns is not False
        self.signals: tuple[list[int], list[int]] = ([], [])
        self.barriers: list[int] = []
        self.level_crossings: list[int] = []
        self.restrictions: dict[int, Restriction | Unused] = {}
        self.routes: list[FerryRoute] = []
        self._routes_of: dict[int, list[FerryRoute]] = defaultdict(list)
        #: The seconds of each ferry, along it and against it.
        self.durations: dict[int, Floats] = {}
        self.ids, self.facts, self.points = array("q"), array("d"), array("q")
        self._last_points: dict[int, slice] = {}
        self.other_ids: set[int] = set()
        self.left_out = Counter[str]()

    def node(self, node: Any) -> None:
        tags = node.tags
        for faces, signals in zip(road_tags.signal_faces(tags), self.signals, strict=True):
            if faces:
                signals.append(node.id)
        if "barrier" in tags and road_tags.blocks(tags_of(node), self._emergency):
            self.barriers.append(node.id)
        if tags.get("railway") == "level_crossing":
            self.level_crossings.append(node.id)

    def relation(self, relation: Any) -> None:
        if relation.tags.get("type", "").partition(":")[0] == "restriction":
            if self._reads_turns:
                read = restriction(tags_of(relation), relation.members, self._emergency)
                self.restrictions[relation.id] = read
        elif "route" in relation.tags and (
            route := ferries.ferry_route(tags_of(relation), relation.members, self._emergency)
        ):
            self.routes.append(route)
            for way in route.ways:
                self._routes_of[way].append(route)

    def way(self, way: Any) -> None:
        highway = way.tags.get("highway")
        is_routed = highway is None and way.id in self._routes_of
        if is_routed or ("route" in way.tags and ferries.ferry_class(way.tags)):
            self._ferry(way, tags_of(way))
        elif highway not in CLASS_SPEEDS:
            if highway or "railway" in way.tags:
                self._leave_out(way, "not for cars")
        elif road_tags.is_street(tags := tags_of(way)):
            self._add(way, tags, highway, road_tags.passes_by(tags))
        else:
            self._leave_out(way, _CLOSED)

    def _leave_out(self, way: Any, reason: str) -> None:
        self.left_out[reason] += way.id not in self.other_ids
        self.other_ids.add(way.id)

    def _ferry(self, way: Any, tags: road_tags.Tags) -> None:
        routes = self._routes_of.get(way.id, [])
        takes_cars = ferries.takes_cars(tags, self._emergency)
        if takes_cars is None:
            takes_cars = any(route.takes_cars for route in routes)
        road_class = ferries.ferry_class(tags) or routes[0].road_class
        if takes_cars:
            self.durations[way.id] = np.array(ferries.durations(tags))
            self._add(way, tags, road_class, passes_by=True)
        else:
            self._leave_out(way, "ferries not tagged for cars")

    def _add(self, way: Any, tags: road_tags.Tags, road_class: str, passes_by: bool) -> None:
        """A closed road is added too, with no direction to drive in, for the sake of its line."""
        points = array("q")
        for point in way.nodes:
            position = point.location
            points.extend((point.ref, position.x, position.y))
        # Overpass and merged extracts may hold a way twice.
        if points == self.points[self._last_points.get(way.id, slice(0))]:
            return
        self._last_points[way.id] = slice(len(self.points), len(self.points) + len(points))
        self.points += points
        check_count(self._name, len(self.points) // 3, MOST_ROWS, "points on roads")
        let_in = road_tags.access(tags, self._emergency)
        runs = road_tags.directions(tags, self._emergency)
        driven = let_in[0] and runs[0], let_in[1] and runs[1]
        if not any(driven):
            self.left_out["reversible" if any(let_in) and not any(runs) else _CLOSED] += 1
        limits = road_tags.limits(tags, road_class)
        self.ids.append(way.id)
        self.facts.extend(
            (len(points) // 3, CLASSES.index(road_class), passes_by, *driven, *limits)
        )
