"""Numbers as they are written: with either decimal mark, and with thousands grouped or not."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from simroute.compiled import Flags, Floats

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
# A mark is surely decimal unless it could be grouping thousands, as in 1,234.
_SURELY_DECIMAL = (
    r"^[+−-]?((0|\d{{4,}})?{0}\d+|\d+{0}(\d{{1,2}}|\d{{4,}})|\d+{0}\d+[eE][+-]?\d+"
    r"|[1-9]\d{{0,2}}([{1}{2}]\d{{3}})+{0}\d+|[1-9]\d{{0,2}}({1}\d{{3}}){{2,}})$"
)
_GROUPED = r"^[+−-]?[1-9]\d{{0,2}}({0}\d{{3}})+({1}\d*)?$"
_SPACERS = " '\u2019"
_ESCAPED = {",": (",", r"\."), ".": (r"\.", ",")}


def matches(cells: Any, pattern: str) -> Flags:
    return np.asarray(pc.match_substring_regex(cells, pattern))


def evident_mark(columns: Collection[Any]) -> str | None:
    """The decimal mark, if some cells prove one and none proves the other."""
    proven = [
        mark
        for mark, pair in _ESCAPED.items()
        if any(matches(cells, _SURELY_DECIMAL.format(*pair, _SPACERS)).any() for cells in columns)
    ]
    return proven[0] if len(proven) == 1 else None


def plain_numbers(cells: Any) -> Floats | None:
    """The quick way, for cells that are all finite numbers as a program writes them."""
    try:
        values = np.array(pc.cast(cells, pa.float64()))
    except pa.ArrowInvalid:
        return None
    return values if np.isfinite(values).all() else None


def written_numbers(cells: Any, mark: str) -> Floats:
    """The numbers under this decimal mark; NaN for a cell that is none."""
    decimal, other = _ESCAPED[mark]
    grouping = f"[{other}{_SPACERS}]"
    if (grouped := matches(cells, _GROUPED.format(grouping, decimal))).any():
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, grouping, ""), cells)
    cells = pc.replace_substring(pc.replace_substring(cells, "−", "-"), mark, ".")
    return np.array(pc.cast(pc.if_else(matches(cells, _NUMBER), cells, "nan"), pa.float64()))
