"""A shapefile, whose parts lie side by side in a folder or in a zip archive."""

import codecs
import re
import struct
from pathlib import Path

import numpy as np

from simroute.errors import InputError
from simroute.io.compression import ZIP, files_in, unzipped
from simroute.io.decoding import decode, read_bytes
from simroute.io.file_formats import SHAPEFILE
from simroute.io.gis.gdal import private_copy, read_layer
from simroute.io.gis.layers import Layer, Purpose, chosen_layer

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_HEADER = 100
#: By the last digit of the shape type, as the tens say whether there are heights or measures.
_KINDS = {1: "Point", 3: "LineString", 5: "Polygon", 8: "MultiPoint"}
#: The code pages that the language byte of a .dbf stands for.
_LANGUAGES = {
    **{0x01: 437, 0x02: 850, 0x03: 1252, 0x13: 932, 0x26: 866, 0x4D: 936, 0x4E: 949, 0x4F: 950},
    **{0x64: 852, 0x65: 866, 0xC8: 1250, 0xC9: 1251, 0xCA: 1254, 0xCB: 1253},
}


def _beside(path: Path, data: bytes) -> dict[str, bytes]:
    stem = re.sub(r"(?i)\.shp(\.\w+)?$", "", path.name)
    parts = {".shp": data}
    for other in sorted(path.parent.iterdir(), key=lambda other: not other.name.startswith(stem)):
        found = re.fullmatch(rf"(?i){re.escape(stem)}(\.\w+)(\.(gz|bz2|xz|zst))?", other.name)
        if found and (suffix := found[1].lower()) in _PARTS and suffix not in parts:
            parts[suffix] = read_bytes(other)
    return parts


def _in_archive(name: str, data: bytes, layer: str | None, purpose: Purpose) -> dict[str, bytes]:
    members = {member.lower(): member for member in files_in(data)}
    kinds = {
        member[:-4]: _KINDS.get(sum(unzipped(data, name, member)[32:33]) % 10, "")
        for lower, member in members.items()
        if lower.endswith(".shp")
    }
    stem = chosen_layer(name, kinds, layer, purpose).lower()
    return {s: unzipped(data, name, members[stem + s]) for s in _PARTS if stem + s in members}


def _index(shapes: bytes) -> bytes:
    """The .shx that the shapes imply, for a shapefile that came without one."""
    entries, position = bytearray(), _HEADER
    while position + 8 <= len(shapes):
        words = int.from_bytes(shapes[position + 4 : position + 8])
        entries += struct.pack(">II", position // 2, words)
        position += 8 + 2 * words
    return shapes[:24] + ((_HEADER + len(entries)) // 2).to_bytes(4) + shapes[28:_HEADER] + entries


def _code_page(parts: dict[str, bytes]) -> str | None:
    """What the .cpg says, as in ``UTF-8``, ``ANSI 1251`` or ``88591``; or else the .dbf."""
    stated = parts.get(".cpg", b"").decode("ascii", "ignore").strip()
    stated = re.sub(r"^8859-?", "iso8859-", re.sub(r"(?i)^(ansi|oem) *", "", stated))
    language = _LANGUAGES.get(sum(parts.get(".dbf", b"")[29:30]))
    for candidate in (stated, f"cp{stated}", f"cp{language}"):
        try:
            "a".encode(candidate)
        except (LookupError, ValueError):
            continue
        return codecs.lookup(candidate).name
    return None


def _decoded(name: str, layer: Layer, code_page: str | None) -> Layer:
    """The layer, read as Latin-1 so far, in the encoding that its texts have."""
    worded = [cells for cells in layer.columns.values() if cells.dtype == object]
    texts = dict.fromkeys(cell for cells in (layer.columns, *worded) for cell in cells)
    foreign = [text for text in texts if isinstance(text, str) and not text.isascii()]
    stored = [text.encode("latin-1").replace(b"\n", b" ") for text in foreign]
    # A field's fixed width may cut a text in the middle of a character.
    cut = [re.sub(rb"[\xc2-\xf4][\x80-\xbf]{0,2}$", _if_whole, text) for text in stored]
    says_unicode = code_page == "utf-8"
    text, guesses = decode(
        b"\n".join(cut if says_unicode else stored),
        f"the .dbf of {name}",
        None if says_unicode else code_page,
    )
    proper = dict(zip(foreign, text.split("\n"), strict=False))
    spelt = np.frompyfunc(lambda cell: proper.get(cell, cell), 1, 1)
    columns = {
        proper.get(header, header): spelt(cells) if cells.dtype == object else cells
        for header, cells in layer.columns.items()
    }
    return layer._replace(columns=columns, warnings=tuple(guesses))


def _if_whole(character: re.Match[bytes]) -> bytes:
    return character[0].decode(errors="ignore").encode()


def read_shapefile(
    name: str, data: bytes, layer: str | None, purpose: Purpose, encoding: str | None
) -> Layer:
    zipped = data.startswith(ZIP)
    parts = _in_archive(name, data, layer, purpose) if zipped else _beside(Path(name), data)
    shapes = parts[".shp"]
    size = 2 * int.from_bytes(shapes[24:28])
    if not shapes.startswith(SHAPEFILE) or not _HEADER <= size <= len(shapes):
        raise InputError(f"{name} is cut short or damaged. Export it again.")
    given = {".shp": shapes, ".shx": parts.get(".shx") or _index(shapes[:size])}
    if attributes := parts.get(".dbf"):
        given[".dbf"] = attributes
        rows, count = int.from_bytes(attributes[4:8], "little"), (len(given[".shx"]) - _HEADER) // 8
        header, width = (int.from_bytes(attributes[k : k + 2], "little") for k in (8, 10))
        if rows != count or len(attributes) < header + rows * width:
            raise InputError(
                f"{name} has {count:,} shapes, and its .dbf is cut short or is that of other "
                "shapes. Export it again."
            )
    with private_copy(name, given) as path:
        read = read_layer(name, path, encoding="ISO-8859-1")
    read = _decoded(name, read, encoding or _code_page(parts))
    bare = f"{name} has no .dbf beside it, so its features have no attributes."
    return read._replace(
        crs=parts.get(".prj", b"").decode("utf-8-sig", "replace").strip(),
        warnings=read.warnings if attributes else (bare,),
    )
