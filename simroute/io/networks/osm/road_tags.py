"""What OpenStreetMap's tags say about driving."""

import math
from collections.abc import Mapping

from simroute.io.networks.speed_limits import speed_limit

Tags = Mapping[str, str]

#: From the most specific to the least.
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_CLOSED = {
    *("no", "private", "permit", "restricted", "military", "agricultural", "forestry"),
    *("delivery", "emergency", "psv", "bus", "taxi"),
}
_OPEN = {"yes", "designated", "permissive", "destination", "official"}
_NO_THROUGH_SERVICE = {"parking_aisle", "parking", "driveway", "drive-through", "private"}
_FIXED_BARRIERS = {
    *("bollard", "block", "jersey_barrier", "bus_trap", "sump_buster", "cycle_barrier"),
    *("planter", "debris", "fence", "wall", "stile", "turnstile", "kissing_gate"),
}
_YES, _NO = ("yes", "true", "1"), ("no", "false", "0", "alternating")
_IMPLICIT_LIMITS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_ONE_WAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")


def _admits(tags: Tags, emergency: bool) -> bool | None:
    """Whether the access tags let a car in; None if they are silent."""
    if emergency and tags.get("emergency") in _OPEN:
        return True
    for key in _ACCESS_KEYS:
        if value := tags.get(key):
            values = set(value.replace(" ", "").split(";"))
            return not values <= _CLOSED or (emergency and "emergency" in values)
    return None


def is_open(tags: Tags, emergency: bool) -> bool:
    """Whether a way of a drivable class is a road that cars may use."""
    if tags.get("area") == "yes" or tags.get("impassable") == "yes":
        return False
    if tags["highway"] == "service":
        if tags.get("service") == "emergency_access":
            return emergency
        if tags.get("service") in _NO_THROUGH_SERVICE:
            return False
    return _admits(tags, emergency) is not False


def directions(tags: Tags, emergency: bool) -> tuple[bool, bool]:
    """Whether cars drive along the way, and against it. Neither is sure on a reversible one."""
    keys = ("oneway:emergency", *_ONE_WAY_KEYS) if emergency else _ONE_WAY_KEYS
    one_way = next((tags[key] for key in keys if key in tags), "")
    if one_way in ("-1", "reverse"):
        return False, True
    if one_way == "reversible":
        return False, False
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return True, one_way in _NO or not (implied or one_way in _YES)


def limit(tags: Tags, direction: str) -> float:
    """Km/h ``forward`` or ``backward``, or NaN."""
    for key in (f"maxspeed:{direction}", "maxspeed", *_IMPLICIT_LIMITS):
        # The implicit keys also hold free text, such as the date of a survey.
        if key in tags and (key not in _IMPLICIT_LIMITS or ":" in tags[key][:7]):
            kmh = math.nan if "//" in tags[key] else speed_limit(tags[key])
            if not math.isnan(kmh):
                return kmh
    return math.nan


def blocks(tags: Tags, emergency: bool) -> bool:
    """Whether a node is a barrier that cars cannot pass."""
    if tags.get("barrier", "no") == "no":
        return False
    admits = _admits(tags, emergency)
    if admits is None:
        return tags["barrier"] in _FIXED_BARRIERS and tags.get("bollard") != "rising"
    return not admits


def signal_faces(tags: Tags) -> tuple[bool, bool]:
    """Whether a node has a traffic signal for those who drive along its way, and against it."""
    if "traffic_signals" not in tags.get("highway", ""):
        return False, False
    facing = tags.get("traffic_signals:direction", tags.get("direction"))
    return facing != "backward", facing != "forward"
