"""The CVaR of simulated times."""

import math

import numpy as np

from simroute.compiled import Floats


def cvar(totals: Floats, tail: float) -> float:
    """The mean of the worst share `tail` of equally likely values; the least counts in part."""
    size = tail * len(totals)
    whole = min(math.ceil(size), len(totals))
    worst = np.argpartition(totals, len(totals) - whole)[len(totals) - whole :]
    weights = np.full(whole, 1 / size)
    weights[0] = 1 - (whole - 1) / size
    return float(totals[worst] @ weights)
