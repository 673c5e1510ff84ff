"""The current objects of an OpenStreetMap file: not the deleted ones, nor their old versions."""

import re
from array import array
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import osmium

from simroute.io.decoding import unicode_encoding

_KINDS = (b"node", b"way", b"relation")
_ATTRIBUTE = rb"""\s+[\w:]+\s*=\s*(?:"[^"<]*"|'[^'<]*')"""
_ANY_DELETED = re.compile(rb"""action\s*=\s*["']delete["']""")
_DELETED = re.compile(
    rb"""(<(?:node|way|relation))(?=(?:%b)*?\s+action\s*=\s*["']delete["'])((?:%b)+)"""
    % (_ATTRIBUTE, _ATTRIBUTE)
)
_MEMBER_SHAPE = re.compile(rb"(?:\s*+<nd\b[^<>]*/>)++\s*(?=</member>)")


def tags_of(item: Any) -> dict[str, str]:
    # To run osmium's iterator to its end would cost as much as reading the tags.
    return dict(islice(item.tags, len(item.tags)))


def _hidden(opening: re.Match[bytes]) -> bytes:
    attributes = re.findall(_ATTRIBUTE, opening[2])
    others = (each for each in attributes if not each.lstrip().startswith(b"visible"))
    return opening[1] + b"".join(others) + b' visible="false"'


def _plain_xml(data: bytes) -> bytes:
    """Without the additions of JOSM, which osmium overlooks, and of Overpass, which it refuses."""
    if (encoding := unicode_encoding(data)) != "utf-8":
        data = re.sub(r"^<\?xml[^>]*>", "", data.decode(encoding)).encode()
    if _ANY_DELETED.search(data):
        data = _DELETED.sub(_hidden, data)
    if b"</member>" in data:
        data = _MEMBER_SHAPE.sub(b"", data)
    return re.sub(rb"<center\s[^<>]*/>", b"", data)


def _repeats(ids: Iterator[int]) -> bool:
    return not np.diff(np.sort(np.fromiter(ids, np.int64))).all()


def _xml_has_history(data: bytes) -> bool:
    found = (re.finditer(rb"""<%b\b[^<]*?\sid\s*=\s*["'](-?\d{1,18})""" % k, data) for k in _KINDS)
    hides = re.search(rb"""visible\s*=\s*["']false""", data)
    return bool(hides) or any(_repeats(int(match[1]) for match in own) for own in found)


def _pbf_has_history(source: Any) -> bool:
    ways = osmium.FileProcessor(source, osmium.osm.WAY)
    # Extracts of different dates that were merged do not say so in their header.
    return ways.header.has_multiple_object_versions or _repeats(way.id for way in ways)


class _Outdated:
    """An osmium filter that stops deleted objects and old versions."""

    def __init__(self, source: Any) -> None:
        rows = {kind: array("q") for kind in "nwr"}
        for item in osmium.FileProcessor(source, osmium.osm.OBJECT):
            rows[item.type_str()].extend((item.id, item.version, item.deleted))
        self._stale: set[tuple[str, int, int]] = set()
        self.deleted_ways = 0
        for kind, listed in rows.items():
            table = np.unique(np.frombuffer(listed, np.int64).reshape(-1, 3), axis=0)
            ids, versions, deleted = table.T
            old = np.isin(np.arange(len(ids)), np.flatnonzero(np.diff(ids) == 0))
            # Overpass repeats objects without their tags or versions, which outdates nothing.
            stale = (old & (versions > 0)) | (deleted > 0)
            self._stale.update((kind, own, version) for own, version, _ in table[stale].tolist())
            self.deleted_ways += int(deleted[~old].sum()) * (kind == "w")

    def node(self, item: Any) -> bool:
        return (item.type_str(), item.id, item.version) in self._stale

    way = relation = node


class Extract:
    """A file that can be passed through osmium's handlers, any number of times."""

    def __init__(self, data: bytes, file_format: str) -> None:
        is_xml = file_format == "osm"
        self._data = _plain_xml(data) if is_xml else data
        self._source = osmium.io.FileBuffer(self._data, file_format)
        # To look at every object is slow, and few files need it.
        has_history = _xml_has_history(self._data) if is_xml else _pbf_has_history(self._source)
        self._filters = [_Outdated(self._source)] if has_history else []
        self.deleted_ways = sum(outdated.deleted_ways for outdated in self._filters)

    def apply(self, entities: Any, *handlers: Any) -> None:
        with osmium.io.Reader(self._source, entities) as reader:
            osmium.apply(reader, *self._filters, *handlers)
