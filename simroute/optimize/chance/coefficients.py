"""Random coefficients: simroute's laws, or SciPy's, which can be negative and heavy-tailed."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from simroute.compiled import Floats
from simroute.errors import InputError
from simroute.laws import Laws
from simroute.laws.scipy_laws import parameters_of
from simroute.optimize.chance.iid_sums import iid_sum_cdf
from simroute.optimize.chance.propositions import (
    Additive,
    NoProposition,
    additive_laws,
    all_same,
    identical,
    one_scale_gamma,
    proportional_normal,
)
from simroute.traffic.joint import Independent, scenarios

#: simroute's laws, or a list of frozen continuous distributions from `scipy.stats`.
Coefficients = Laws | Sequence[Any]


def _parameters(law: Any) -> dict[str, float]:
    from scipy.stats import rv_continuous

    if isinstance(law, Laws):
        raise InputError("the laws are in a list. Join them with simroute.laws.concatenate.")
    if not isinstance(getattr(law, "dist", None), rv_continuous):
        raise InputError(
            f"a {type(law).__name__} is not a continuous law. Give laws from simroute.laws, "
            "or a list such as [scipy.stats.norm(4, 2), scipy.stats.norm(9, 3)]."
        )
    given = parameters_of(law)
    if any(map(np.ndim, given.values())) or math.isnan(law.support()[0]):
        raise InputError(f"a {law.dist.name} law has {given}. Give one valid number for each.")
    return {name: float(value) for name, value in given.items()}


def count_of(laws: Coefficients) -> int:
    """How many laws there are, once they are found sound."""
    if not isinstance(laws, Laws | Sequence) or not len(laws):
        raise InputError("give one law per variable: from simroute.laws, or a list of SciPy's.")
    if not isinstance(laws, Laws):
        for law in laws:
            _parameters(law)
    return len(laws)


def _stability(law: Any) -> float | None:
    """The index of a strictly stable law: a sum of n has the law of n^(1 / index) times one."""
    name, given = law.dist.name, _parameters(law)
    if name == "levy_stable":
        index, skew = given["alpha"], given["beta"]
    elif name in ("norm", "cauchy", "levy", "levy_l"):
        index, skew = {"norm": 2.0, "cauchy": 1.0}.get(name, 0.5), 0.0
    else:
        return None
    if index == 1:
        return None if skew else index
    centre = 0.0
    if getattr(law, "parameterization", None) == "S0":
        centre = skew * given["scale"] * math.tan(math.pi * index / 2)
    return index if math.isclose(given["loc"], centre, abs_tol=1e-12 * given["scale"]) else None


def additive(laws: Coefficients) -> Additive:
    """The proposition that the laws meet."""
    if isinstance(laws, Laws):
        return additive_laws(laws)
    names, given = {law.dist.name for law in laws}, [_parameters(law) for law in laws]
    shift, scale = (np.array([own[name] for own in given]) for name in ("loc", "scale"))
    if names <= {"gamma", "erlang", "expon"} and not shift.any():
        return one_scale_gamma(np.array([own.get("a", 1.0) for own in given]), scale)
    if names == {"norm"} and shift.any():
        return proportional_normal(shift, scale)
    named = " and ".join(sorted(names))
    if len(names) > 1 or not all(map(all_same, np.array([[*own.values()] for own in given]).T)):
        raise NoProposition(f"{named} laws that differ")
    law, ones = laws[0], np.ones(len(laws))
    if index := _stability(law):
        stable = identical(
            "identical strictly stable laws", ones, lambda n, b: law.cdf(b * n ** (-1 / index))
        )
        return stable._replace(most_below_zero=partial(stable.chance, len(laws)))
    if law.support()[0] < 0:
        raise NoProposition(f"{named} laws that can be negative and are not strictly stable")
    return identical("identical laws", ones, partial(iid_sum_cdf, law))


def draws(laws: Coefficients, samples: int, seed: int) -> Floats:
    """Independent draws, as laws × samples."""
    if isinstance(laws, Laws):
        return scenarios(Independent(laws), seed, samples, np.arange(len(laws)))
    rng = np.random.default_rng(seed)
    return np.array([law.rvs(samples, random_state=rng) for law in laws])
