"""What a turn restriction's relation says to cars."""

import re
from enum import StrEnum
from typing import Any, NamedTuple

from simroute.io.networks.osm.road_tags import CAR_MODES, Tags

_HOURS = ("day_on", "hour_on", "date_on", "time", "opening_hours")


class Unused(StrEnum):
    """Why a restriction is not used, in the words of the warning."""

    NOT_FOR_CARS = "not binding on cars"
    CONDITIONAL = "conditional"
    UNKNOWN = "of an unknown kind"
    INCOMPLETE = "without a proper from, via and to"
    MISSING = "with members that are not in the file"
    CLOSED = "where cars cannot drive"
    APART = "with members that do not meet"
    AMBIGUOUS = "unclear about the turn that is meant"


class Restriction(NamedTuple):
    #: Such as ``no_left_turn``.
    word: str
    #: The ids of the members.
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]
    #: Whether further tags lift it at some times.
    part_time: bool

    @property
    def is_only(self) -> bool:
        return self.word.startswith("only_")


def _word(tags: Tags, modes: tuple[str, ...], suffix: str = "") -> str | None:
    """The most specific mode that the tags name decides."""
    exempt = re.split(r"[\s;,]+", tags.get("except", ""))
    for mode in modes:
        if mode in exempt:
            return "none"
        if word := tags.get(f"restriction:{mode}{suffix}"):
            return word
    is_ours = tags.get("type", "").partition(":")[2] in ("", *modes)
    return tags.get(f"restriction{suffix}") if is_ours else "none"


def restriction(tags: Tags, members: Any, emergency: bool) -> Restriction | Unused:
    modes = ("emergency", *CAR_MODES) if emergency else CAR_MODES
    word, sometimes = _word(tags, modes), _word(tags, modes, ":conditional")
    if word is None and not any(key.startswith("restriction") for key in tags):
        return Unused.UNKNOWN
    word = (word or "none").strip().lower()
    if word == "none" or word.endswith("_on_red"):
        return Unused.NOT_FOR_CARS if sometimes in (None, "none") else Unused.CONDITIONAL
    if "@" in word:
        return Unused.CONDITIONAL
    if not word.startswith(("no_", "only_")):
        return Unused.UNKNOWN
    listed = list(dict.fromkeys((member.role, member.type, member.ref) for member in members))
    from_ways, via_nodes, via_ways, to_ways = (
        [ref for role, kind, ref in listed if (role, kind) == wanted]
        for wanted in (("from", "w"), ("via", "n"), ("via", "w"), ("to", "w"))
    )
    if not (from_ways and to_ways and (via_ways or len(via_nodes) == 1)):
        return Unused.INCOMPLETE
    part_time = sometimes is not None or any(key in tags for key in _HOURS)
    return Restriction(word, from_ways, via_nodes, via_ways, to_ways, part_time)
