"""The turns that a user adds to a network: a table of them, and delays by their direction."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pyarrow.compute as pc

from simroute.compiled import Floats
from simroute.errors import InputError, unknown
from simroute.io.options import ReadOptions, refuse
from simroute.io.tables.reader import read_table
from simroute.io.tables.table import NO, YES, Table
from simroute.io.tables.units import SECONDS, find_quantity
from simroute.network.headings import crossing_turns
from simroute.network.network import (
    Network,
    arrival_node,
    coordinates_of,
    graph_of,
    locator_of,
    turns_of,
    with_turns,
)
from simroute.network.places import node_named
from simroute.network.turns import BANNED, Turns, all_but

_FROM, _VIA, _TO = (
    (*(f"{word}{suffix}" for word in words for suffix in ("", "_node", "_node_id", "_id")),)
    for words in (("from", "source"), ("via", "at", "through"), ("to", "target"))
)
_DELAYS, _RULES = ("delay", "penalty"), ("rule", "restriction", "banned")
_BANNED_WORDS = ("banned", "ban", "prohibited", "forbidden", "inf")
_FORM = "A table of turns has the nodes from, via and to, and optionally a delay or a rule."


def _rule(table: Table, column: str, row: int) -> str:
    """``no``, ``only``, or nothing."""
    word = table.columns[column][row].as_py().lower()
    if column == "banned" and word in (*YES, *NO):
        return "no" * (word in YES)
    if word in _BANNED_WORDS:
        return "no"
    if not (known := re.match(r"(no|only)(?![a-z])|$", word)):
        raise table.error(row, unknown(column, word, ("no", "only")))
    return known[0]


def _delays(table: Table) -> Floats:
    """NaN where none is given."""
    if (quantity := find_quantity(table, _DELAYS, SECONDS)) is None:
        return np.full(len(table), np.nan)
    cells = pc.utf8_lower(table.columns[quantity.column])
    banned, seconds = np.isin(cells.to_pylist(), _BANNED_WORDS), np.full(len(table), BANNED)
    if not banned.all():
        given = table.rows(~banned).amounts(quantity.column, required=False)
        seconds[~banned] = given * (quantity.unit or 1)
    return seconds


def _paths(table: Table, network: Network) -> list[list[tuple[int, ...]]]:
    """For each row, every way to drive through its nodes."""
    columns = [table.first_of(*names) or names[0] for names in (_FROM, _VIA, _TO)]
    for column in columns:
        if column not in table:
            raise table.missing(column, columns, _FORM)
    ids, edges = locator_of(network).index, defaultdict(list)
    for edge, ends in enumerate(zip(network.tail.tolist(), network.head.tolist(), strict=True)):
        edges[ends].append(edge)
    paths = []
    for first, via, last in zip(*(table.texts(own).to_pylist() for own in columns), strict=True):
        between = [via] if node_named(via, ids) is not None else re.split(r"[\s;]+", via)
        nodes = [node_named(name, ids) for name in (first, *between, last)]
        steps = (
            [] if head is None else edges[tail, arrival_node(network, head)]
            for tail, head in pairwise(nodes)
        )
        paths.append(list(product(*steps)))
    return paths


def _listed_turns(table: Table, network: Network) -> Turns:
    paths, delays, column = _paths(table, network), _delays(table), table.first_of(*_RULES)
    has_delays = find_quantity(table, _DELAYS, SECONDS) is not None
    if not (column or has_delays) and len(table.columns) > 3:
        table.warn(f"{table.name} has no column delay or rule, so all its turns are banned.")
    by_path, only = dict[tuple[int, ...], float](), []
    for row, (own, delay) in enumerate(zip(paths, delays.tolist(), strict=True)):
        rule = _rule(table, column, row) if column else "no" * (not has_delays)
        if not rule and np.isnan(delay) and column != "banned":
            raise table.error(row, "the turn has no delay and no rule. Give seconds, or banned.")
        delay = BANNED if rule == "no" else np.nan_to_num(delay, posinf=BANNED)
        if any(by_path.setdefault(path, delay) != delay for path in own):
            raise table.error(row, "an earlier row says otherwise of this turn. Keep one of them.")
        only += own * (rule == "only")
    if unused := [row for row, own in enumerate(paths) if not own]:
        problem = "no edges lead through these nodes in this order"
        if not by_path:
            raise table.error(unused[0], f"{problem}, nor in any other row. {_FORM}")
        table.warn(table.error(unused[0], f"{problem}. Turns not used: {len(unused):,}."))
    listed = Turns.along(list(by_path), np.array(list(by_path.values())))
    return Turns.joined([listed, all_but(graph_of(network), only)])


def _by_direction(network: Network, options: ReadOptions) -> Turns:
    placed, across = coordinates_of(network), options.turn_delay or 0.0
    if across and placed is None:
        raise InputError("turn_delay needs the nodes' coordinates. Give them with --nodes.")
    lines = placed and (locator_of(network).streets.lines, placed.geographic)
    crossing, back = crossing_turns(graph_of(network), lines, options.driving_side == "left")
    round_about = across if options.u_turn_delay is None else options.u_turn_delay
    kinds = (crossing, across), (back, round_about)
    return Turns.joined(Turns.between(*edges, delay) for edges, delay in kinds if delay)


def with_turn_options(network: Network, options: ReadOptions) -> Network:
    """A network as it was read, ready to drive on. A user's turns come before the file's."""
    parts, warnings = [] if options.turns is False else [turns_of(network)], network.warnings
    if options.turns is not None and options.turns is not False:
        table = read_table(options.turns, (*_FROM, *_VIA, *_TO, *_DELAYS, *_RULES), options)
        parts.insert(0, _listed_turns(table, network))
        warnings = (*warnings, *table.warnings)
    if not options.turn_delay:
        refuse(options, "no turn_delay is given, to which the side would matter", "driving_side")
    if options.turn_delay or options.u_turn_delay:
        parts.append(_by_direction(network, options))
    if not ((placed := coordinates_of(network)) and placed.geographic):
        refuse(options, "the nodes have no latitudes and longitudes", "door_speed")
    turns, metres_a_second = Turns.joined(parts), options.door_speed and options.door_speed / 3.6
    turns_if_any = turns if turns.delay.any() else None
    return with_turns(
        replace(network, warnings=warnings, _turns=turns_if_any, _door_speed=metres_a_second)
    )
