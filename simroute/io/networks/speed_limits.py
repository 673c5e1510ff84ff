"""OpenStreetMap's spellings of a speed limit, and the speeds of roads that have none."""

import math
import re
from functools import lru_cache

from simroute.io.networks.legal_limits import KMH_PER_MPH, legal_limit

#: Km/h on the classes that cars drive on.
CLASS_SPEEDS = {
    **{"motorway": 100, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40},
    **{"motorway_link": 60, "trunk_link": 50, "primary_link": 40, "secondary_link": 40},
    **{"tertiary_link": 30, "unclassified": 30, "residential": 30, "road": 30},
    **{"service": 15, "living_street": 10},
}

#: No country signs more than this, so a higher limit is a slip.
_HIGHEST = 165
_WORDS = {"none": 130, "walk": 6}
#: The classes on which "none" can mean no limit. On others, mappers write it for "no sign".
_FAST_CLASSES = ("motorway", "motorway_link", "trunk", "trunk_link")

_LIMIT = re.compile(
    r"(?P<place>[a-z]{2}(?:-[a-z]+)?):(?:zone:?)?(?P<zone>urban:(?:prim|second)ary|[a-z_]+|\d+)"
    r"|(?<![-\d.])(?P<number>\d+(?:\.\d+)?) ?(?P<unit>mph|knots)?"
    r"|(?P<word>none|walk)"
)
_KMH_PER = {None: 1.0, "mph": KMH_PER_MPH, "knots": 1.852}


def _limit(match: re.Match[str], last_unit: str | None, road_class: str) -> float:
    zone = match["zone"] or match["word"]
    if zone is None:
        return float(match["number"]) * _KMH_PER[match["unit"] or last_unit]
    if zone == "none" and road_class and road_class not in _FAST_CLASSES:
        return math.nan
    return _WORDS.get(zone) or legal_limit(match["place"], zone)


@lru_cache(maxsize=4096)
def speed_limit(text: str, road_class: str = "") -> float:
    """Km/h from a ``maxspeed`` value: the mean if it is a list, and NaN if it gives no speed."""
    matches = list(_LIMIT.finditer(text.lower()))
    # In "25;30 mph" the unit covers both; in OSMnx's "['50', '30 mph']" it does not.
    last_unit = matches[-1]["unit"] if matches and "[" not in text else None
    found = (_limit(match, last_unit, road_class) for match in matches)
    limits = [kmh for kmh in found if 0 < kmh <= _HIGHEST]
    return sum(limits) / len(limits) if limits else math.nan
