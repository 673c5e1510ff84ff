"""Ferries and shuttle trains that carry cars, and how long they take."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simroute.compiled import Floats
from simroute.io.networks.osm.road_tags import CAR_MODES, DIRECTIONS, Tags, admits
from simroute.io.networks.speed_limits import CLASS_SPEEDS

#: Km/h where no duration is given, by class.
FERRY_SPEEDS = {"ferry": 15, "shuttle_train": 50}

_NUMBER = r"(\d+(?:[.,]\d+)?)"
#: Each gives days, hours, minutes and seconds.
_DURATIONS = (
    re.compile(rf"()(){_NUMBER}()"),
    re.compile(r"()(?:pt)?(\d+):([0-5]?\d|60)(?::([0-5]?\d))?(?:h|hrs?|min)?"),
    re.compile(r"()pt(\d\d)(\d\d)(\d\d)"),
    re.compile(rf"p(?:{_NUMBER}d)?(?:t(?:{_NUMBER}h)?(?:{_NUMBER}m)?(?:{_NUMBER}s)?)?"),
    re.compile(
        rf"(?:{_NUMBER}d(?:ays?)?)?(?:{_NUMBER}h(?:(?:ou)?rs?)?)?"
        rf"(?:{_NUMBER}(?:m(?:in(?:ute)?s?)?\.?|$))?(?:{_NUMBER}s(?:ec(?:ond)?s?)?)?"
    ),
)


def _seconds(text: str) -> float:
    match = next(filter(None, (form.fullmatch(text) for form in _DURATIONS)), None)
    parts = [float(part.replace(",", ".") or 0) for part in match.groups("")] if match else [0] * 4
    return float(np.dot(parts, (86_400, 3600, 60, 1))) or math.nan


def duration(text: str) -> float:
    """Seconds from a ``duration`` value: the mean of a list or range, and NaN if it gives none."""
    parts = re.split("[;–-]", "".join(text.lower().split()))
    # In "1-2 h" the unit covers both.
    unit = re.fullmatch(rf"{_NUMBER}([a-z]+)", parts[-1])
    spelled = (part + unit[2] if unit and re.fullmatch(_NUMBER, part) else part for part in parts)
    return sum(map(_seconds, spelled)) / len(parts)


def ferry_class(tags: Tags) -> str | None:
    """The class of a way or a route relation, if it is a ferry or a shuttle train."""
    route = tags.get("route")
    if route == "train" and tags.get("service") == "car_shuttle":
        return "shuttle_train"
    return route if route in FERRY_SPEEDS else None


def takes_cars(tags: Tags, emergency: bool) -> bool | None:
    """None if the tags are silent. A plain ``access=yes`` is also found on passenger ferries."""
    admitted = {admits(tags, emergency, f":{direction}") for direction in DIRECTIONS}
    if admitted == {False}:
        return False
    is_said = (
        any(key.partition(":")[0] in CAR_MODES for key in tags) and True in admitted,
        emergency and tags.get("emergency") == "yes",
        ferry_class(tags) == "shuttle_train" or tags.get("hgv") == "yes",
        tags.get("ferry") in CLASS_SPEEDS or tags.get("highway") in CLASS_SPEEDS,
    )
    return any(is_said) or None


class FerryRoute(NamedTuple):
    """A route relation, which speaks for those of its ways that say nothing themselves."""

    road_class: str
    takes_cars: bool
    seconds: float
    ways: Sequence[int]


def ferry_route(tags: Tags, members: Any, emergency: bool) -> FerryRoute | None:
    if (road_class := ferry_class(tags)) is None:
        return None
    ways = [m.ref for m in members if m.type == "w" and m.role in ("", "route", *DIRECTIONS)]
    seconds = duration(tags.get("duration", ""))
    return FerryRoute(road_class, bool(takes_cars(tags, emergency)), seconds, ways)


def durations(tags: Tags) -> list[float]:
    """A way's own seconds, along it and against it."""
    return [duration(tags.get(f"duration:{each}", tags.get("duration", ""))) for each in DIRECTIONS]


def share_out(
    routes: Sequence[FerryRoute], seconds: dict[int, Floats], metres: Mapping[int, float]
) -> None:
    """Give the ways that have no duration their part of their route's, by length.

    `metres` is NaN for a way that is not all in the file, and 0 for a road that leads to a quay.
    """
    for route in routes:
        lengths = np.array([metres.get(way, math.nan) for way in route.ways])
        own = np.array([seconds.get(way, (0, 0)) for way in route.ways], float).reshape(-1, 2)
        untimed = np.isnan(own).all(axis=1)
        left = route.seconds - np.nansum(np.fmax(*own.T))
        if left > 0 and not np.isnan(lengths).any() and (total := lengths[untimed].sum()) > 0:
            for way in np.compress(untimed, route.ways).tolist():
                seconds[way] = np.full(2, left * metres[way] / total)
