"""Signs that a table of edges means something other than what is read from it."""

import numpy as np

from simroute.io.networks.edges import Links
from simroute.io.tables.numerals import matches
from simroute.io.tables.table import NO, YES
from simroute.io.tables.units import SECONDS

#: Real roads have a parallel edge now and then, but not this many rows for each pair of ends.
_MANY_ROWS_A_PAIR = 4
_YES, _NO = (f"(?i)^({'|'.join(words)})$" for words in (YES, NO))
_SAYS_TWO_WAY = {"oneway": _NO, "one_way": _NO, "two_way": _YES, "bidirectional": _YES}
_OTHER_TIME_UNITS = f"(?i)^({'|'.join(name for name, size in SECONDS.items() if size != 1)})$"


def run_sanity_checks(links: Links, observed: bool) -> None:
    table, node_ids, tail, head = links
    pairs = np.unique(tail * len(node_ids) + head)
    if not observed and len(table) >= _MANY_ROWS_A_PAIR * len(pairs):
        table.warn(
            f"{table.name}: each of its {len(table):,} rows is an edge of its own, though many "
            "have the same ends. If they are observations, name their columns timestamp and time."
        )
    column = table.first_of(*_SAYS_TWO_WAY)
    if column and "directed" not in table:
        two_way = matches(table.columns[column], _SAYS_TWO_WAY[column])
        if (lone := two_way & ~np.isin(head * len(node_ids) + tail, pairs)).any():
            problem = (
                f"{column} is not used, and no row leads back ({lone.sum():,} such rows). "
                "For an edge each way, add a column directed that is false."
            )
            table.warn(table.error(int(lone.argmax()), problem))
    column = table.first_of("time_unit", "unit", "units")
    if column and matches(table.columns[column], _OTHER_TIME_UNITS).any():
        table.warn(
            f"{table.name}: the column {column} is not used. Times are seconds unless their "
            "header has a unit, as in mean (min)."
        )
