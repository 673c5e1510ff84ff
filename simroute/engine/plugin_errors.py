"""From whatever a plug-in raises to one error that names it."""

import traceback

from simroute.errors import InputError, PolicyError, SolveError


def plugin_error(who: str, error: Exception, when: str) -> Exception:
    if isinstance(error, InputError):
        kind = type(error) if isinstance(error, SolveError) else InputError
        return kind(f"{who}: {error}")
    if isinstance(error, PolicyError):
        return PolicyError(f"{who}, {when}: {error}")
    frame = traceback.extract_tb((error.__cause__ or error).__traceback__)[-1]
    return PolicyError(
        f"{who}, {when}: {type(error).__name__}: {error} ({frame.filename}, line {frame.lineno})"
    )
