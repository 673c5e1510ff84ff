"""OpenStreetMap's spellings of a speed limit, and the speeds of roads that have none."""

import math
import re

KMH_PER_MPH = 1.609344

#: Km/h on the classes that cars drive on.
CLASS_SPEEDS = {
    **{"motorway": 100, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40},
    **{"motorway_link": 60, "trunk_link": 50, "primary_link": 40, "secondary_link": 40},
    **{"tertiary_link": 30, "unclassified": 30, "residential": 30, "road": 30},
    **{"service": 15, "living_street": 10},
}

#: No country signs more than this, so a higher limit is a slip.
_HIGHEST = 165
_BY_ZONE = {
    **{"none": 130, "walk": 6, "living_street": 10, "bicycle_road": 30, "urban": 50},
    **{"rural": 90, "trunk": 110, "expressway": 110, "motorway": 130},
    **{"nsl_restricted": 30 * KMH_PER_MPH, "nsl_single": 60 * KMH_PER_MPH},
    **{"nsl_dual": 70 * KMH_PER_MPH},
}
_BRITISH = {"urban": 30, "rural": 60, "motorway": 70}
_BY_COUNTRY: dict[str, dict[str, float]] = {
    "at": {"rural": 100, "trunk": 100},
    "be": {"motorway": 120},
    "be-bru": {"urban": 30, "rural": 70},
    "be-vlg": {"rural": 70},
    "by": {"urban": 60, "motorway": 110},
    "ch": {"rural": 80, "trunk": 100, "motorway": 120},
    "de": {"rural": 100, "living_street": 7},
    "dk": {"rural": 80},
    "es": {"trunk": 90, "motorway": 120},
    "fr": {"rural": 80},
    "nl": {"rural": 80, "trunk": 100},
    "no": {"rural": 80, "motorway": 110},
    "pl": {"expressway": 120, "motorway": 140},
    "ro": {"trunk": 100},
    "ru": {"urban": 60, "motorway": 110, "living_street": 20},
    "za": {"urban": 60, "rural": 100, "motorway": 120},
    **{code: {zone: mph * KMH_PER_MPH for zone, mph in _BRITISH.items()} for code in ("gb", "uk")},
}
_LIMIT = re.compile(
    r"(?P<country>[a-z]{2}(?:-[a-z]+)?):(?:zone:?)?(?P<zone>[a-z_]+|\d+)"
    r"|(?<![-\d.])(?P<number>\d+(?:\.\d+)?) ?(?P<unit>mph|knots)?"
    r"|(?P<word>none|walk)"
)
_KMH_PER = {None: 1.0, "mph": KMH_PER_MPH, "knots": 1.852}


def _limit(match: re.Match[str], last_unit: str | None) -> float:
    country, zone = match["country"] or "", match["zone"] or match["word"]
    if zone is None:
        return float(match["number"]) * _KMH_PER[match["unit"] or last_unit]
    in_miles = country[:2] in ("gb", "uk", "us")
    if zone.isdigit():
        return float(zone) * (KMH_PER_MPH if in_miles else 1)
    own = _BY_COUNTRY.get(country, {})
    # The states of the US differ too much for a common figure.
    return math.nan if country[:2] == "us" else own.get(zone, _BY_ZONE.get(zone, math.nan))


def speed_limit(text: str) -> float:
    """Km/h from a ``maxspeed`` value: the mean if it is a list, and NaN if it gives no speed."""
    matches = list(_LIMIT.finditer(text.lower()))
    # In "25;30 mph" the unit covers both; in OSMnx's "['50', '30 mph']" it does not.
    last_unit = matches[-1]["unit"] if matches and "[" not in text else None
    limits = [kmh for match in matches if 0 < (kmh := _limit(match, last_unit)) <= _HIGHEST]
    return sum(limits) / len(limits) if limits else math.nan
