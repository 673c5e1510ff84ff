"""Travel-time laws, vectorised over edges. All times are seconds."""

from simroute.laws.families import (
    constant,
    discrete,
    exponential,
    gamma,
    lognormal,
    mixture,
    normal,
    poisson,
    sum_of_exponentials,
    uniform,
)
from simroute.laws.table import Laws, concatenate
from simroute.laws.text import parse

__all__ = [
    "Laws",
    "concatenate",
    "constant",
    "discrete",
    "exponential",
    "gamma",
    "lognormal",
    "mixture",
    "normal",
    "parse",
    "poisson",
    "sum_of_exponentials",
    "uniform",
]
