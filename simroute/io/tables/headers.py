"""Column names, in any case and spacing."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from simroute.network.names import SPACES, WIDTHLESS, plain_name

ROWS_BEFORE_HEADER = 50
INVISIBLE = " \t\r\n" + SPACES + WIDTHLESS


def column_name(header: object) -> str:
    """``Mean (s)`` and ``mean_s`` are one name."""
    text = unicodedata.normalize("NFKC", plain_name(str(header))).lower().replace("/", "")
    return re.sub(r"[\s()\[\]–-]+", "_", text).strip("_")


def squashed(name: str) -> str:
    """What ``from_node_id``, ``fromnodeid`` and ``from.node.id`` have in common."""
    return re.sub(r"[_.,:*#]", "", name)


class Headers:
    """The names that a reader expects, by which it finds the header and spells the columns."""

    def __init__(self, expected: Collection[str] = ()) -> None:
        self._spellings = {squashed(name): name for name in expected}
        self._expected = set(expected)

    def name(self, header: object) -> str:
        name = column_name(header)
        if name in self._expected:
            return name
        bare = re.sub(r"_(deg|degrees|°|wgs84|utc|gmt|local)$", "", name)
        return self._spellings.get(squashed(name)) or self._spellings.get(squashed(bare), name)

    def score(self, cells: Sequence[str]) -> tuple[int, int]:
        """How like a header a row is: its expected names, and its cells that could be names."""
        names = list(map(self.name, cells[:10_000]))
        return len(self._expected.intersection(names)), sum(map(str.isidentifier, names))
