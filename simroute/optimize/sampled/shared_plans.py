"""Rounding the time that is left, so that trips can share the plans that they make on the way."""

import math

PLANS_KEPT = 50_000
_STEPS_PER_SD = 8


def rounded_up(seconds: float, sd: float) -> float:
    """To a step that is small beside the trip's `sd`. A power of two leaves round numbers alone."""
    if not sd > 0:
        return seconds
    step = 2.0 ** math.floor(math.log2(sd / _STEPS_PER_SD))
    return math.ceil(seconds / step) * step
