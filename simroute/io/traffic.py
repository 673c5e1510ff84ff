"""The traffic that an edge table's columns describe."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from simroute import laws
from simroute.compiled import Floats, Ints
from simroute.errors import InputError, nearest
from simroute.io.table import Table
from simroute.laws import Laws, forms, text
from simroute.laws.table import assemble
from simroute.network import Copula, Independent, Observed, Traffic

DEFAULT_SPREAD = 0.3

_SYNONYMS = {"mean_s": "mean", "sd_s": "sd", "probs": "probabilities"}
_METRES = {"length": 1.0, "length_m": 1.0, "length_km": 1000.0, "length_mi": 1609.344}
_METRES_PER_SECOND = {
    **dict.fromkeys(("speed", "speed_kph", "speed_kmh"), 1 / 3.6),
    "speed_mph": 0.44704,
    "speed_mps": 1.0,
}
_SECONDS = {"free_flow_time": 1.0, "free_flow_time_min": 60.0, "travel_time": 1.0}
_FORMS = (
    "An edge table needs mean and sd in seconds, or law and its parameters, "
    "or columns starting t_, or length and speed, or free_flow_time."
)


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
    present = [name for name in forms.PARAMETERS if name in table]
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
                    family = forms.family_named(name or "gamma")
                    constant = fixed[rows[0]] and given == ["mean", "sd"]
                    made = forms.build("constant" if constant else family, values)
            groups.append((members, made))
    return assemble(groups)


def _free_flow_laws(table: Table, spread: float) -> Laws:
    length, speed = table.first_of(*_METRES), table.first_of(*_METRES_PER_SECOND)
    if time := table.first_of(*_SECONDS):
        mean = table.amounts(time) * _SECONDS[time]
        basis = f"{time} (in {'minutes' if _SECONDS[time] == 60 else 'seconds'})"
    elif length and speed:
        speeds = table.amounts(speed) * _METRES_PER_SECOND[speed]
        if not speeds.all():
            raise table.error(int(speeds.argmin()), f"{speed} is 0. Give a speed above 0.")
        mean = table.amounts(length) * _METRES[length] / speeds
        units = {"length": "length (in metres)", "speed": "speed (in km/h)"}
        basis = f"{units.get(length, length)} over {units.get(speed, speed)}"
    else:
        wanted = "speed" if length and "sd" not in table else "length" if speed else "mean"
        raise table.missing(wanted, ("source", "target", "sd", length or ""), _FORMS)
    table.warnings.append(
        f"Spread model: each time is gamma, with {basis} as its mean "
        f"and {spread:g} × that as its sd. Set the spread to change it."
    )
    with table.placing():
        return laws.gamma(mean, spread * mean)


def _observed(table: Table, columns: list[str]) -> Observed:
    times = np.column_stack([table.amounts(column) for column in columns])
    with table.placing():
        observed = Observed(times, columns)
        if "mean" in table:
            mean = table.numbers("mean", required=False)
            forms.check_spare(observed.laws, {"mean": mean}, "an observed edge")
    return observed


def _warn_of_misspelt_columns(table: Table) -> None:
    optional = ["law", "shift", *(forms.PARAMETERS if "law" in table else ())]
    for column in table.columns:
        match = nearest(column, [name for name in optional if name not in table])
        if match and column not in ("source", "target", *forms.PARAMETERS, *optional):
            table.warnings.append(f"The column {column!r} is not used. Did you mean {match!r}?")


def traffic_from(table: Table, spread: float | None) -> Traffic:
    """The traffic in whichever of the four forms the table has."""
    for synonym, name in _SYNONYMS.items():
        if synonym in table and name not in table:
            table.columns[name] = table.columns.pop(synonym)
    observations = [column for column in table.columns if column.startswith("t_")]
    factors = [column for column in table.columns if column.startswith("factor_")]
    if observations and (other := table.first_of("law", *factors)):
        raise InputError(f"{table.name} has both t_ columns and {other}. Keep one of the two.")
    if spread is not None and (observations or table.first_of("law", "mean")):
        raise InputError(f"{table.name} gives its own spreads. Leave the spread option out.")
    if spread is not None and not 0 <= spread < np.inf:
        raise InputError(f"the spread is {spread}. Give sd / mean as a number of 0 or more.")
    _warn_of_misspelt_columns(table)

    if observations:
        return _observed(table, observations)
    if "law" in table:
        edge_laws = _named_laws(table)
    elif table.first_of("mean", "sd"):
        for name in ("mean", "sd"):
            if name not in table:
                raise table.missing(name, ("source", "target", "mean", "sd"), _FORMS)
        shift = table.numbers("shift", required=False) if "shift" in table else 0
        with table.placing():
            edge_laws = laws.gamma(table.numbers("mean"), table.numbers("sd"), np.nan_to_num(shift))
    else:
        edge_laws = _free_flow_laws(table, DEFAULT_SPREAD if spread is None else spread)
    if not factors:
        return Independent(edge_laws)
    with table.placing():
        return Copula(edge_laws, np.column_stack([table.numbers(column) for column in factors]))


def further_columns(table: Table, *taken: str) -> dict[str, Floats | str]:
    """The columns that are no part of a law, such as tolls and lengths."""
    joint = [column for column in table.columns if column.startswith(("t_", "factor_"))]
    return table.further_numbers({*taken, *joint, "law", *forms.PARAMETERS})
