"""Around every command: errors and warnings as one line each, and the answer as text or JSON."""

import errno
import json
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from functools import wraps
from typing import Any, NamedTuple, ParamSpec

import typer

from simroute.errors import InputError, PolicyError, printable

_Arguments = ParamSpec("_Arguments")
_RESUME = "run the same command again to resume."


class Answer(NamedTuple):
    as_json: Callable[[], dict[str, Any]]
    show: Callable[[], None]
    warnings: Sequence[str] = ()


def _tell(kind: str, message: object) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def _disk_trouble(error: OSError, out: object) -> str:
    problem = f"{error.filename or out or 'the temporary folder'}: {error.strerror or error}."
    if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{problem} Check the path and the disk."
    return f"{problem} Make room, and {_RESUME if out else 'run again, or name a folder in --out.'}"


def answering(compute: Callable[_Arguments, Answer]) -> Callable[_Arguments, None]:
    @wraps(compute)
    def command(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
        try:
            # Whatever a plugin prints must stay out of the JSON.
            with redirect_stdout(sys.stderr), warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: _tell("Warning", message)
                answer = compute(*args, **kwargs)
        except (InputError, PolicyError) as error:
            _tell("Error", error)
            raise typer.Exit(2) from None
        except OSError as error:
            _tell("Error", _disk_trouble(error, kwargs.get("out")))
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            resumable = kwargs.get("out")
            _tell("Stopped", _RESUME if resumable else "nothing was kept.")
            raise typer.Exit(130) from None
        for warning in answer.warnings:
            _tell("Warning", warning)
        if kwargs["as_json"]:
            print(json.dumps(answer.as_json(), indent=2, allow_nan=False))
        else:
            answer.show()

    return command
