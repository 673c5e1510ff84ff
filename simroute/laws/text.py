"""Laws as text: ``gamma(mean=30, sd=5)``, or ``0.9 constant(value=30) + 0.1 uniform(...)``."""

import math
import re
from collections.abc import Iterable

import numpy as np

from simroute.compiled import Floats
from simroute.errors import unknown
from simroute.laws import forms, layout
from simroute.laws.families import LawError, mixed
from simroute.laws.table import Laws, arrays
from simroute.units import LONGEST

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_TERM = re.compile(rf"\s*(?:({_NUMBER})\s*\*?\s*)?([A-Za-z][\w -]*?)\s*\(([^()]*)\)\s*")
_ARGUMENT = re.compile(r"[\s,;]*(\w+)\s*=")


def parse_list(text: str) -> list[float]:
    """Numbers separated by spaces, semicolons or bars; by commas too, where that is unambiguous."""
    bare = text.strip()
    if not bare.startswith(("[", "(")) and re.search(r"\d,\d", bare):
        raise LawError(
            f"the comma in {text!r} could be a decimal mark. "
            "Separate the numbers with spaces and write decimals with a point."
        )
    try:
        return [float(item) for item in re.split(r"[\s,;|]+", bare.strip("[]() ,;|"))]
    except ValueError:
        raise LawError(f"cannot read {text!r} as numbers. Write them like 2 10.5 30.") from None


def _parse_term(name: str, arguments: str) -> Laws:
    family = forms.family_named(name)
    unnamed, *pieces = _ARGUMENT.split(arguments)
    if unnamed.strip():
        raise LawError(f"name each parameter of {name}({arguments}), as in gamma(mean=30, sd=5).")
    given: dict[str, Floats] = {}
    for key, text in zip(pieces[::2], pieces[1::2], strict=True):
        if key not in forms.PARAMETERS:
            raise LawError(unknown("parameter", key, forms.PARAMETERS))
        numbers = parse_list(text)
        if key in given or (len(numbers) > 1 and key not in forms.LIST_PARAMETERS):
            raise LawError(f"{key} has several values in {name}({arguments}). Give one.")
        given[key] = np.array([numbers] if key in forms.LIST_PARAMETERS else numbers)
    return forms.build(family, given)


def parse(text: str) -> Laws:
    """The law that `text` spells out, as a table of one."""
    terms = [_TERM.fullmatch(term) for term in re.split(r"(?<=\))\s*\+", text)]
    components = []
    for term in terms:
        if term is None:
            raise LawError(
                f"cannot read the law {text!r}. Write it like gamma(mean=30, sd=5), "
                "or 0.9 constant(value=30) + 0.1 uniform(low=30, high=90)."
            )
        components.append((float(term[1] or 1), _parse_term(term[2], term[3])))
    return mixed(components)


def _describe_part(rows: list[list[float]], row: int) -> str:
    family, _, shift, a, b = rows[row]
    shifted = f", shift={shift!r}" if shift else ""
    if family == layout.GAMMA and a >= LONGEST:  # so narrow that its shape would be refused
        return f"gamma(mean={shift + a * b!r}, sd={a**0.5 * b!r}{shifted})"
    if family == layout.STAGES:
        means = " ".join(repr(stage[layout.A]) for stage in rows[row : row + int(b)])
        return f"sum-of-exponentials(means={means}{shifted})"
    return {
        layout.CONSTANT: f"constant(value={shift!r})",
        layout.NORMAL: f"normal(mean={a!r}, sd={b!r})",
        layout.GAMMA: f"gamma(shape={a!r}, scale={b!r}{shifted})",
        layout.LOGNORMAL: f"lognormal(mu={a!r}, sigma={b!r}{shifted})",
        layout.WEIBULL: f"weibull(shape={a!r}, scale={b!r}{shifted})",
        layout.UNIFORM: f"uniform(low={shift!r}, high={shift + a!r})",
        layout.POISSON: f"poisson(mean={a!r})",
    }[int(family)]


def _listed(numbers: Iterable[float]) -> str:
    return " ".join(map(repr, numbers))


def _as_discrete(rows: list[list[float]], total: float) -> str:
    values = _listed(row[layout.SHIFT] for row in rows)
    masses = _listed(row[layout.WEIGHT] / total for row in rows)
    return f"discrete(values={values}, probabilities={masses})"


def _as_histogram(rows: list[list[float]], total: float) -> str | None:
    """None if the bins overlap."""
    edges, counts = [rows[0][layout.SHIFT]], []
    for _, weight, low, width, _ in rows:
        if math.isclose(low, edges[-1], rel_tol=1e-15):
            edges.pop()
        elif low < edges[-1]:
            return None
        else:
            counts.append(0.0)
        edges += [low, low + width]
        counts.append(weight / total)
    return f"histogram(edges={_listed(edges)}, counts={_listed(counts)})"


def describe(laws: Laws, law: int) -> str:
    """One law as text that `parse` reads back."""
    first, parts = arrays(laws)
    rows = parts[first[law] : first[law + 1]].tolist()
    left = {index for index, row in enumerate(rows) if row[layout.WEIGHT] > 0}
    terms = {}
    for family, together in ((layout.CONSTANT, _as_discrete), (layout.UNIFORM, _as_histogram)):
        own = [index for index, row in enumerate(rows) if row[layout.FAMILY] == family]
        total = 1.0 if len(own) == len(rows) else sum(rows[index][layout.WEIGHT] for index in own)
        is_table = len(own) > layout.FEW_PARTS or len(own) == len(rows) > 1
        if is_table and (text := together([rows[index] for index in own], total)):
            terms[own[0]] = total, text
            left.difference_update(own)
    terms |= {index: (rows[index][layout.WEIGHT], _describe_part(rows, index)) for index in left}
    weighted = [terms[index] for index in sorted(terms)]
    if len(weighted) == 1:
        return weighted[0][1]
    return " + ".join(f"{weight!r} {text}" for weight, text in weighted)
