"""Durations: seconds inside, friendlier spellings at the boundary."""

import math
import re

from simroute.errors import InputError

#: Seconds of grace at a deadline, so that 0.1 + 0.2 arrives by 0.3.
GRACE = 1e-9
#: The most seconds that any time may hold: beyond it, sums lose whole seconds to rounding.
LONGEST = 1e15

_SECONDS_PER = {"": 1.0, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_WITH_UNIT = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(s|min|h|d|)")
_ON_A_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]\d:))?(\d+):([0-5]\d(?:\.\d+)?)")


def seconds(duration: float | str) -> float:
    """Read ``480``, ``480s``, ``8min``, ``1.5h``, ``30d``, ``8:00`` or ``1:30:00`` as seconds."""
    text = str(duration).strip().lower()
    value = math.nan
    if match := _WITH_UNIT.fullmatch(text):
        value = float(match[1]) * _SECONDS_PER[match[2]]
    elif match := _ON_A_CLOCK.fullmatch(text):
        value = 3600 * float(match[1] or 0) + 60 * float(match[2]) + float(match[3])
    if not value < LONGEST:
        raise InputError(
            f"{duration!r} is not a duration. Write a time of 0 or more, "
            "such as 480, 480s, 8min, 1.5h or 8:00 (minutes and seconds)."
        )
    return value


def duration_text(duration: float) -> str:
    """In the largest unit that makes it a whole number, such as ``5 min``."""
    unit = next((u for u in ("h", "min") if duration and duration % _SECONDS_PER[u] == 0), "s")
    return f"{duration / _SECONDS_PER[unit]:g} {unit}"
