"""What OpenStreetMap's tags say about driving."""

import math
from collections.abc import Mapping

from simroute.io.networks.speed_limits import speed_limit

Tags = Mapping[str, str]

#: What a car is, from the most specific to the least.
CAR_MODES = ("motorcar", "motor_vehicle", "vehicle")
DIRECTIONS = ("forward", "backward")

#: A more specific mode decides before a direction does.
_ACCESS_KEYS = {
    suffix: [key for mode in (*CAR_MODES, "access") for key in dict.fromkeys((mode + suffix, mode))]
    for suffix in ("", ":forward", ":backward")
}
_ALL_ACCESS_KEYS = frozenset().union(*_ACCESS_KEYS.values())
_CLOSED = {
    *("no", "private", "permit", "restricted", "military", "agricultural", "forestry"),
    *("delivery", "emergency", "psv", "bus", "taxi"),
}
_OPEN = {"yes", "designated", "permissive", "destination", "official"}
_NO_THROUGH_SERVICE = {"parking_aisle", "parking", "driveway", "drive-through", "private"}
_FIXED_BARRIERS = {
    *("bollard", "block", "jersey_barrier", "bus_trap", "sump_buster", "cycle_barrier"),
    *("planter", "debris", "fence", "wall", "stile", "turnstile", "kissing_gate"),
    *("chain", "rope", "bar", "log", "rock", "boulder", "tyres", "tank_trap", "barrier_board"),
    *("motorcycle_barrier", "full-height_turnstile", "horse_stile", "wicket_gate"),
    *("kent_carriage_gap", "cable_barrier", "guard_rail", "handrail", "hedge", "ditch"),
    *("retaining_wall", "city_wall", "delineator_kerb", "armadillo"),
}
_YES, _NO = ("yes", "true", "1"), ("no", "false", "0", "alternating")
_IMPLICIT_LIMITS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
_ONE_WAY_KEYS = ("oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle", "oneway")


def admits(tags: Tags, emergency: bool, suffix: str = "") -> bool | None:
    """Whether the access tags let a car in, as in ``:forward``; None if they are silent."""
    if emergency and tags.get("emergency" + suffix, tags.get("emergency")) in _OPEN:
        return True
    for key in _ACCESS_KEYS[suffix]:
        if key in tags and (value := tags[key]):
            values = set(value.replace(" ", "").split(";"))
            return not values <= _CLOSED or (emergency and "emergency" in values)
    return None


def is_street(tags: Tags) -> bool:
    """Whether a way of a drivable class is more than an area, a driveway or a parking aisle."""
    is_yard = tags["highway"] == "service" and tags.get("service") in _NO_THROUGH_SERVICE
    return not is_yard and tags.get("area") != "yes"


def access(tags: Tags, emergency: bool) -> tuple[bool, bool]:
    """Whether cars are let in along the way, and against it."""
    if tags.get("impassable") == "yes":
        return False, False
    if tags.get("highway") == "service" and tags.get("service") == "emergency_access":
        return emergency, emergency
    if _ALL_ACCESS_KEYS.isdisjoint(tags):
        return True, True
    along, against = admits(tags, emergency, ":forward"), admits(tags, emergency, ":backward")
    return along is not False, against is not False


def directions(tags: Tags, emergency: bool) -> tuple[bool, bool]:
    """Whether traffic runs along the way, and against it. Neither is sure on a reversible one."""
    keys = ("oneway:emergency", *_ONE_WAY_KEYS) if emergency else _ONE_WAY_KEYS
    one_way = next((tags[key] for key in keys if key in tags), "")
    if one_way in ("-1", "reverse"):
        return False, True
    if one_way == "reversible":
        return False, False
    implied = tags.get("highway") == "motorway" or tags.get("junction") in (
        "roundabout",
        "circular",
    )
    return True, one_way in _NO or not (implied or one_way in _YES)


def _limit(tags: Tags, keys: tuple[str, ...], road_class: str, otherwise: float) -> float:
    for key in keys:
        # The implicit keys also hold free text, such as the date of a survey.
        if key in tags and (key not in _IMPLICIT_LIMITS or ":" in tags[key][:7]):
            kmh = math.nan if "//" in tags[key] else speed_limit(tags[key], road_class)
            if not math.isnan(kmh):
                return kmh
    return otherwise


def limits(tags: Tags, road_class: str) -> tuple[float, float]:
    """Km/h along the way and against it, or NaN."""
    road_class = "trunk" if tags.get("motorroad") == "yes" else road_class
    both = _limit(tags, ("maxspeed", *_IMPLICIT_LIMITS), road_class, math.nan)
    return (
        _limit(tags, ("maxspeed:forward",), road_class, both),
        _limit(tags, ("maxspeed:backward",), road_class, both),
    )


def passes_by(tags: Tags) -> bool:
    """Whether a road cannot be joined from the places beside, above or below it."""
    return (
        tags["highway"] in ("motorway", "motorway_link")
        or tags.get("motorroad") == "yes"
        or tags.get("tunnel", "no") not in ("no", "building_passage")
        or tags.get("bridge", "no") != "no"
    )


def blocks(tags: Tags, emergency: bool) -> bool:
    """Whether a node is a barrier that cars cannot pass."""
    kinds = set(tags.get("barrier", "no").replace(" ", "").split(";"))
    if kinds == {"no"}:
        return False
    if tags.get("locked") == "yes":
        has_key = tags.get("emergency") in _OPEN or any(
            "emergency" in tags.get(key, "") for key in _ACCESS_KEYS[""]
        )
        return not (emergency and has_key)
    if (admitted := admits(tags, emergency)) is not None:
        return not admitted
    if "kerb" in kinds:
        # The kerbs of a crossing are often tagged on the road, though they lie beside it.
        return tags.get("kerb") in ("raised", "regular") and tags.get("highway") != "crossing"
    return bool(kinds & _FIXED_BARRIERS) and tags.get("bollard") != "rising"


def signal_faces(tags: Tags) -> tuple[bool, bool]:
    """Whether a node has a traffic signal for those who drive along its way, and against it."""
    if "traffic_signals" not in tags.get("highway", ""):
        return False, False
    facing = tags.get("traffic_signals:direction", tags.get("direction"))
    return facing != "backward", facing != "forward"
