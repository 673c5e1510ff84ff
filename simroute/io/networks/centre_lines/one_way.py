"""The directions in which each line may be driven, in the codes that GIS files use."""

import re

import numpy as np
import pyarrow.compute as pc

from simroute.compiled import Flags
from simroute.io.networks.centre_lines.columns import named_column, usual_column
from simroute.io.tables.headers import squashed
from simroute.io.tables.table import Table

_COLUMNS = (
    *("oneway", "one_way_dir", "one_way_code", "is_one_way", "dir_travel", "directed"),
    *("two_way", "bidirectional", "bidirectio"),
)
#: Whether cars drive along the line, and whether against it.
_Ways = tuple[bool, bool]
_ALONG, _AGAINST, _BOTH, _CLOSED = (True, False), (False, True), (True, True), (False, False)
_YES, _NO = ("yes", "y", "true", "t", "1"), ("no", "n", "false", "f", "0")
_DIRECTIONS: dict[str, _Ways] = {
    **dict.fromkeys(("ft", "fromto", "forward", "with", "oneway"), _ALONG),
    **dict.fromkeys(("tf", "tofrom", "-1", "backward", "reverse", "against"), _AGAINST),
    **dict.fromkeys(("", "b", "both", "bothways", "twoway", "tw", "alternating"), _BOTH),
    **dict.fromkeys(("closed", "reversible"), _CLOSED),
}
_MEND = "Write FT for along the line, TF for against it, B for both ways, or closed."


def _code(cell: str) -> str:
    return re.sub(r"(?<=\w)[\s_-]+|\.0+$", "", cell.lower())


def _meanings(table: Table, column: str, counts: dict[str, int]) -> dict[str, _Ways | str]:
    """What each code means beside the others in its column, or else what it could mean."""
    asks_two_way = re.search(r"twoway|bidir|bothw", squashed(column))
    yes, no = (_BOTH, _ALONG) if asks_two_way else (_ALONG, _BOTH)
    meanings: dict[str, _Ways | str] = {
        **_DIRECTIONS,
        **dict.fromkeys(_YES, yes),
        **dict.fromkeys(_NO, no),
    }
    if counts.keys() & {"b", "both"} or ("fclass" in table and "osm_id" in table):
        # As HERE and Geofabrik write it: from the line's first point, or towards it.
        meanings |= {"f": _ALONG, "t": _AGAINST}
    elif counts.keys() & {"ft", "tf"} or not re.search("way|directed|bidir", column):
        meanings |= {"t": "true, or towards the start", "f": "false, or from the start"}
    elif counts.keys() & {"t", "f"}:
        table.warn(f"{table.name}: T and F in {table.written[column]} were read as true and false.")
    if counts.keys() & {"ft", "tf", "b"} and not counts.keys() & {"y", "yes"}:
        # In Esri's codes N is no travel, and then two-way streets have a code of their own.
        two_way = sum(count for code, count in counts.items() if _DIRECTIONS.get(code) == _BOTH)
        meanings["n"] = _CLOSED if two_way >= counts.get("n", 0) else "not one-way, or no travel"
    return meanings


def _implied(table: Table) -> Flags:
    """The roads that OpenStreetMap takes as one-way without a tag."""
    implied = np.zeros(len(table), np.bool_)
    for column, words in (("highway", ["motorway"]), ("junction", ["roundabout", "circular"])):
        if column in table:
            implied |= np.isin(table.columns[column].to_numpy(zero_copy_only=False), words)
    return implied


def directions_in(table: Table) -> Flags | None:
    """For each feature, whether cars drive along it and against it; None if no column says."""
    column = named_column(table, "oneway_column") or usual_column(table, _COLUMNS)
    if column is None or not (filled := table.filled(column)).any():
        return None
    cells = pc.dictionary_encode(pc.if_else(filled, table.columns[column], ""))
    written, of_row = cells.dictionary.to_pylist(), np.asarray(cells.indices)
    codes, counts = list(map(_code, written)), dict[str, int]()
    for code, count in zip(codes, np.bincount(of_row).tolist(), strict=True):
        counts[code] = counts.get(code, 0) + count
    meanings = _meanings(table, column, counts)
    for index, code in enumerate(codes):
        if not isinstance(meaning := meanings.get(code), tuple):
            problem = f"could mean {meaning}" if meaning else "is no known code for a direction"
            raise table.error(
                int((of_row == index).argmax()),
                f"{table.written[column]} is {written[index]!r}, which {problem}. {_MEND}",
            )
    driven = np.array([meanings[code] for code in codes])[of_row]
    driven[~filled & _implied(table)] = _ALONG
    table.spent.add(column)
    return driven
