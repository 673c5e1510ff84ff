"""Laws from the distributions of `scipy.stats`, which is slow to import and so imported late."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simroute.compiled import Floats
from simroute.laws import families
from simroute.laws.families import LawError, require
from simroute.laws.table import Laws, concatenate
from simroute.laws.tabulation import TAIL, tabulate, tail_beyond

_MOST_VALUES = 100_000

#: By SciPy's name, from its shapes, loc and scale. Each needs a loc of 0 or more.
_EXACT: dict[str, Callable[..., Laws]] = {
    "norm": families.normal,
    "uniform": lambda loc, scale: families.uniform(loc, loc + scale),
    "expon": lambda loc, scale: families.gamma_from_shape(1, scale, loc),
    "gamma": lambda a, loc, scale: families.gamma_from_shape(a, scale, loc),
    "erlang": lambda a, loc, scale: families.gamma_from_shape(a, scale, loc),
    "chi2": lambda df, loc, scale: families.gamma_from_shape(df / 2, 2 * scale, loc),
    "lognorm": lambda s, loc, scale: families.lognormal_from_logs(np.log(scale), s, loc),
    "weibull_min": lambda c, loc, scale: families.weibull_from_shape(c, scale, loc),
    "rayleigh": lambda loc, scale: families.weibull_from_shape(2, np.sqrt(2) * scale, loc),
}


def _is_a(value: object, *names: str) -> bool:
    """Whether it is of one of these classes of SciPy's, not all of which are exported."""
    kinds = type(value).__mro__
    return any(kind.__name__ in names and kind.__module__.startswith("scipy.") for kind in kinds)


def is_scipy_law(value: object) -> bool:
    return _is_a(value, "rv_frozen", "rv_generic", "_ProbabilityDistribution")


def parameters_of(frozen: Any) -> dict[str, Any]:
    """A frozen law's shapes, loc and, if it is continuous, scale, in that order."""
    defaults = {"loc": 0} if _is_a(frozen.dist, "rv_discrete") else {"loc": 0, "scale": 1}
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), *defaults]
    given = defaults | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    return {name: given[name] for name in names}


def _check_sign(survival: Callable[[float], Any]) -> None:
    if survival(-1e-9) < 0.5 - 1e-6:
        raise LawError("most of its times are negative. Move it up, as with loc.")


def _on_integers(law: Any, survival: Callable[[float], Any], loc: float) -> Laws:
    """A law on the integers, moved by `loc`. All that lies below zero is one atom."""
    least, greatest = law.support()
    first, count = max(least, np.floor(-loc)), 1
    is_finite = greatest - first < _MOST_VALUES
    while not is_finite and count <= _MOST_VALUES and survival(first + count) > TAIL:
        count *= 2
    values = np.arange(first, (greatest if is_finite else first + count) + 1)
    masses, beyond = law.pmf(values), float(survival(values[-1]))
    if not beyond <= TAIL:
        raise LawError(f"it has over {_MOST_VALUES:,} likely values. Give a continuous law.")
    masses[0] = law.cdf(first)
    times = np.maximum(values + loc, 0)
    if is_finite:
        return families.discrete(times, masses)
    chances = beyond + np.append(masses[::-1].cumsum()[::-1], 0)
    count = int(np.count_nonzero(chances > TAIL))
    tail = tail_beyond(times[count - 1] + 1, np.append(times[0] - 1, times), chances)
    body = families.discrete(times[:count], masses[:count])
    return families.mixed([(1 - chances[count], body), (chances[count], tail)])


def _one_frozen(dist: Any, given: dict[str, float]) -> Laws:
    from scipy.stats import poisson

    law, loc = dist(**given), given["loc"]
    _check_sign(law.sf)
    if type(dist) is type(poisson) and loc == 0:
        return families.poisson(given["mu"])
    if _is_a(dist, "rv_sample"):
        return families.discrete(np.maximum(dist.xk + loc, 0), dist.pk)
    if _is_a(dist, "rv_discrete"):
        unmoved = dist(**given | {"loc": 0})
        return _on_integers(unmoved, unmoved.sf, loc)
    if _is_a(dist, "rv_histogram") and law.support()[0] >= 0:
        return families.histogram(
            loc + given["scale"] * dist._hbins, np.diff(dist.cdf(dist._hbins))
        )
    return tabulate(law.sf, *law.support())


def _frozen(dist: Any, given: dict[str, Floats]) -> Laws:
    from scipy import stats

    # A user's own class may bear any name.
    is_exact = dist.name in _EXACT and type(dist) is type(getattr(stats, dist.name))
    if is_exact and (given["loc"] >= 0).all():
        return _EXACT[dist.name](*given.values())
    rows, inverse = np.unique(np.column_stack([*given.values()]), axis=0, return_inverse=True)
    each = [dict(zip(given, row, strict=True)) for row in rows.tolist()]
    made = [
        _EXACT[dist.name](*own.values()) if is_exact and own["loc"] >= 0 else _one_frozen(dist, own)
        for own in each
    ]
    return concatenate(made)[inverse.ravel()]


def _random_variable(law: Any) -> Laws:
    if _is_a(law, "Normal"):
        return families.normal(law.mean(), law.standard_deviation())
    least, greatest = law.support()
    if _is_a(law, "Uniform") and np.all(least >= 0):
        return families.uniform(least, greatest)
    if np.ndim(least):
        raise LawError("it has arrays as parameters. Give a list with one law per edge.")
    _check_sign(law.ccdf)
    if _is_a(law, "DiscreteDistribution"):
        return _on_integers(law, law.ccdf, 0)
    return tabulate(law.ccdf, float(least), float(greatest))


def _converted(law: Any) -> Laws:
    if _is_a(law, "rv_generic"):
        if law.shapes:
            raise LawError(f"it has no parameters yet. Freeze it, as in {law.name}({law.shapes}).")
        law = law()
    least = np.atleast_1d(law.support()[0])
    if least.ndim > 1 or not least.size:
        raise LawError(f"its parameters have the shape {least.shape}. Give one number per edge.")
    require(~np.isnan(least), "its parameters are out of range. Check them.", least)
    if not _is_a(law, "rv_frozen"):
        return _random_variable(law)
    given = parameters_of(law)
    columns = (np.broadcast_to(own, least.shape).astype(np.float64) for own in given.values())
    return _frozen(law.dist, dict(zip(given, columns, strict=True)))


def from_scipy(law: Any) -> Laws:
    """A frozen distribution or random variable of `scipy.stats`, in seconds.

    Arrays as parameters give one law per entry. It is exact if it is one of simroute's families,
    a histogram or a finite discrete law. Any other becomes a table that is never quicker than the
    law and whose cdf is within 1e-4 of it. Times below zero are raised to zero.
    """
    if not is_scipy_law(law):
        raise LawError(
            f"the type {type(law).__name__} is no law of one variable from scipy.stats. "
            "Give one such as scipy.stats.gamma(3, scale=10)."
        )
    try:
        with np.errstate(all="ignore"):
            return _converted(law)
    except LawError as error:
        name = getattr(getattr(law, "dist", law), "name", type(law).__name__)
        raise LawError(f"SciPy's {name}: {error}", error.index) from None
