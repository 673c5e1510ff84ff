"""The speed limits for cars that hold where no sign stands, by country and zone.

The figures follow OpenStreetMap's wiki, on its pages of implicit values and of default limits.
"""

import math

KMH_PER_MPH = 1.609344

_IN_MILES = ("gb", "im", "pr", "us")
_ZONES = ("urban", "rural", "trunk", "motorway", "living_street")
#: The limits in those zones, 0 where there is no single one, and the places that have them.
#: Where a region has none, its country's holds.
_LIMITS = {
    (25, 45, 0, 65, 0): "pr",
    (20, 0, 0, 0, 0): "gb-wls",
    (30, 60, 0, 0, 20): "im",
    (30, 60, 70, 70, 0): "gb",
    (30, 70, 0, 0, 0): "be-bru",
    (30, 80, 100, 100, 0): "ph",
    (40, 60, 80, 0, 0): "pe",
    (40, 80, 0, 0, 0): "bo np",
    (40, 80, 90, 110, 0): "al",
    (40, 100, 0, 120, 0): "pa",
    (40, 110, 120, 130, 0): "ar",
    (50, 0, 0, 0, 0): "ca",
    (50, 0, 120, 120, 20): "be",
    (50, 60, 0, 0, 0): "cr",
    (50, 60, 80, 0, 0): "kr",
    (50, 70, 0, 0, 0): "be-vlg",
    (50, 70, 0, 120, 0): "cn",
    (50, 70, 90, 110, 0): "se",
    (50, 80, 0, 0, 0): "ca-ab ca-bc ca-nb ca-nl ca-ns ca-on ca-sk li mt",
    (50, 80, 0, 100, 0): "ng",
    (50, 80, 0, 110, 0): "ps",
    (50, 80, 0, 110, 6): "no",
    (50, 80, 0, 120, 0): "ie",
    (50, 80, 80, 130, 0): "dk",
    (50, 80, 90, 110, 30): "il",
    (50, 80, 100, 120, 20): "ch fi",
    (50, 80, 100, 130, 10): "rs",
    (50, 80, 100, 130, 15): "nl",
    (50, 80, 110, 130, 20): "fr",
    (50, 90, 0, 0, 0): "be-wal ca-mb ca-nt ca-nu is",
    (50, 90, 0, 0, 20): "ee",
    (50, 90, 0, 100, 0): "ca-qc cu gh",
    (50, 90, 0, 120, 0): "co",
    (50, 90, 0, 130, 20): "lu",
    (50, 90, 90, 120, 20): "es",
    (50, 90, 90, 130, 20): "sk",
    (50, 90, 100, 120, 20): "pt",
    (50, 90, 100, 130, 20): "ro",
    (50, 90, 110, 0, 20): "lv md",
    (50, 90, 110, 130, 0): "gr hr it mk si",
    (50, 90, 110, 130, 20): "cz hu tr ua",
    (50, 90, 120, 130, 20): "lt",
    (50, 90, 120, 140, 20): "bg pl",
    (50, 100, 0, 0, 0): "au ca-pe cl ec ke mx nz",
    (50, 100, 0, 130, 7): "de",
    (50, 100, 100, 130, 6): "at",
    (50, 110, 0, 0, 0): "py",
    (60, 80, 0, 0, 20): "mn",
    (60, 90, 0, 0, 0): "eg",
    (60, 90, 0, 110, 0): "kg",
    (60, 90, 0, 110, 20): "am by ge ru",
    (60, 90, 100, 120, 0): "ao",
    (60, 100, 0, 120, 0): "ls na za",
    (60, 110, 0, 140, 20): "kz",
    (70, 70, 100, 120, 0): "in",
    (70, 100, 0, 110, 30): "uz",
    (0, 60, 100, 100, 0): "jp",
    (0, 100, 0, 0, 0): "br",
}
_BY_CODE = {
    **{
        (place, zone): limit
        for limits, places in _LIMITS.items()
        for place in places.split()
        for zone, limit in zip(_ZONES, limits, strict=True)
        if limit
    },
    **{(place, "bicycle_road"): 30 for place in ("at", "be", "cz", "de", "hu", "lu")},
    **{(place, "pedestrian_zone"): 20 for place in ("by", "cz", "fi", "lu")},
    **{("ar", "urban:primary"): 60, ("ar", "urban:secondary"): 60, ("sk", "urban_motorway"): 90},
    **{("cz", "urban_motorway"): 80, ("cz", "urban_trunk"): 80, ("es", "urban_motorway"): 80},
    **{("ie", "national"): 100, ("jp", "national"): 60},
}
_SAME_ZONE = {
    **dict.fromkeys(("expressway", "express", "motorroad", "nsl_dual"), "trunk"),
    **{"nsl_restricted": "urban", "nsl_single": "rural", "nsl": "rural"},
    **{"cyclestreet": "bicycle_road", "motorway_urban": "urban_motorway"},
}


def legal_limit(place: str, zone: str) -> float:
    """Km/h in a zone such as ``rural`` or ``30`` of a place such as ``be-vlg``; NaN if unknown."""
    place, zone = "gb" + place[2:] if place[:2] == "uk" else place, _SAME_ZONE.get(zone, zone)
    unit = KMH_PER_MPH if place[:2] in _IN_MILES else 1
    if zone.isdigit():
        return unit * float(zone)
    return unit * _BY_CODE.get((place, zone), _BY_CODE.get((place[:2], zone), math.nan))
