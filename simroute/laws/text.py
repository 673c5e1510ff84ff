"""Laws as text: ``gamma(mean=30, sd=5)``, or ``0.9 constant(value=30) + 0.1 uniform(...)``."""

import re

import numpy as np

from simroute.compiled import Floats
from simroute.errors import unknown
from simroute.laws import forms, layout
from simroute.laws.families import LawError, mixture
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
    return mixture(components)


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
        layout.UNIFORM: f"uniform(low={shift!r}, high={shift + a!r})",
        layout.POISSON: f"poisson(mean={a!r})",
    }[int(family)]


def describe(laws: Laws, law: int) -> str:
    """One law as text that `parse` reads back."""
    first, parts = arrays(laws)
    rows = parts[first[law] : first[law + 1]].tolist()
    if len(rows) > 1 and all(row[layout.FAMILY] == layout.CONSTANT for row in rows):
        values = " ".join(repr(row[layout.SHIFT]) for row in rows)
        masses = " ".join(repr(row[layout.WEIGHT]) for row in rows)
        return f"discrete(values={values}, probabilities={masses})"
    used = [index for index, row in enumerate(rows) if row[layout.WEIGHT] > 0]
    if len(used) == 1:
        return _describe_part(rows, 0)
    return " + ".join(f"{rows[i][layout.WEIGHT]!r} {_describe_part(rows, i)}" for i in used)
