"""The words and codes in a log's cells, matched without regard to case."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyarrow.compute as pc

from simroute.compiled import Floats, Ints
from simroute.errors import InputError, unknown
from simroute.fleet.runs import UNNAMED
from simroute.io.tables.table import NO, YES
from simroute.study.fleets.logs.columns import Column
from simroute.study.fleets.sections import PrioritySection, TypeSection


def plain_code(word: str) -> str:
    """Spreadsheets turn the code 03 into 3, and 3 into 3.0."""
    return re.sub(r"^0*(\d+?)([.,]0{1,2})?$", r"\1", " ".join(word.casefold().split()))


def words_in(column: Column) -> tuple[Ints, list[str]]:
    """Each cell's number among the distinct words, and those words."""
    distinct = pc.dictionary_encode(column.cells)
    return np.asarray(distinct.indices, np.int64), distinct.dictionary.to_pylist()


def looked_up(column: Column, codes: Mapping[str, int]) -> Floats:
    """The number that each cell stands for, or NaN."""
    rows, words = words_in(column)
    exact = {word.casefold(): code for word, code in codes.items()}
    plain = {plain_code(word): code for word, code in codes.items()}
    found = [exact.get(word.casefold(), plain.get(plain_code(word), np.nan)) for word in words]
    return np.array(found, np.float64)[rows]


def _coded(column: Column, codes: Mapping[str, int], problem: Callable[[str], str]) -> Floats:
    """As `looked_up`, but only an empty cell may stand for nothing."""
    values = looked_up(column, codes)
    if (strange := np.isnan(values) & column.filled).any():
        row = int(strange.argmax())
        raise column.table.error(row, problem(column.cells[row].as_py()))
    return values


def answers(column: Column) -> Floats:
    """1 for yes, and 0 for no."""
    codes = dict.fromkeys(YES, 1) | dict.fromkeys(NO, 0)
    return _coded(column, codes, lambda word: unknown(f"answer for {column.name}", word, codes))


def declared(
    column: Column, kind: str, sections: Sequence[PrioritySection | TypeSection]
) -> Floats:
    """Each cell's position among the priorities or types, by their names and codes."""
    codes = {own.name.casefold(): at for at, own in enumerate(sections)}
    owners: dict[str, int] = {}
    for at, own in enumerate(sections):
        for code in own.codes:
            if (other := owners.setdefault(code.casefold(), at)) != at:
                raise InputError(
                    f"the code {code!r} belongs to both {sections[other].name} and {own.name}. "
                    "Remove it from one."
                )

    def problem(word: str) -> str:
        valid = [spelling for own in sections for spelling in (own.name, *own.codes)]
        strange = np.isnan(looked_up(column, codes | owners)) & column.filled
        words = sorted(pc.unique(column.cells.filter(strange)).to_pylist())
        listed = ", ".join(f'"{own}"' for own in words[:10]) + ", ..." * (len(words) > 10)
        return (
            f"{unknown(kind, word, valid)} Add it to the codes of a {kind}, or leave such rows out "
            f'with without = {{ "{column.header}" = [{listed}] }} under [calls].'
        )

    return _coded(column, codes | owners, problem)


def numbered(column: Column) -> tuple[Ints, list[str]]:
    """Each cell's number among the column's own names in order, or `UNNAMED`; and those names."""
    rows, words = words_in(column)
    filled = np.zeros(len(words), np.bool_)
    filled[rows] = column.filled
    spellings: dict[str, str] = {}
    for word in sorted(word for word, own in zip(words, filled, strict=True) if own):
        spellings.setdefault(word.casefold(), word)
    positions = {key: at for at, key in enumerate(spellings)}
    numbers = [positions.get(word.casefold(), UNNAMED) for word in words]
    return np.array(numbers, np.int64)[rows], list(spellings.values())
