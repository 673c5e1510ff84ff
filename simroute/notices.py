"""Warnings, notes and assumptions: sentences for the user, each with a kind for code to go by."""

from collections.abc import Mapping
from enum import StrEnum, auto
from pathlib import Path
from typing import Any, NamedTuple, Self


class Kind(StrEnum):
    """Those of warnings and notes are stored in results, so their values must not change."""

    # Warnings about the inputs.
    INPUT = auto()
    DATES_ONLY = auto()
    SPREAD = auto()
    SPEEDS = auto()
    FIT = auto()
    SCENARIO = auto()
    IN_SAMPLE = auto()
    # Warnings about the results.
    PRECISION = auto()
    OVERLOAD = auto()
    SIZING = auto()
    # Notes on a policy.
    PLAN = auto()
    NOT_OPTIMAL = auto()
    VOID_BOUND = auto()
    BROKEN_BOUND = auto()
    SEES_FUTURE = auto()
    HINDSIGHT = auto()
    RISK_BOUNDS = auto()
    REFUSED = auto()
    SIGHT = auto()
    KEEPS_STATE = auto()
    # What a study assumes.
    NETWORK = auto()
    TRAFFIC = auto()
    BELIEF = auto()
    CONGESTION = auto()
    DEMAND = auto()
    INTERVALS = auto()
    #: Text that came without a kind.
    OTHER = auto()


class AssumedSpread(NamedTuple):
    """A spread of times that no data gave: as exports state it, and in brief for a plot."""

    statement: str
    brief: str


class Notice(str):
    """It is text, because `Network.warnings` is public as a tuple of strings."""

    kind: str
    spread: AssumedSpread | None

    def __new__(cls, text: object, kind: str, spread: AssumedSpread | None = None) -> Self:
        notice = super().__new__(cls, text)
        notice.kind, notice.spread = kind, spread
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (str(self), self.kind, self.spread)


def as_notice(text: str) -> Notice:
    return text if isinstance(text, Notice) else Notice(text, Kind.OTHER)


def dropped_notices(name: str, counts: Mapping[str, int]) -> list[Notice]:
    """One that lists what was left out of a file, or none if nothing was."""
    listed = "; ".join(f"{what}: {count:,}" for what, count in counts.items() if count)
    return [Notice(f"Dropped from {Path(name).name}: {listed}.", Kind.INPUT)] if listed else []


def spread_notice(model: str, brief: str = "see the report", *, settable: bool = True) -> Notice:
    statement = f"Spread model (an assumption): {model}."
    advice = " Set the spread to change it." * settable
    return Notice(statement + advice, Kind.SPREAD, AssumedSpread(statement, brief))


def gamma_spread_notice(
    basis: str, ratio: float, by_class: str = "", *, settable: bool = True
) -> Notice:
    model = f"each time is gamma, with {basis} as its mean and {ratio:g} × that as its sd"
    brief = f"gamma, sd {ratio:g} × mean"
    if by_class:
        model, brief = f"{model} ({by_class})", f"{brief} or by road class"
    return spread_notice(model, brief, settable=settable)
