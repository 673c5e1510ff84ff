"""How much a whole drive varies from one time to the next, beyond what its edges do.

The logarithm of its time has a Student t law whose scale falls with the length of the drive, as
Budge, Ingolfsson and Zerom found for ambulances.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from simroute.compiled import Floats

SHORT, LONG = 60.0, 600.0
#: Without a limit, the exponential of a t law would have no mean.
_MOST_FACTOR = 20.0


def shortness(expected: float | Floats) -> Floats:
    """1 for drives of up to a minute and 0 from ten minutes, linear in one over the time."""
    return (1 / np.clip(expected, SHORT, LONG) - 1 / LONG) / (1 / SHORT - 1 / LONG)


class TripSpread(NamedTuple):
    at_1min: float
    at_10min: float
    degrees_of_freedom: float = math.inf

    def deviates(self, uniforms: Floats) -> Floats:
        if self.degrees_of_freedom == math.inf:
            return ndtri(uniforms)
        return stdtrit(self.degrees_of_freedom, uniforms)

    def variance(self, expected: float | Floats) -> Floats:
        """The square of the scale of the logarithm."""
        return self.at_10min**2 + (self.at_1min**2 - self.at_10min**2) * shortness(expected)

    def factor(self, expected: float | Floats, deviate: float | Floats) -> Floats:
        """What multiplies a drive that is expected to take so many seconds. Its median is 1."""
        limit = math.log(_MOST_FACTOR)
        return np.exp(np.clip(np.sqrt(self.variance(expected)) * deviate, -limit, limit))

    def one_factor(self, expected: float, deviate: float) -> float:
        """`factor` for plain numbers, on which NumPy would take ten times as long."""
        short = (1 / min(max(expected, SHORT), LONG) - 1 / LONG) / (1 / SHORT - 1 / LONG)
        variance = self.at_10min**2 + (self.at_1min**2 - self.at_10min**2) * short
        limit = math.log(_MOST_FACTOR)
        return float(np.exp(min(max(math.sqrt(variance) * deviate, -limit), limit)))
