"""Travel-time laws, vectorised over edges. All times are seconds."""

from simroute.laws.conversion import mixture
from simroute.laws.families import (
    constant,
    discrete,
    exponential,
    gamma,
    histogram,
    lognormal,
    normal,
    poisson,
    sum_of_exponentials,
    uniform,
    weibull,
)
from simroute.laws.scipy_laws import from_scipy
from simroute.laws.table import Laws, concatenate
from simroute.laws.text import parse

__all__ = [
    "Laws",
    "concatenate",
    "constant",
    "discrete",
    "exponential",
    "from_scipy",
    "gamma",
    "histogram",
    "lognormal",
    "mixture",
    "normal",
    "parse",
    "poisson",
    "sum_of_exponentials",
    "uniform",
    "weibull",
]
