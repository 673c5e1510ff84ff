"""The traffic that an edge table's columns describe."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simroute import laws
from simroute.compiled import Floats, Ints, frozen
from simroute.errors import InputError, nearest
from simroute.io.networks.free_flow import road_laws, roads_in
from simroute.io.options import refuse
from simroute.io.tables.table import Table
from simroute.io.tables.units import (
    LENGTHS,
    METRES,
    METRES_PER_SECOND,
    SECONDS,
    SPEEDS,
    SQUARE_SECONDS,
    find_quantity,
)
from simroute.laws import Laws, forms, text
from simroute.laws.table import assemble
from simroute.network import Copula, Independent, Observed, Traffic


def _spellings(*words: str) -> tuple[str, ...]:
    patterns = ("{}", "{}_time", "{}_travel_time", "travel_time_{}", "time_{}")
    return tuple(pattern.format(word) for pattern in patterns for word in words)


_MEANS = _spellings("mean", "avg", "average")
#: The parameters that are times, with the names that they go by.
_TIMES = {
    "mean": _MEANS,
    "sd": _spellings("sd", "std", "stdev", "std_dev", "standard_deviation"),
    **{name: (name,) for name in ("shift", "value", "low", "high", "scale")},
}
_FORMS = (
    "An edge table needs mean and sd in seconds (or with a unit, as in mean_min), or law and its "
    "parameters, or columns starting t_, or length and speed, or free_flow_time, "
    "or timestamp and time."
)
#: A histogram's parameters are left out, as a column ``counts`` is more often one of vehicles.
LAW_COLUMNS = [name for name in forms.PARAMETERS if name not in ("edges", "counts")]


def _law_columns(table: Table) -> list[str]:
    names = pc.utf8_lower(table.columns["law"])
    return forms.PARAMETERS if pc.any(pc.equal(names, "histogram")).as_py() else LAW_COLUMNS


def _by_list_lengths(
    table: Table, rows: Ints, columns: list[str]
) -> Iterator[tuple[Ints, dict[str, Floats]]]:
    """Split rows so that each list column makes one matrix."""
    if not columns:
        yield rows, {}
        return
    cells = [table.columns[column].take(rows).to_pylist() for column in columns]
    groups = defaultdict(list)
    for row, *texts in zip(rows, *cells, strict=True):
        with table.placing(np.array([row])):
            lists = [text.parse_list(cell) for cell in texts]
        groups[tuple(map(len, lists))].append((row, *lists))
    for group in groups.values():
        members, *matrices = map(np.array, zip(*group, strict=True))
        yield members, dict(zip(columns, matrices, strict=True))


def _groups(keys: Ints) -> list[Ints]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def _named_laws(table: Table) -> Laws:
    """Laws from the law column, built together for rows that fill the same cells."""
    present = [name for name in _law_columns(table) if name in table]
    lists = [name for name in present if name in forms.LIST_PARAMETERS]
    numbers = {name: table.numbers(name, required=False) for name in present if name not in lists}
    filled = {name: table.filled(name) for name in present}
    codes, names = pd.factorize(table.columns["law"].to_pandas())
    fixed = numbers.get("sd", np.ones(len(table))) == 0
    keys = codes * 2 + fixed
    for flags in filled.values():
        keys = keys * 2 + flags

    groups = []
    for rows in _groups(keys):
        name, given = names[codes[rows[0]]], [name for name in present if filled[name][rows[0]]]
        for members, values in _by_list_lengths(table, rows, [n for n in given if n in lists]):
            values |= {name: numbers[name][members] for name in given if name in numbers}
            with table.placing(members):
                if "(" in name:
                    made = text.parse(name)[np.zeros_like(members)]
                    forms.check_spare(made, values, "a law that is written out")
                else:
                    family = forms.family_named(
                        name or ("discrete" if "values" in given else "gamma")
                    )
                    constant = fixed[rows[0]] and given == ["mean", "sd"]
                    made = forms.build("constant" if constant else family, values)
            groups.append((members, made))
    return assemble(groups)


def _scaled(unit: float, root: bool = False) -> Callable[[Floats], Floats]:
    # A negative variance stays negative, to be refused as an sd.
    return lambda values: (
        np.sign(values) * np.sqrt(np.abs(values) * unit) if root else values * unit
    )


def _in_seconds(table: Table) -> None:
    """Give the columns of times their plain names, and seconds as their unit."""
    found = {name: find_quantity(table, names, SECONDS) for name, names in _TIMES.items()}
    variance = (
        None if found["sd"] else find_quantity(table, _spellings("variance", "var"), SQUARE_SECONDS)
    )
    measures = {name: it for name, it in (found | {"sd": found["sd"] or variance}).items() if it}
    if "law" not in table:
        measures = {name: it for name, it in measures.items() if name in ("mean", "sd", "shift")}
    units = [it.unit for it in measures.values()]
    for name, (column, unit) in measures.items():
        if unit is None and set(units) - {None, 1}:
            raise InputError(
                f"{table.name}: {column} has no unit, and another column of times is not in "
                f"seconds. Give it one, as in {column} (s) or {column} (min)."
            )
        table.rename(column, name, _scaled(unit or 1, root=name == "sd" and bool(variance)))
    for column in _joint(table, "t_"):
        # Without brackets, t_8_h may well be eight o'clock.
        written = table.written.get(column, column).lower()
        suffix = re.search(
            r"[(\[](\w+)\.?[)\]]$|(?<=..)[_ ](min|mins|minutes|sec|seconds)$", written
        )
        if suffix and (word := suffix[1] or suffix[2]) in SECONDS:
            plain = column.removesuffix(".").removesuffix(f"_{word}")
            if plain.startswith("t_") and plain not in table and f"{plain}_max" not in table:
                table.rename(column, plain, _scaled(SECONDS[word]))


def _joint(table: Table, prefix: str) -> list[str]:
    return [column for column in table.columns if column.startswith(prefix)]


def has_own_spread(table: Table) -> bool:
    return bool("law" in table or _joint(table, "t_") or find_quantity(table, _MEANS, SECONDS))


def _gives_samples(table: Table) -> bool:
    """Whether some edge has ``values``, with no ``law`` and no other form of its time."""
    if "values" not in table or "law" in table or _joint(table, "t_"):
        return False
    if mean := find_quantity(table, _MEANS, SECONDS):
        return bool((table.filled("values") & ~table.filled(mean.column)).any())
    return roads_in(table, None) is None


def gives_own_times(table: Table) -> bool:
    """Whether the times come from laws or observations, and not from speeds or free-flow times."""
    return has_own_spread(table) or _gives_samples(table)


def _free_flow_laws(table: Table, signals: Ints | None) -> Laws:
    if roads := roads_in(table, signals):
        return road_laws(table, roads)
    length = find_quantity(table, LENGTHS, METRES)
    speed = find_quantity(table, SPEEDS, METRES_PER_SECOND)
    wanted = "speed" if length else "length" if speed else "mean"
    raise table.missing(wanted, (*table.spent, length.column if length else ""), _FORMS)


def _observed(table: Table, columns: list[str]) -> Observed:
    times = np.column_stack([table.amounts(column) for column in columns])
    with table.placing():
        observed = Observed(times, columns)
        if "mean" in table:
            mean = table.numbers("mean", required=False)
            forms.check_spare(observed.laws, {"mean": mean}, "an observed edge")
    return observed


def _warn_of_misspelt_columns(table: Table) -> None:
    optional = ["law", "shift", *(LAW_COLUMNS if "law" in table else ())]
    for column in table.columns:
        match = nearest(column, [name for name in optional if name not in table])
        if match and column not in (*table.spent, *LAW_COLUMNS, *optional):
            table.warn(f"The column {column!r} is not used. Did you mean {match!r}?")


def traffic_from(table: Table, signals: Ints | None = None) -> Traffic:
    """The traffic in whichever form the table has; `signals` counts those on each edge."""
    if _gives_samples(table):
        table.columns["law"] = pa.repeat("", len(table))
    _in_seconds(table)
    if "probs" in table and "probabilities" not in table:
        table.rename("probs", "probabilities")
    observations, factors = _joint(table, "t_"), _joint(table, "factor_")
    if observations and (other := table.first_of("law", *factors)):
        raise InputError(f"{table.name} has both t_ columns and {other}. Keep one of the two.")
    if has_own_spread(table):
        refuse(table.options, f"{table.name} gives its own spreads", "spread")
        of_roads = "speeds", "override_speeds", "signal_delay"
        refuse(table.options, f"{table.name} gives its own times", *of_roads)
    _warn_of_misspelt_columns(table)

    if observations:
        return _observed(table, observations)
    if "law" in table:
        edge_laws = _named_laws(table)
    elif table.first_of("mean", "sd"):
        for name in ("mean", "sd"):
            if name not in table:
                raise table.missing(name, (*table.spent, "mean", "sd"), _FORMS)
        shift = table.numbers("shift", required=False) if "shift" in table else 0
        with table.placing():
            edge_laws = laws.gamma(table.numbers("mean"), table.numbers("sd"), np.nan_to_num(shift))
    else:
        edge_laws = _free_flow_laws(table, signals)
    if not factors:
        return Independent(edge_laws)
    with table.placing():
        return Copula(edge_laws, np.column_stack([table.numbers(column) for column in factors]))


def further_columns(table: Table) -> dict[str, Floats | str]:
    """The columns that are no part of a law, such as tolls; ``length`` is in metres."""
    of_laws = {"law", *(_law_columns(table) if "law" in table else ("mean", "sd", "shift"))}
    taken = {*table.spent, *_joint(table, "t_"), *_joint(table, "factor_"), *of_laws}
    columns = table.further_numbers(taken)
    if (length := find_quantity(table, ["length"], METRES)) and length.unit:
        own = columns[length.column]
        columns["length"] = own if isinstance(own, str) else frozen(own * length.unit)
    return columns
