"""Which columns hold a call's id, place and priority, and its units."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.io.tables.table import NO, YES
from simroute.study.fleets.guessing.columns import Column, Export, Guess, best
from simroute.study.fleets.guessing.vocabulary import fit
from simroute.traffic.calendar import HOUR

_MOST_CODES = 40


def _named(columns: list[Column], role: str, evidence: str = "By its header.") -> Guess | None:
    return best(columns, lambda own: fit(own.header, role) * (1 + own.filled / 100), evidence)


def _is_yes_or_no(column: Column) -> bool:
    return len(column.counts) <= 4 and set(column.counts.index.str.lower()) <= {*YES, *NO}


def _pairs(one: Column, other: Column) -> "pd.Series[int]":
    """How often each pair of values occurs, indexed by the first."""
    both = (one.codes >= 0) & (other.codes >= 0)
    pairs, counts = np.unique(
        one.codes[both] * len(other.counts) + other.codes[both], return_counts=True
    )
    return pd.Series(counts, pairs // len(other.counts))


def _follows(column: Column, key: Column) -> float:
    """The share of rows that have the value that is usual for their `key`."""
    pairs = _pairs(key, column)
    return float(pairs.groupby(level=0).max().sum() / max(pairs.sum(), 1))


def call_id(columns: list[Column], received: Floats) -> Guess | None:
    times = len(np.unique(received[~np.isnan(received)]))

    def score(own: Column) -> float:
        if own.filled < 0.9 or len(own.counts) < times / 20:
            return 0
        late = received - pd.Series(received).groupby(own.codes).transform("min").to_numpy()
        late, named = late[own.codes >= 0], fit(own.header, "id")
        repeats = len(late) - len(own.counts)
        if len(own.counts) >= 0.9 * times and (late > 0).sum() < 0.05 * repeats:
            return 2 + named
        # Where each unit has a time of its own, a call's are still close together.
        return named * (1 + bool(repeats) / 2) * ((late > 6 * HOUR).mean() < 0.05)

    if guess := best(columns, score, ""):
        calls = len(guess.column.counts)
        return guess._replace(evidence=f"{len(received):,} rows make {calls:,} calls.")
    return None


def joining(one: Export, other: Export) -> tuple[Guess, Guess]:
    """The column of each file by which their rows belong together."""
    found = []
    for own in one.of_kind("code"):
        for theirs in other.of_kind("code"):
            # An id names one row in at least one of the files.
            if max(len(c.counts) / len(c.codes) for c in (own, theirs)) > 0.9:
                shared = theirs.counts.index.isin(own.counts.index).sum()
                share = shared / min(len(own.counts), len(theirs.counts))
                named = fit(own.header, "id") + fit(theirs.header, "id")
                if share > 0.5 and (named or shared > min(len(own.codes), len(theirs.codes)) / 10):
                    found.append(
                        (share + named + (own.header == theirs.header), shared, own, theirs)
                    )
    if not found:
        raise InputError(
            f"{one.path} and {other.path} have no column of ids in common. Give the incidents and "
            "the units sent to them for the same period, each with the incident's id."
        )
    _, shared, own, theirs = max(found, key=lambda each: each[:2])
    first, second = (
        Guess(c, f"{shared:,} of its {len(c.counts):,} ids are in the other file too.")
        for c in (own, theirs)
    )
    return first, second


def _is_degrees(column: Column, most: float) -> bool:
    values = column.numbers[np.isfinite(column.numbers) & (column.numbers != 0)]
    return len(values) > 0 and bool(np.median(np.abs(values)) <= most)


def _looks_like_degrees(column: Column) -> bool:
    """Finely given, and all within one region."""
    values = column.numbers[np.isfinite(column.numbers) & (column.numbers != 0)]
    if not _is_degrees(column, 180) or (np.abs(values.round(3) - values) < 1e-9).mean() > 0.5:
        return False
    return bool(np.ptp(np.quantile(values, [0.1, 0.9])) < 2)


def place(export: Export) -> dict[str, Guess]:
    numeric = [own for own in export.of_kind("code") if np.isfinite(own.numbers).any()]
    lat = _named([own for own in numeric if _is_degrees(own, 90)], "lat", "Degrees north.")
    lon = _named([own for own in numeric if _is_degrees(own, 180)], "lon", "Degrees east.")
    x, y = (_named(numeric, axis, "In the units of the network's nodes.") for axis in "xy")
    point = best(
        export.of_kind("point"),
        lambda own: own.filled + fit(own.header, "place"),
        "Both coordinates in one cell.",
    )
    degrees = lat and lon and (fit(lat.column.header, "lat") > 1 or _looks_like_degrees(lat.column))
    if lat and lon and degrees and not (point and point.column.filled > lat.column.filled + 0.05):
        rivals = [own.column for own in (point, y) if own and own.column is not lat.column]
        return {"lat": lat._replace(runner_up=next(iter(rivals), lat.runner_up)), "lon": lon}
    if point:
        return {"place": point}
    if x and y:
        return {"x": x, "y": y}
    if node := _named(export.of_kind("code"), "node"):
        return {"node": node}
    pair = [own for own in numeric if _looks_like_degrees(own)][:2]
    pair.sort(key=lambda own: not _is_degrees(own, 90))
    if len(pair) == 2 and _is_degrees(pair[0], 90):
        evidence = "Only the cells suggest degrees. Check that lat and lon are not swapped."
        return {"lat": Guess(pair[0], evidence), "lon": Guess(pair[1], evidence)}
    return {}


def coded(columns: list[Column], role: str) -> Guess | None:
    """A column of a few codes, such as the priorities."""
    return _named([own for own in columns if len(own.counts) <= _MOST_CODES], role)


def unit(columns: list[Column], call: Column | None) -> Guess | None:
    def score(own: Column) -> float:
        rows, named = len(own.codes), fit(own.header, "unit")
        if _is_yes_or_no(own) or (rows > 50 and len(own.counts) > 0.9 * rows):
            return 0
        if call is None or len(call.counts) > 0.95 * rows or own.filled < 0.9:
            return named
        pairs = _pairs(call, own)
        once_a_call = pairs.sum() - len(pairs) < 0.1 * (rows - len(call.counts))
        # A unit's place in the order of dispatch is also new in each row of a call.
        is_rank = own.counts.get("1", 0) > 0.8 * len(call.counts)
        by_cells = once_a_call and not is_rank and len(own.counts) < rows / 3
        return named + by_cells * (0.5 + 0.1 * len(own.counts) / rows)

    guess = best(columns, score, "")
    return guess and guess._replace(evidence=f"It names {len(guess.column.counts):,} units.")


def unit_type(columns: list[Column], units: Column | None) -> Guess | None:
    def score(own: Column) -> float:
        named = fit(own.header, "unit_type")
        if units is None or _follows(own, units) < 0.95:
            return named
        few = 1 < len(own.counts) <= len(units.counts) / 3 and own.filled > 0.9
        few = few and own.counts.max() < 0.9 * own.counts.sum()
        words = np.isnan(own.numbers).all() and not _is_yes_or_no(own)
        return named + 0.5 * (few and words and not fit(own.header, "station"))

    few = [own for own in columns if len(own.counts) <= _MOST_CODES]
    guess = best(few, score, "By its header.")
    if guess and score(guess.column) < 1:
        return guess._replace(evidence="Only the cells suggest it: each unit keeps to one code.")
    return guess


def named_place(
    columns: list[Column], role: str, names: Collection[str], units: Column | None = None
) -> Guess | None:
    """The column of stations or hospitals, preferring one with the `names` of their table."""
    known = {name.casefold() for name in names}

    def score(own: Column) -> float:
        # The station in whose area a call lies is not the unit's own.
        if (
            not fit(own.header, role)
            or _is_yes_or_no(own)
            or (units and _follows(own, units) < 0.8)
        ):
            return 0
        listed = own.counts.index.str.casefold().isin(known).mean()
        return fit(own.header, role) + 2 * listed + np.isnan(own.numbers).all() / 10

    return best(columns, score, f"Its cells must be names in the table of {role}s.")


def durations(columns: list[Column], moments: Collection[str]) -> dict[str, Guess | None]:
    """The steps that a log gives as lengths of time, where its moments do not tell them."""
    ends = {
        "dispatch_delay": "dispatched",
        "turnout": "departed",
        "on_scene": "cleared",
        "handover": "at_hospital",
    }
    lengths = [c for c in columns if c.kind == "time of day" or np.isfinite(c.numbers).any()]
    evidence = "A length of time, in seconds unless its header names a unit."
    found = {s: _named(lengths, s, evidence) for s, end in ends.items() if end not in moments}
    if not {"left_scene", "at_hospital"} & {*moments}:
        found["transport"] = _named(list(filter(_is_yes_or_no, columns)), "transport")
    return found


def category(export: Export) -> Column | None:
    """The kind of call, which a user may rank where the log has no priorities."""
    guess = _named(export.of_kind("code"), "category")
    return guess and guess.column
