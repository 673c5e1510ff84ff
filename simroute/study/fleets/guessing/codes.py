"""The priorities and the types of unit that a log's codes stand for."""

import re
from typing import Any

import numpy as np
import pandas as pd

from simroute.compiled import Flags, Floats, Ints
from simroute.study.fleets.guessing.columns import Column
from simroute.study.fleets.guessing.vocabulary import urgency
from simroute.study.fleets.logs.codes import plain_code
from simroute.study.toml_text import Commented, inline


def spelt_alike(column: Column) -> list[list[int]]:
    """The codes that the reader takes for one, the commonest first."""
    groups: dict[str, list[int]] = {}
    for code in np.argsort(-column.counts.to_numpy(), kind="stable"):
        key = plain_code(column.counts.index[code])
        groups.setdefault(key, []).append(int(code))
    return list(groups.values())


def spellings(column: Column, group: list[int]) -> list[str]:
    return [column.counts.index[code] for code in group]


def tally(column: Column, group: list[int] | None = None, most: int = 8) -> str:
    counts = column.counts if group is None else column.counts.iloc[group]
    counts = counts.sort_values(ascending=False, kind="stable")
    listed = [f"{inline(code)} in {count:,} rows" for code, count in counts.head(most).items()]
    return ", ".join(listed) + f", and {len(counts) - most:,} more" * (len(counts) > most)


def _ranks(codes: list[str], rows: Ints, waits: Floats) -> tuple[Floats, str]:
    """Lower is more urgent; with what that rests on."""
    worded = [urgency(code) for code in codes]
    if None not in worded:
        return np.array(worded, dtype=np.float64), "by their words"
    timed = not np.isnan(waits).all()
    waits = np.nan_to_num(waits, nan=np.nanmax(waits) if timed else 0)
    numbered = [re.fullmatch(r"\D*(\d+)(\.0)?\D*", code) for code in codes]
    if all(numbered):
        # The few calls of a rare code say little, so the times only tell which end is urgent.
        numbers = np.array([float(match[1]) for match in numbered if match])
        slope = (rows * (numbers - np.average(numbers, weights=rows)) * waits).sum()
        if timed:
            return -numbers if slope < -1e-6 else numbers, "by their numbers, the quicker end first"
        return numbers, "by their numbers alone, which some services count the other way"
    return waits, "by how quickly they were answered" if timed else "by their counts alone"


def priorities(column: Column, waits: Floats, waited_for: str) -> Commented:
    """`waits` has the seconds from each row's call until the moment `waited_for`."""
    groups = spelt_alike(column)
    codes = [spellings(column, group) for group in groups]
    rows = np.array([column.counts.iloc[group].sum() for group in groups])
    medians = np.array([pd.Series(waits[np.isin(column.codes, own)]).median() for own in groups])
    ranks, basis = _ranks([own[0] for own in codes], rows, medians)
    listed: list[Any] = []
    for at in np.argsort(ranks, kind="stable"):
        name = codes[at][0]
        entry = {
            "name": f"priority {name}" if len(name) < 3 or name.isdigit() else name,
            "codes": codes[at],
            # Calls without a code are drawn by these shares.
            "share": round(rows[at] / rows.sum(), 4) if column.filled < 1 else None,
            "target": "20min" if listed else "8min",
        }
        wait = (
            "" if np.isnan(medians[at]) else f"; {waited_for} after a median of {medians[at]:.0f} s"
        )
        listed.append(Commented(entry, f"{tally(column, groups[at])}{wait}."))
    return Commented(
        listed,
        f"CHECK: the most urgent must come first. These are ordered {basis}. To merge two, list "
        "their codes together.\nFILL IN: a log holds no targets, so these are only examples.",
    )


def unit_types(
    column: Column, transported: Flags, call: Ints, priority: Ints
) -> list[tuple[list[int], str]]:
    """The codes of each type, and why they are one if they are spelt differently."""

    def mix(rows: Flags) -> Floats:
        return np.bincount(priority[rows] + 1, minlength=priority.max() + 2) / rows.sum()

    def stand_in_for_each_other(one: Flags, other: Flags) -> bool:
        fewer = min(one.sum(), other.sum())
        return bool(
            fewer >= 30
            and min(transported[one].mean(), transported[other].mean()) > 0.25
            and len(np.intersect1d(call[one], call[other])) < 0.2 * fewer
            and np.abs(mix(one) - mix(other)).sum() < 0.3
        )

    types: list[tuple[list[int], str]] = []
    for group in spelt_alike(column):
        for at, (codes, _) in enumerate(types):
            if stand_in_for_each_other(np.isin(column.codes, codes), np.isin(column.codes, group)):
                why = (
                    " They are one type because each takes patients to hospital, they answer the "
                    "same priorities, and they seldom go to the same call."
                )
                types[at] = codes + group, why
                break
        else:
            types.append((group, ""))
    return types
