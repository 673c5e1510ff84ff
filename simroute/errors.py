"""The errors a user can mend, and help with wording them."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A file, option or argument is wrong. The message names the place and the mend."""


class SolveError(InputError):
    """A solver gave no answer that can be trusted. The message says why."""


class InfeasibleError(SolveError):
    """No solution meets all of a model's constraints."""


class PolicyError(RuntimeError):
    """A policy broke the rules of a trip. The message names the policy and the trip."""


def nearest(name: object, valid: Iterable[object]) -> str | None:
    """The valid name most like `name`, if any is close."""
    by_folded = {str(candidate).casefold(): str(candidate) for candidate in valid}
    matches = difflib.get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.55)
    return by_folded[matches[0]] if matches else None


def unknown(kind: str, name: object, valid: Iterable[object]) -> str:
    """Say that `name` is no `kind`, and offer the nearest valid name or else all of them."""
    names = [str(candidate) for candidate in valid]
    if match := nearest(name, names):
        mend = f"Did you mean {match!r}?"
    else:
        mend = f"Choose from: {', '.join(names)}." if names else "There are none to choose from."
    return f"unknown {kind} {name!r}. {mend}"


def printable(text: object) -> str:
    """Text with control characters spelt out, so that a terminal does not obey them."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in str(text))
