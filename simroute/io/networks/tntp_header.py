"""The names that a TNTP file's header gives its columns, in the collection's many spellings."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from simroute.io.tables.headers import column_name, squashed
from simroute.io.tables.units import METRES, METRES_PER_SECOND, SECONDS

_SPELLINGS = {
    "init_node": "initnode init initialnode tail tailnode from fromnode fromnodeid anode startnode",
    "term_node": "termnode term terminalnode head headnode to tonode tonodeid bnode endnode",
    "capacity": "capacity cap",
    "length": "length linklength distance dist",
    "free_flow_time": "freeflowtime freeflowtraveltime fftt fft fftime ftime traveltime time",
    "b": "b",
    "power": "power",
    "speed": "speed speedlimit freespeed freeflowspeed ffspeed",
    "critical_speed": "criticalspeed",
    "toll": "toll",
    "link_type": "linktype type",
    "link_id": "linkid",
    "lanes": "lanes numberoflanes",
    "volume": "volume flow",
    "cost": "cost",
    "node": "node nodeid id",
    "x": "x xcoord lon lng longitude",
    "y": "y ycoord lat latitude",
}
_NAMES = {spelling: name for name, all_ in _SPELLINGS.items() for spelling in all_.split()}
#: The fields whose units matter, with the units that they may have.
MEASURES = {"length": METRES, "speed": METRES_PER_SECOND, "free_flow_time": SECONDS}
_MOST_WORDS = 4
_UNIT = r"[(\[]([^)\]]*)[)\]]"


class Field(NamedTuple):
    """A column's name, and its unit as the header writes it, or ''."""

    name: str
    unit: str = ""

    @property
    def known(self) -> bool:
        return self.name in _SPELLINGS


def _field(text: str) -> Field:
    unit = re.search(_UNIT, text)
    name, written = column_name(re.sub(_UNIT, "", text)), unit[1] if unit else ""
    stem, _, suffix = name.rpartition("_")
    if suffix in MEASURES.get(_NAMES.get(squashed(stem), ""), ()):
        name, written = stem, suffix
    return Field(_NAMES.get(squashed(name), name), squashed(column_name(written)))


def _by_words(text: str) -> list[Field]:
    """Where spaces part both names and their words, the longest known name is taken first."""
    words = re.findall(rf"([^\s(\[]+(?:\s*{_UNIT})?)", text)
    fields: list[Field] = []
    while words:
        sizes = range(min(_MOST_WORDS, len(words)), 0, -1)
        phrases = [(size, _field(" ".join(word for word, _ in words[:size]))) for size in sizes]
        size, field = next((each for each in phrases if each[1].known), phrases[-1])
        words, fields = words[size:], [*fields, field]
    return fields


def fields_in(line: str, width: int) -> list[Field]:
    """The fields that a line names above rows of `width` cells; none if it is only a remark."""
    text = re.sub(r"^\s*<[^>]*>|[~;:]", " ", line).strip()
    splits = (re.split(gap, text) for gap in (r"\s*\t\s*", r"\s*\t\s*|\s{2,}"))
    cells = next((cells for cells in splits if len(cells) == width), None)
    fields = list(map(_field, cells)) if cells else _by_words(text)
    names = {field.name for field in fields if field.known}
    is_header = {"init_node", "term_node"} <= names or 2 * len(names) > len(fields)
    return fields if is_header and len(names) >= 3 else []


def in_order(fields: Sequence[Field], width: int, usual: Sequence[str], needed: int) -> list[str]:
    """The columns' names. The first `needed` of the `usual` ones may have any spelling."""
    names = [field.name for field in fields]
    for at, name in enumerate(usual[:needed]):
        if name not in names and at < len(fields) and not fields[at].known:
            names[at] = name
    if names == list(usual[: len(names)]):
        return list(usual)
    if len(names) != width:
        # An unknown name may be several words, so the places of those after it are in doubt.
        sure = next((at for at, name in enumerate(names) if name not in _SPELLINGS), len(names))
        names = names[: min(sure, width)]
    return names
